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
    """Spacing of the candidate grid. ERA5's is 0.25."""
    bounds: tuple[Number, Number, Number, Number] | None = None
    """West, south, east and north limits of the candidates, in degrees."""
    max_latitude: Annotated[Number, Field(ge=-90, le=90)] = 70
    """Cells north of this are dropped."""
    max_depth_m: Positive = 999
    """Greatest mean depth of a cell."""
    min_shore_distance_nm: NonNegative = 12
    """Least geodesic distance to any shore, in nautical miles."""
    max_shore_distance_nm: Positive = 120
    """Greatest geodesic distance to the nearest shore, in nautical miles."""
    legacy_min_mw: Positive = 100
    """A cell with this much in existing farms is a legacy site: every scheme keeps it. Smaller
    farms stay in the system, but fill no count."""
    legacy_statuses: Several[str] = Field(default=["production", "construction", "approved"])
    """Statuses of the farms that count as existing. A stage, such as `production`, stands for every
    publisher's word for it."""
    zone_ids: dict[Country, Several[int]] = Field(default={})
    """The `mrgid` of a country's maritime zones, where its home zone is not what you want."""
    landfall_min_km2: NonNegative = 5000
    """The least area of a piece of the country's own land that a cable may end on."""
    max_landfall_km: Positive | None = None
    """Sites further than this from their landfall are dropped, unless they are legacy sites."""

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
    """Capacity per area of wind farm."""
    usable_share: PositiveShare = 0.5
    """Share of a cell that wind farms may take."""
    nominal_cell_km2: Positive = 442.5
    """Cell area that turns a target in GW into a count of sites. Potentials use the true area."""


class Turbine(Section):
    """A turbine, and the sites that get it."""

    name: str | None = None
    """One of atlite's turbines."""
    curve: InputFile | None = None
    """Or your own table of wind speed (m/s) and power, with `hub_height_m`."""
    hub_height_m: Positive | None = None
    """Overrides the turbine's own hub height."""
    from_mean_wind_ms: NonNegative = 0
    """Used where the long-run mean wind at 100 m reaches this, unless a higher class applies."""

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
    """Farm smoothing of the power curve. `published` is the much wider one of the paper's run."""
    smoothing_width_ms: Annotated[Positive, Field(le=10)] = 1.5
    """Standard deviation of the `gaussian` smoothing."""
    wakes: Literal["none", "neighbours"] = "none"
    """`neighbours`: a farm loses wind to its own turbines and to the farms around it. Also
    applies to capacity factors that you supply."""
    wake_loss: Annotated[Number, Field(ge=0, lt=1)] = 0
    """Or a flat share of output lost to wakes. Also applies to capacity factors that you supply."""
    availability: PositiveShare = 1
    """Share of time that turbines run. Also applies to capacity factors that you supply."""
    sea_roughness_m: Annotated[Positive, Field(le=1)] = 0.0002
    """Roughness length for the log law where the input has none."""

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


class Coverage(Section):
    """When a time window counts as covered."""

    share: Positive = 0.3
    """Share of the load that offshore wind should meet."""
    reference: Literal["site", "common"] = "site"
    """A site covers a window when its capacity factor reaches share x load, divided by its
    potential x the number of sites (`site`, the paper's) or by the total target (`common`)."""
    threshold_share: PositiveShare = 0.5
    """Share of the chosen sites, rounded up, that must cover a window."""
    threshold: Count | None = None
    """Or that number of sites itself."""
    window_steps: Count = 1
    """Length of a window, in model steps. Windows overlap."""


class Search(Section):
    """How COMP searches."""

    method: Literal["best", "paper"] = "best"
    """`paper`: the relaxation, then the paper's annealing, and nothing else."""
    runs: Count = 30
    """Independent annealing runs."""
    iterations: Count = 5000
    """Iterations of a run."""
    neighbours: Count = 500
    """Swaps scored in an iteration."""
    radius: Count = 1
    """Sites exchanged in a swap."""


class Siting(Section):
    """Which sets of sites are chosen."""

    schemes: Several[Scheme] = Field(default=["prod", "comp", "cost"])
    """`prod`: most output. `comp`: most covered windows. `cost`: the cheapest system."""
    partitions: Several[Partition] = Field(default=["europe", "country"])
    """`europe`: the total count, anywhere in the study. `country`: each country's own count."""
    targets_gw: dict[Country, NonNegative] = Field(default={})
    """Offshore targets that replace the paper's, country by country. 0: no sites there, though its
    existing farms stay."""
    counts: dict[Country, Annotated[Whole, Field(ge=1)]] = Field(default={})
    """Numbers of sites that replace those worked out from the targets."""
    period: PeriodLabel | None = None
    """The weather that sites are chosen on. Default: the study's period."""
    cost_period: PeriodLabel | None = None
    """The part of it that COST is chosen on. Default: all of it. In a fold, COST takes the part of
    this that the fold chooses on, or else the fold's whole choosing period."""
    cost_max_solves: Annotated[Whole, Field(ge=2)] = 6
    """Most sizing solves that COST may spend."""
    coverage: Coverage = Coverage()
    search: Search = Search()


Buildable = Literal["OCGT", "CCGT", "battery", "AC", "DC"]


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
    """`by_site`: a site's cost follows its depth and its distance to landfall, and its cable
    loses power. `flat`: one price everywhere, as in the paper."""
    discount_rate: Annotated[Number, Field(ge=0, lt=1)] = 0
    """0 spreads CAPEX evenly over the lifetime."""
    build: list[Buildable] = Field(default=["OCGT", "CCGT", "battery", "AC", "DC"])
    """What may be built besides offshore wind."""
    co2_reduction: Share | None = 0.9
    """The CO2 cap, as the cut from the countries' 1990 emissions. `null`: no cap."""
    co2_price_eur_per_t: NonNegative = 41.85
    """Paid on top of the cap."""
    shedding_eur_per_mwh: Positive | None = 3000
    """Cost of unserved load. `null`: all load must be served."""
    reserve_margin: NonNegative | None = 0.2
    """Firm capacity above peak load at every bus. `null`: no such rule."""
    credit_peak_share: PositiveShare = 0.05
    """A capacity credit is the mean capacity factor in this share of highest-load steps."""
    credit_onshore_and_pv: bool = False
    """Whether the fixed onshore and PV fleet counts towards the reserve margin."""
    ramps_per: Literal["hour", "step"] = "hour"
    """What the cost table's ramp limits apply to. The paper's run used `step`."""
    battery_cyclic: bool = True
    """`false` starts batteries empty and lets them end anywhere, as the paper's run did."""
    battery_charge_ratio: Positive = 1
    """Charging power over discharging power."""
    reservoir_inflow: Literal["electricity", "water"] = "electricity"
    """`electricity` makes output match the statistics. `water` takes the turbine's losses off
    them, as the paper's run did."""
    reservoir_default_hours: Positive = 168
    """Storage, in hours at full power, of reservoirs that have power but no listed energy."""
    phs_default_hours: Positive = 6
    """The same for pumped storage."""
    link_losses: bool = False
    """Whether links lose the cost table's share per 1,000 km."""
    link_max_factor: Annotated[Number, Field(ge=1)] | None = None
    """Caps each link at this multiple of its present capacity. `null`: no cap."""


class Sizing(Section):
    """Which systems are sized, and by which solver."""

    periods: Literal["each_year"] | Several[PeriodLabel] | None = None
    """One solve for each, per scheme and partition. Default: the study's period."""
    solver: str = "auto"
    """`auto`, `structured`, `highs`, or any solver that linopy knows."""
    solver_options: dict[
        str, Annotated[bool | int | float | str, BeforeValidator(_solver_option)]
    ] = Field(default={})
    """Passed to HiGHS or the linopy solver."""


Colour = Annotated[str, Field(pattern=r"^#[0-9a-fA-F]{6}$")]


class Sweep(Section):
    """Further systems to size: every combination of its lists."""

    schemes: Several[Scheme] | None = None
    """Default: `siting.schemes`."""
    partitions: Several[Partition] | None = None
    """Default: `siting.partitions`."""
    periods: Literal["each_year"] | Several[PeriodLabel] | None = None
    """Default: `sizing.periods`."""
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
    """Annealing runs for each combination."""


class Experiments(Section):
    """Runs beyond the study's own. A case that two of them share is solved once."""

    sweeps: Annotated[list[Sweep], BeforeValidator(as_list)] = Field(default=[])
    sensitivity: Sensitivity | None = None


class Fold(Section):
    """Sites chosen on one period and judged on another."""

    choose: PeriodLabel
    """The weather that sites and the design are chosen on."""
    judge: PeriodLabel
    """The held-out weather."""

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
    """Pairs of periods, or every year judged in turn with sites chosen on the others."""
    fixed_design: bool = True
    """Also size on the choosing period, and run those capacities through the held-out one."""


class Colours(Section):
    """One for each scheme, throughout."""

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
    """Set each published number beside this study's."""
