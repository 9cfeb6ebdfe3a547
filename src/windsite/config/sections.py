"""The sections of the config, in the order in which a study uses them."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from windsite.common.period import Period
from windsite.config.base import (
    Count,
    Country,
    NonNegative,
    Number,
    PeriodLabel,
    Positive,
    PositiveShare,
    Section,
    Several,
    Share,
    Whole,
    as_list,
)
from windsite.io.tables.options import InputFile

Smoothing = Literal["gaussian", "published", "none"]


class Screening(Section):
    """Which grid cells are candidates."""

    grid_degrees: Annotated[Positive, Field(ge=0.05, le=5)] = 0.25
    """The spacing of the candidate grid. ERA5's is 0.25 degrees."""
    bounds: tuple[Number, Number, Number, Number] | None = None
    """The western, southern, eastern and northern limits of the candidates, in degrees."""
    max_latitude: Annotated[Number, Field(ge=-90, le=90)] = 70
    """Cells north of this are dropped."""
    max_depth_m: Positive = 999
    """The greatest mean depth of a cell."""
    min_shore_distance_nm: NonNegative = 12
    """The least geodesic distance to any shore, in nautical miles."""
    max_shore_distance_nm: Positive = 120
    """The greatest geodesic distance to the nearest shore, in nautical miles."""
    legacy_min_mw: Positive = 100
    """A cell with at least this much existing capacity is a legacy site, which every scheme must
    choose. Smaller farms stay in the system, but do not count towards the number of sites."""
    legacy_statuses: Several[str] = Field(default=["production", "construction", "approved"])
    """The statuses of the farms that count as existing. A stage such as `production` also matches
    each publisher's own word for it."""
    zone_ids: dict[Country, Several[int]] = Field(default={})
    """The `mrgid` of a country's maritime zones, if you want others than its home zone."""
    landfall_min_km2: NonNegative = 5000
    """A cable may end only on a piece of the country's land that is at least this large."""
    max_landfall_km: Positive | None = None
    """Sites further than this from their landfall are dropped, unless they are legacy sites."""
    min_site_mw: NonNegative = 0
    """Sites with a smaller potential are dropped, unless they are legacy sites."""
    grow_rejected: bool = True
    """A legacy site is a candidate even if it fails these limits. With `false` it then keeps its
    existing farms and gets no more."""

    @model_validator(mode="after")
    def _limits_are_in_order(self) -> Self:
        if self.min_shore_distance_nm >= self.max_shore_distance_nm:
            raise ValueError("min_shore_distance_nm must be below max_shore_distance_nm")
        if self.bounds and (self.bounds[0] > self.bounds[2] or self.bounds[1] > self.bounds[3]):
            raise ValueError("bounds must be in the order west, south, east, north")
        return self


class Potential(Section):
    """How much capacity a cell holds."""

    density_mw_per_km2: Positive = 6
    """The capacity that a wind farm holds per unit of area."""
    usable_share: PositiveShare = 0.5
    """The share of a cell that wind farms may take."""
    nominal_cell_km2: Positive = 442.5
    """The cell area that turns a target in GW into a number of sites. Potentials use each cell's
    true area."""


CableFactor = Annotated[Number, Field(ge=1, le=100)] | Literal["closed"]


class Connection(Section):
    """How sites are joined to the grid. See [the offshore grid](offshore-grid.md)."""

    routing: Literal["straight", "sea"] = "straight"
    """`sea`: cables go round land, and avoid protected areas and deep water. `straight`: the
    straight line times the cost table's `length_factor`."""
    topology: Literal["home", "any", "meshed"] = "home"
    """`home`: a farm lands in the country whose waters it is in. `any`: also in another.
    `meshed`: it may also join a hub, which has cables to several shores and to other hubs."""
    protected_factor: CableFactor = 3
    """The km of open sea that weigh as much in a route as one km in `inputs.exclusions`, or
    `closed`."""
    deep_water_m: Positive = 1000
    """The depth from which water counts as deep."""
    deep_factor: CableFactor = 2
    """The km of open sea that weigh as much in a route as one km of deep water, or `closed`."""
    min_voltage_kv: NonNegative = 0
    """Substations with a lower `voltage_kv` are not used."""
    alternatives: Annotated[Whole, Field(ge=1, le=20)] = 3
    """How many other countries a site may choose from, and how many other substations where its
    nearest has a limit."""
    reach_km: Annotated[Positive, Field(le=2000)] = 400
    """The longest route to another country or hub. A km on land counts twice."""
    hubs: Annotated[Whole, Field(ge=1, le=50)] = 5
    """How many candidate hubs are placed among the sites, unless `inputs.hubs` lists them."""
    hub_reach_km: Annotated[Positive, Field(le=100)] = 50
    """How far from a hub a farm may be that joins it by AC, with no platform of its own."""
    cable_mw: Positive = 2000
    """A hub's cables are rounded to whole ones of this size."""


class Turbine(Section):
    """A turbine, and the sites that get it."""

    name: str | None = None
    """The name of one of atlite's turbines."""
    curve: InputFile | None = None
    """Your own table of wind speed (m/s) and power, in place of `name`. It needs `hub_height_m`."""
    hub_height_m: Positive | None = None
    """Overrides the turbine's own hub height."""
    from_mean_wind_ms: NonNegative = 0
    """The turbine is used where the mean wind at 100 m reaches this, unless another has a higher
    limit that is also reached."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: object) -> object:
        return {"name": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _has_one_curve(self) -> Self:
        if (self.name is None) == (self.curve is None):
            raise ValueError("give either name or curve")
        if self.curve is not None and self.hub_height_m is None:
            raise ValueError("your own curve needs hub_height_m")
        return self


class Conversion(Section):
    """From wind speed to capacity factor."""

    turbines: Annotated[list[Turbine], BeforeValidator(as_list), Field(min_length=1)] = Field(
        default=[
            Turbine(name="Vestas_V90_3MW"),
            Turbine(name="Vestas_V164_7MW_offshore", from_mean_wind_ms=8),
        ]
    )
    """One turbine for each wind class."""
    smoothing: Smoothing = "gaussian"
    """How the power curve is smoothed to stand for a whole farm. `published` is the much wider
    smoothing of the paper's run."""
    smoothing_width_ms: Annotated[Positive, Field(le=10)] = 1.5
    """The standard deviation of the `gaussian` smoothing."""
    wakes: Literal["none", "neighbours"] = "none"
    """With `neighbours`, a farm loses wind to its own turbines and to the farms around it. This
    also applies to capacity factors that you supply."""
    wake_loss: Annotated[Number, Field(ge=0, lt=1)] = 0
    """A flat share of output that is lost to wakes, in place of `wakes`. It also applies to
    capacity factors that you supply."""
    availability: PositiveShare = 1
    """The share of time in which turbines run. It also applies to capacity factors that you
    supply."""
    sea_roughness_m: Annotated[Positive, Field(le=1)] = 0.0002
    """The roughness length for the logarithmic wind profile, where the weather has none."""

    @model_validator(mode="after")
    def _settings_agree(self) -> Self:
        limits = sorted(turbine.from_mean_wind_ms for turbine in self.turbines)
        if limits[0] != 0 or len(set(limits)) < len(limits):
            raise ValueError("turbines need distinct from_mean_wind_ms, and one of them 0")
        if self.wakes != "none" and self.wake_loss:
            raise ValueError("wakes: neighbours and wake_loss would count wakes twice. Remove one")
        return self


Scheme = Literal["prod", "comp", "cost"]
Partition = Literal["europe", "country"]
TargetRule = Literal["count", "build", "free"]


class Coverage(Section):
    """When a time window counts as covered."""

    share: Positive = 0.3
    """The share of the load that offshore wind should meet."""
    reference: Literal["site", "common"] = "site"
    """A site covers a window when its capacity factor reaches `share` times the load, divided by a
    capacity. With `site`, as in the paper, that is the site's potential times the number of sites.
    With `common` it is the total target."""
    threshold_share: PositiveShare = 0.5
    """The share of the chosen sites, rounded up, that must cover a window."""
    threshold: Count | None = None
    """The number of sites that must cover a window, in place of `threshold_share`."""
    window_steps: Count = 1
    """The length of a window, in time steps. Windows overlap."""


class Search(Section):
    """How COMP searches."""

    method: Literal["best", "paper"] = "best"
    """`paper` runs only the paper's method: a relaxation, and then its annealing. `best` runs our
    own search."""
    runs: Count = 30
    """The number of independent annealing runs."""
    iterations: Count = 5000
    """The number of iterations in each run."""
    neighbours: Count = 500
    """The number of swaps that are scored in each iteration."""
    radius: Count = 1
    """The number of sites that one swap exchanges."""


class Siting(Section):
    """Which sets of sites are chosen."""

    schemes: Several[Scheme] = Field(default=["prod", "comp", "cost"])
    """`prod` chooses the sites with the most output, `comp` those that cover the most windows, and
    `cost` those of the cheapest system."""
    partitions: Several[Partition] = Field(default=["europe", "country"])
    """With `country`, each country meets its own target. With `europe`, the targets are pooled, and
    their sum may be met anywhere in the study."""
    target_rule: TargetRule = "count"
    """With `count`, a target sets a number of sites, on which the sizing builds what pays. With
    `build`, every scheme builds exactly the target, existing farms included. `free` is like
    `count`, but COST takes any number of sites."""
    targets_gw: dict[Country, NonNegative] = Field(default={})
    """Offshore targets that replace the paper's, country by country. A country with 0 gets no
    sites, but its existing farms stay."""
    total_gw: Positive | None = None
    """The one target of the partition `europe`, in place of the sum of the countries' targets. It
    needs `target_rule: build`."""
    counts: dict[Country, Annotated[Whole, Field(ge=1)]] = Field(default={})
    """Numbers of sites that replace those worked out from the targets."""
    force_in: list[str] = Field(default=[])
    """Sites, by their names in `candidates.csv`, that every scheme builds in full."""
    keep_out: list[str] = Field(default=[])
    """Sites on which nothing new is built. Their existing farms stay."""
    period: PeriodLabel | None = None
    """The weather that sites are chosen on. The default is the study's period."""
    cost_period: PeriodLabel | None = None
    """The part of `siting.period` that COST is chosen on, by default all of it. In a fold, COST
    uses the part of this that lies in the fold's `choose`, or all of `choose` if no part does."""
    cost_max_solves: Annotated[Whole, Field(ge=2)] = 6
    """The most sizing solves that COST may spend."""
    coverage: Coverage = Coverage()
    search: Search = Search()

    @model_validator(mode="after")
    def _keys_fit_the_rule(self) -> Self:
        if self.total_gw and (self.target_rule != "build" or "europe" not in self.partitions):
            raise ValueError("total_gw needs target_rule: build, and europe among the partitions")
        if self.counts and self.target_rule == "build":
            raise ValueError("counts has no effect with target_rule: build. Use targets_gw")
        if both := sorted(set(self.force_in) & set(self.keep_out)):
            raise ValueError(f"'{both[0]}' is in both force_in and keep_out")
        return self


Buildable = Literal["OCGT", "CCGT", "battery", "AC", "DC", "onshore", "pv"]
Renewable = Literal["onshore", "pv"]
RENEWABLES: tuple[Renewable, ...] = ("onshore", "pv")
BUILT_BY_DEFAULT: tuple[Buildable, ...] = ("OCGT", "CCGT", "battery", "AC", "DC")


def _solver_option(value: object) -> object:
    """YAML reads `1e-6` as text."""
    if isinstance(value, str) and "e" in value.lower():
        try:
            return float(value)
        except ValueError:
            pass
    return value


class Model(Section):
    """The economics and rules of the power system."""

    costs: dict[str, dict[str, NonNegative]] = Field(default={})
    """Single values of the cost table to replace, in its units: `{OCGT: {lifetime: 25}}`."""
    site_costs: Literal["flat", "by_site"] = "flat"
    """With `by_site`, a site's cost follows its depth and its distance to landfall, and its cable
    loses power. With `flat`, every site has the same price, as in the paper."""
    discount_rate: Annotated[Number, Field(ge=0, lt=1)] = 0
    """The rate at which investments are turned into annuities. 0 spreads them evenly over the
    lifetime."""
    build: list[Buildable] | None = None
    """What may be built besides offshore wind. The default is `[OCGT, CCGT, battery, AC, DC]`, and
    with `planning_year` also `onshore` and `pv`."""
    max_gw: dict[Renewable, dict[Country, NonNegative]] = Field(default={})
    """The most onshore wind and PV that a country can hold, existing plant included, as in
    `{onshore: {DE: 160}}`. Other countries get the limit of `planning_year`, or else of 2050."""
    demand_twh: dict[Country, Positive] = Field(default={})
    """Yearly demand by country. Its load is scaled to this, and keeps its shape."""
    co2_reduction: Share | None = 0.9
    """The CO2 cap, as the share that is cut from the countries' emissions of 1990. `null` means no
    cap."""
    co2_price_eur_per_t: NonNegative = 41.85
    """A price on emissions, which is paid whether or not the cap binds."""
    shedding_eur_per_mwh: Positive | None = 3000
    """The cost of unserved load. With `null`, all load must be served."""
    reserve_margin: NonNegative | None = 0.2
    """The share by which firm capacity must exceed peak load at every bus. `null` means no such
    rule."""
    credit_peak_share: PositiveShare = 0.05
    """A plant's capacity credit is its mean capacity factor in this share of the steps, those with
    the highest load."""
    credit_onshore_and_pv: bool = False
    """Whether onshore wind and PV count towards the reserve margin. They always do if one of them
    may be built."""
    ramps_per: Literal["hour", "step"] = "hour"
    """Whether the cost table's ramp limits apply per hour or per time step. The paper's run used
    `step`."""
    battery_cyclic: bool = True
    """`false` starts batteries empty and lets them end anywhere, as the paper's run did."""
    battery_charge_ratio: Positive = 1
    """A battery's charging power divided by its discharging power."""
    reservoir_inflow: Literal["electricity", "water"] = "electricity"
    """With `electricity`, the output of reservoirs matches the statistics. With `water`, the
    turbines' losses are taken off that, as in the paper's run."""
    reservoir_default_hours: Positive = 168
    """The storage, in hours at full power, of reservoirs whose energy is not listed."""
    phs_default_hours: Positive = 6
    """The same for pumped storage."""
    link_losses: bool = False
    """Whether links lose the cost table's share per 1,000 km."""
    link_max_factor: Annotated[Number, Field(ge=1)] | None = None
    """Each link may grow to this multiple of its present capacity. `null` means no limit."""

    def may_build(self, technology: str) -> bool:
        return technology in (BUILT_BY_DEFAULT if self.build is None else self.build)


class Sizing(Section):
    """Which systems are sized, and by which solver."""

    periods: Literal["each_year"] | Several[PeriodLabel] | None = None
    """The periods to size a system for. Each is one solve for every scheme and partition. The
    default is the study's period."""
    solver: str = "auto"
    """`structured` is windsite's own [solver](solver.md), and `highs` is HiGHS. `auto` takes
    whichever of the two is expected to be faster. You may also name any other solver that linopy
    finds installed."""
    solver_options: dict[
        str, Annotated[bool | int | float | str, BeforeValidator(_solver_option)]
    ] = Field(default={})
    """Options for HiGHS, or for the other solver that you named. The structured solver takes
    none."""


Colour = Annotated[str, Field(pattern=r"^#[0-9a-fA-F]{6}$")]


class Sweep(Section):
    """Further systems to size: every combination of its lists."""

    schemes: Several[Scheme] | None = None
    """The default is `siting.schemes`."""
    partitions: Several[Partition] | None = None
    """The default is `siting.partitions`."""
    periods: Literal["each_year"] | Several[PeriodLabel] | None = None
    """The default is `sizing.periods`."""
    capex_factors: Several[NonNegative] = Field(default=[1.0])
    """Multiples of the yearly cost of new offshore wind."""


class Sensitivity(Section):
    """PROD and COMP chosen again for every combination of these lists. Nothing is sized."""

    smoothing: Several[Smoothing] = Field(default=["gaussian", "published"])
    """Forms of power-curve smoothing."""
    shares: Several[Positive] = Field(default=[0.2, 0.3, 0.4])
    """Values of `siting.coverage.share`."""
    threshold_shares: Several[PositiveShare] = Field(default=[0.25, 0.5, 0.75])
    """Values of `siting.coverage.threshold_share`."""
    runs: Count = 2
    """The number of annealing runs for each combination."""


class Ranges(Section):
    """The least and the most GW of each country in a system that costs little more than COST's."""

    slack: Annotated[Positive, Field(le=1)] = 0.01
    """The share by which a system may cost more."""
    max_solves: Annotated[Whole, Field(ge=0)] = 2
    """The most solves for each end of each country's range. With 0, the ends are only bounds."""


class Experiments(Section):
    """Runs beyond the study's own. A case that two of them share is solved once."""

    sweeps: Annotated[list[Sweep], BeforeValidator(as_list)] = Field(default=[])
    sensitivity: Sensitivity | None = None
    baseline: bool = False
    """Whether to also size the system with no new offshore wind, to set each cost against."""
    ranges: Ranges | None = None


class Fold(Section):
    """Sites chosen on one period and judged on another."""

    choose: PeriodLabel
    """The weather that sites and the design are chosen on."""
    judge: PeriodLabel
    """The held-out weather that they are judged on."""

    @model_validator(mode="after")
    def _is_held_out(self) -> Self:
        if shared := Period.parse(self.choose) & Period.parse(self.judge):
            raise ValueError(f"choose and judge share {shared}, so it would not be held out")
        return self


class Validation(Section):
    """Whether the sites hold in other weather."""

    folds: Literal["leave_one_year_out"] | Annotated[list[Fold], BeforeValidator(as_list)] = Field(
        default=[]
    )
    """Pairs of periods. `leave_one_year_out` judges every year in turn, with sites chosen on the
    other years."""
    fixed_design: bool = True
    """Whether to also size the system on `choose`, and run those capacities through `judge`."""


class Colours(Section):
    """The colour of each scheme, in all figures."""

    prod: Colour = "#E69F00"
    """PROD's colour."""
    comp: Colour = "#0072B2"
    """COMP's colour."""
    cost: Colour = "#009E73"
    """COST's colour."""


class Report(Section):
    """Figures and the report. Nothing here causes a solve."""

    colours: Colours = Colours()
    compare_with_paper: bool = False
    """Whether to set each number that the paper published beside this study's."""
