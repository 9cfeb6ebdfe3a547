"""Where each input comes from."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from windsite.config.base import Positive, Section, Whole, as_list
from windsite.io.tables.options import InputFile

SYNTHETIC, DOWNLOAD, NONE, FROM_WEATHER = "synthetic", "download", "none", "weather"
STORE = "store"
DEFAULTED = ("weather", "zones", "bathymetry", "farms", "load", "onshore", "pv")

Files = Annotated[list[InputFile], BeforeValidator(as_list), Field(min_length=1)]
Supplied = Literal["download", "synthetic"]
Optional = Literal["download", "synthetic", "none"]
WordFirst = Field(union_mode="left_to_right")


class SiteSet(Section):
    """Your own sites, with their output or their wind."""

    table: InputFile
    """Site, position, country and, where known, `potential_mw` and `legacy_mw`."""
    capacity_factors: Files | None = None
    """Hourly series with a column per site."""
    wind_speed: Files | None = None
    """Or hourly wind speeds in m/s, with `height_m`."""
    height_m: Annotated[Positive, Field(ge=2, le=1000)] | None = None
    """Height of `wind_speed` above the sea."""
    potential: Literal["table", "target"] = "table"
    """`table`: its `potential_mw`, else its `capacity_mw`. `target`: the country's target divided
    by its count of sites."""

    @model_validator(mode="after")
    def _has_one_series(self) -> Self:
        if (self.capacity_factors is None) == (self.wind_speed is None):
            raise ValueError("give either capacity_factors or wind_speed")
        if (self.wind_speed is None) != (self.height_m is None):
            raise ValueError("wind_speed and height_m go together")
        return self


class Inputs(Section):
    """Each input is a file, or one of the words listed for it. A file's path may be
    `download:NAME`, for any of the [sources](sources.md).

    A config that names no real input is a synthetic study. Once it names one, the inputs that it
    leaves out are `download`: nothing is ever made up beside real data unless you ask.
    """

    weather: Annotated[Literal["download", "store", "synthetic"] | Files, WordFirst] = "synthetic"
    """ERA5 files, atlite cutouts, or Zarr stores on disk or at an address. Patterns such as
    `era5/*.nc` work. `download` asks the CDS. `store` reads a public store, with no queue."""
    weather_sampling: Literal["nearest", "bilinear"] = "nearest"
    """How a cell takes its wind from another grid, such as a cutout's 0.3 degrees."""
    mean_wind: InputFile | None = None
    """A map of long-run mean wind speed that each site's wind is scaled to: a table of `lon`,
    `lat` and `wind_speed`, a GeoTIFF or a NetCDF grid."""
    mean_wind_height_m: Annotated[Positive, Field(ge=10, le=300)] = 100
    """Height of that map above the sea."""
    mean_wind_reference: InputFile | None = None
    """A map of your weather's own long-run mean at that height. Default: its mean over the study's
    period, which then counts as an average one."""
    zones: Annotated[Supplied | InputFile, WordFirst] = "synthetic"
    """Maritime zones."""
    bathymetry: Annotated[Supplied | InputFile, WordFirst] = "synthetic"
    """Sea depth, as NetCDF."""
    farms: Annotated[Optional | InputFile, WordFirst] = "synthetic"
    """Existing offshore wind farms. `none`: no legacy sites."""
    exclusions: Annotated[list[Literal["natura2000"] | InputFile], BeforeValidator(as_list)] = (
        Field(default=[])
    )
    """Areas closed to wind farms. They lower the potential of the cells that they cover."""
    sites: Annotated[list[SiteSet], BeforeValidator(as_list)] = Field(default=[])
    """Your own sites, in place of the screened grid: zones, bathymetry and farms go unused."""
    load: Annotated[Supplied | Files, WordFirst] = "synthetic"
    """Electricity demand by country."""
    onshore: Annotated[Optional | Files, WordFirst] = "synthetic"
    """Onshore wind capacity factors by country. `none` leaves the fleet out."""
    pv: Annotated[Optional | Files, WordFirst] = "synthetic"
    """PV capacity factors by country. `none` leaves the fleet out."""
    runoff: Annotated[Literal["weather", "download", "none"] | Files, WordFirst] = "weather"
    """Runoff by country, in any unit. `none` leaves run-of-river and reservoirs out. With
    `weather: store` the default is `download`."""
    outlines: Annotated[Literal["download"] | InputFile | None, WordFirst] = None
    """Land and borders. Default: Natural Earth 1:10m, installed with windsite."""
    capacities: InputFile | None = None
    """Existing plant and 1990 CO2 by country. Replaces the bundled values that it gives."""
    hydro_plants: Annotated[Literal["download"] | InputFile | None, WordFirst] = None
    """A plant list. Its sums replace the hydro power of the countries that it covers."""
    links: Annotated[Literal["none"] | InputFile | None, WordFirst] = None
    """Corridors between countries. Default: the bundled 2027 grid."""
    costs: InputFile | None = None
    """Rows that replace those of the bundled cost table."""
    network: InputFile | None = None
    """A PyPSA network, as NetCDF, in place of the built-in system. Load, onshore, pv, runoff,
    capacities, hydro plants and links then go unused. It sets the defaults of `countries`, `period`
    and `step_hours`, and gets no CO2 cap, reserve margin or shedding that you do not ask for."""
    keep_raw_weather: bool = True
    """`false` deletes each downloaded or synthetic month once it is converted."""
    synthetic_seed: Annotated[Whole, Field(ge=0)] = 0
    """Seed of all synthetic inputs."""

    @model_validator(mode="before")
    @classmethod
    def _real_study_makes_nothing_up(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        named = (given.get(name) for name in (*DEFAULTED, "runoff", "sites", "network"))
        if all(value in (None, [], SYNTHETIC, NONE, FROM_WEATHER) for value in named):
            return given
        defaulted = (*DEFAULTED, "runoff") if given.get("weather") == STORE else DEFAULTED
        return dict.fromkeys(defaulted, DOWNLOAD) | given

    @model_validator(mode="after")
    def _reference_has_a_map(self) -> Self:
        if self.mean_wind_reference and not self.mean_wind:
            raise ValueError("mean_wind_reference needs mean_wind")
        return self
