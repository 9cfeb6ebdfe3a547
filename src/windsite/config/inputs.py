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
Profile = Literal["download", "synthetic", "none", "weather", "store"]
WordFirst = Field(union_mode="left_to_right")


class SiteSet(Section):
    """Your own sites, with their output or their wind. With neither, they are
    [lease areas](your-own-data.md#lease-areas), which take their wind from `inputs.weather`."""

    table: InputFile
    """A table of sites with their position and country and, where known, `potential_mw` and
    `legacy_mw`, which is the existing capacity."""
    capacity_factors: Files | None = None
    """Hourly capacity factors, with a column for each site."""
    wind_speed: Files | None = None
    """Hourly wind speeds in m/s, in place of `capacity_factors`. They need `height_m`."""
    height_m: Annotated[Positive, Field(ge=2, le=1000)] | None = None
    """The height of `wind_speed` above the sea."""
    potential: Literal["table", "target"] = "table"
    """With `table`, a site's potential is its `potential_mw`, or else its `capacity_mw`, or else
    what a lease area's polygon holds. With `target`, it is the country's target divided by its
    number of sites."""

    @property
    def is_leases(self) -> bool:
        return self.capacity_factors is None and self.wind_speed is None

    @model_validator(mode="after")
    def _has_one_series(self) -> Self:
        if self.capacity_factors and self.wind_speed:
            raise ValueError("give either capacity_factors or wind_speed")
        if self.is_leases and self.table.path.startswith("download:"):
            raise ValueError("lease areas must be in a file on disk; download it first")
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
    """How a cell takes its wind from weather on another grid, such as a cutout's 0.3 degrees."""
    mean_wind: InputFile | None = None
    """A map of long-run mean wind speed that each site's wind is scaled to: a table of `lon`,
    `lat` and `wind_speed`, a GeoTIFF or a NetCDF grid."""
    mean_wind_height_m: Annotated[Positive, Field(ge=10, le=300)] = 100
    """The height of `mean_wind` above the sea."""
    mean_wind_reference: InputFile | None = None
    """A map of your weather's own long-run mean at that height. By default the weather's mean over
    the study's period is used, as if that period were an average one."""
    zones: Annotated[Supplied | InputFile, WordFirst] = "synthetic"
    """The maritime zones, which say which country a cell belongs to."""
    bathymetry: Annotated[Supplied | InputFile, WordFirst] = "synthetic"
    """Sea depth, as NetCDF or as a raster such as a GeoTIFF."""
    farms: Annotated[Optional | InputFile, WordFirst] = "synthetic"
    """A list of existing offshore wind farms. With `none` there are no legacy sites."""
    exclusions: Annotated[list[Literal["natura2000"] | InputFile], BeforeValidator(as_list)] = (
        Field(default=[])
    )
    """Areas closed to wind farms. They lower the potential of the cells that they cover."""
    sites: Annotated[list[SiteSet], BeforeValidator(as_list)] = Field(default=[])
    """Your own sites, in place of the screened grid. `zones` and `farms` then go unused. A
    `bathymetry` file that you name gives the sites their depth for `site_costs: by_site`."""
    load: Annotated[Supplied | Files, WordFirst] = "synthetic"
    """Electricity demand by country."""
    onshore: Annotated[Profile | Files, WordFirst] = "synthetic"
    """Onshore wind capacity factors by country. `store` makes them from a public store of ERA5,
    and `weather` from the files or store in `inputs.weather`. `none` leaves the fleet out."""
    pv: Annotated[Profile | Files, WordFirst] = "synthetic"
    """PV capacity factors by country, with the same choices as `onshore`."""
    runoff: Annotated[Literal["weather", "download", "none"] | Files, WordFirst] = "weather"
    """Runoff by country, in any unit. `none` leaves run-of-river and reservoirs out. With
    `weather: store` the default is `download`."""
    outlines: Annotated[Literal["download"] | InputFile | None, WordFirst] = None
    """Land and borders. The default is Natural Earth 1:10m, which is installed with windsite."""
    substations: Annotated[Literal["download"] | InputFile | None, WordFirst] = None
    """Where cables may join the grid: `lon`, `lat`, `country`, and optionally `name`,
    `voltage_kv`, `bus` and `max_mw`. Without them, cables end on the coast."""
    hubs: InputFile | None = None
    """Candidate hubs for `connection.topology: meshed`: `lon`, `lat`, and optionally `name` and
    `country`. Without them, hubs are placed among the sites."""
    capacities: InputFile | None = None
    """Existing plant and 1990 CO2 emissions by country. Each value that it gives replaces the
    bundled one."""
    hydro_plants: Annotated[Literal["download"] | InputFile | None, WordFirst] = None
    """A plant list. Its sums replace the hydro power of the countries that it covers."""
    links: Annotated[Literal["none"] | InputFile | None, WordFirst] = None
    """Transmission corridors between countries. The default is the bundled grid of 2027."""
    costs: InputFile | None = None
    """Rows that replace those of the bundled cost table."""
    network: InputFile | None = None
    """A PyPSA network, as NetCDF, in place of the built-in system. Load, onshore, pv, runoff,
    capacities, hydro plants and links then go unused. It sets the defaults of `countries`, `period`
    and `step_hours`, and gets no CO2 cap, reserve margin or shedding that you do not ask for."""
    keep_raw_weather: bool = True
    """`false` deletes each downloaded or synthetic month once the study's cells have been extracted
    from it."""
    synthetic_seed: Annotated[Whole, Field(ge=0)] = 0
    """The seed of all synthetic inputs."""

    @property
    def lease_tables(self) -> list[InputFile]:
        return [sites.table for sites in self.sites if sites.is_leases]

    @property
    def needs_wind(self) -> bool:
        """Whether any site takes its wind from `weather`."""
        return not self.sites or bool(self.lease_tables)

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
    def _weather_covers_the_land(self) -> Self:
        for name in ("onshore", "pv"):
            if getattr(self, name) == FROM_WEATHER and self.weather in (DOWNLOAD, SYNTHETIC):
                raise ValueError(
                    f"{name}: weather needs files or a store in inputs.weather; set {name} to store"
                )
        return self

    @model_validator(mode="after")
    def _reference_has_a_map(self) -> Self:
        if self.mean_wind_reference and not self.mean_wind:
            raise ValueError("mean_wind_reference needs mean_wind")
        return self
