"""Settings for candidate sites and for turning wind into output."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from windsite.config.base import (
    Country,
    NonNegative,
    Number,
    Positive,
    PositiveShare,
    Section,
    Several,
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
