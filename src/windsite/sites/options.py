"""Investment options: sites, the connections that take their output to a bus, and a choice of both.

Each table's columns are stated here, with their units, and checked whenever a table is made.
Costs are per MW at the site and per year, so they hold for a network of any horizon.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr

from windsite.errors import InputError, raise_problems
from windsite.io.frames import dataset_to_frame, frame_to_dataset

OFFSHORE = "offshore"
"""The carrier of a site that names none."""
TOPOLOGIES = ("home", "any", "meshed")
"""Each allows the connections of those before it, and more."""


class Column(NamedTuple):
    unit: str | None
    """None for text and flags."""
    default: object = None
    """Fills a column that is absent. A column with none is required, and NaN means not known."""
    most: float = np.inf
    """A number must lie between 0 and this, unless its default is NaN."""


SITE_COLUMNS = {
    "carrier": Column(None, OFFSHORE),
    "country": Column(None, ""),
    "potential_mw": Column("MW"),  # existing capacity included
    "legacy_mw": Column("MW", 0.0),  # existing capacity, which is not paid for again
    "legacy": Column(None),  # whether every siting keeps the site
    "existing_connection": Column(None, 0),  # the number of the connection that `legacy_mw` has
    "earlier_mw": Column("MW", 0.0),  # the part of `legacy_mw` that a pathway built
    "forced": Column(None, False),  # whether every siting builds it in full
    "lon": Column("degrees_east", np.nan),
    "lat": Column("degrees_north", np.nan),
    "depth_m": Column("m", np.nan),
}
PLANT_COST_COLUMNS = {
    "plant_eur_per_mw_year": Column("EUR/MW/year"),  # new capacity, without its connection
    "existing_eur_per_mw_year": Column("EUR/MW/year", 0.0),  # the upkeep of `legacy_mw`
    "marginal_eur_per_mwh": Column("EUR/MWh", 0.0),
    # The others are only reported.
    "plant_capex_eur_per_kw": Column("EUR/kW", np.nan),
    "turbine_eur_per_mw_year": Column("EUR/MW/year", np.nan),
    "foundation_eur_per_mw_year": Column("EUR/MW/year", np.nan),
    "foundation": Column(None, ""),  # fixed or floating
}
CONNECTION_COLUMNS = {
    "site": Column(None),
    "bus": Column(None),
    "connection_eur_per_mw_year": Column("EUR/MW/year", 0.0),
    "cable_efficiency": Column("1", 1.0, most=1),  # the share of the output that reaches the bus
    "landing_max_mw": Column("MW", np.inf),  # new capacity, of all connections to that landing
    "topology": Column(None, "home"),  # the first of `TOPOLOGIES` that allows it
    # The others are only reported.
    "connection_capex_eur_per_kw": Column("EUR/kW", np.nan),
    "current": Column(None, ""),  # AC or DC
    "landfall_lon": Column("degrees_east", np.nan),
    "landfall_lat": Column("degrees_north", np.nan),
    "landfall_km": Column("km", np.nan),  # the straight line from the site to the landfall
    "sea_km": Column("km", np.nan),  # of cable, as it is priced
    "land_km": Column("km", np.nan),
    "landing": Column(None, ""),  # the substation, or "" where the cable ends on the coast
    "landing_country": Column(None, ""),
    "sea_route": Column(None, ""),  # WKT in degrees, from the site onwards, or "" for no such leg
    "land_route": Column(None, ""),
}
HUB_CABLE_COLUMNS = {
    "hub": Column(None),  # where the cable starts, with that hub's position and country
    "lon": Column("degrees_east", np.nan),
    "lat": Column("degrees_north", np.nan),
    "country": Column(None),
    "bus": Column(None),  # where it ends: a bus on land, or another hub
    "eur_per_mw_year": Column("EUR/MW/year"),  # with the converter on land, if it ends there
    "efficiency": Column("1", most=1),
    "lifetime_years": Column("year"),
    **{
        name: CONNECTION_COLUMNS[name]
        for name in CONNECTION_COLUMNS
        if name.startswith(("landing", "sea_", "land_"))
    },
}


@dataclass(frozen=True, eq=False)
class Sites:
    """Places where capacity may be built: a row for each, by name, with `SITE_COLUMNS`.

    Further columns, such as the footprints that wakes need, are kept as they are.
    """

    table: pd.DataFrame

    def __post_init__(self) -> None:
        table = self.table.rename_axis("site")
        if table.index.has_duplicates:
            twice = table.index[table.index.duplicated()][0]
            raise InputError(f"The site '{twice}' is listed twice. Give each site its own name.")
        if "legacy" not in table:
            existing_mw = table.reindex(columns=["legacy_mw"])["legacy_mw"]
            table = table.assign(legacy=pd.to_numeric(existing_mw, errors="coerce") > 0)
        table = _checked(table, SITE_COLUMNS, table.index)
        for flag in ("legacy", "forced"):
            if len(odd := table.index[~table[flag].isin([True, False])]):
                raise InputError(f"The site '{odd[0]}' needs True or False in the column '{flag}'.")
        if len(odd := table.index[table["legacy_mw"] > table["potential_mw"]]):
            raise InputError(f"The site '{odd[0]}' needs a legacy_mw from 0 to its potential_mw.")
        object.__setattr__(self, "table", table.astype({"legacy": bool, "forced": bool}))

    @property
    def legacy(self) -> np.ndarray:
        return self.table["legacy"].to_numpy()

    @property
    def kept(self) -> np.ndarray:
        """The sites that are in every siting."""
        return self.legacy | self.table["forced"].to_numpy()

    @property
    def committed_mw(self) -> pd.Series:
        """What every siting holds: the existing farms, and the forced sites in full."""
        return self.table["legacy_mw"].mask(self.table["forced"], self.table["potential_mw"])


@dataclass(frozen=True, eq=False)
class Connections:
    """Ways from a site to a bus: a row for each, with `CONNECTION_COLUMNS`.

    A site's connections are numbered from 0 in the order of their rows. Number 0 is its default.
    """

    table: pd.DataFrame

    def __post_init__(self) -> None:
        table = self.table.reset_index(drop=True).rename_axis("connection")
        table = _checked(table, CONNECTION_COLUMNS, pd.Index(table.get("site", [])))
        object.__setattr__(self, "table", table[list(CONNECTION_COLUMNS)])

    @property
    def keys(self) -> pd.MultiIndex:
        """Each row's site and number."""
        site = self.table["site"]
        return pd.MultiIndex.from_arrays([site, site.groupby(site).cumcount()])


@dataclass(frozen=True, eq=False)
class Siting:
    """The chosen sites, each with its connection."""

    connection: pd.Series
    """By chosen site, the number of its connection."""
    attrs: dict[str, object] = field(default_factory=dict)
    """How it was chosen, and what the scheme found."""
    planned_mw: pd.Series | None = None
    """By chosen site, what it holds, existing farms included. With None, the sizing decides."""

    @classmethod
    def of(cls, chosen: pd.Index, **attrs: object) -> Self:
        """These sites, each with its default connection."""
        return cls(pd.Series(0, chosen), attrs)

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> Self:
        stored = dataset_to_frame(dataset, "site")
        # A file with no connections is from a release in which each site had one.
        numbers = stored.reindex(columns=["connection"], fill_value=0)["connection"]
        planned_mw = stored["planned_mw"][stored["selected"]] if "planned_mw" in stored else None
        return cls(numbers[stored["selected"]], dict(dataset.attrs), planned_mw)

    def to_dataset(self, candidates: pd.Index) -> xr.Dataset:
        """Along all candidates. Those that are not chosen have the connection -1."""
        numbers = self.connection.reindex(candidates, fill_value=-1).rename_axis("site")
        stored = pd.DataFrame({"selected": numbers >= 0, "connection": numbers})
        if self.planned_mw is not None:
            stored["planned_mw"] = self.planned_mw.reindex(candidates, fill_value=0.0)
        return frame_to_dataset(stored).assign_attrs(self.attrs)


@dataclass(frozen=True, eq=False)
class Options:
    """Sites with `PLANT_COST_COLUMNS`, and at least one connection for each."""

    sites: Sites
    connections: Connections
    hub_cables: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=list(HUB_CABLE_COLUMNS))
    )
    """The candidate cables of the hubs that connections lead to, by name."""

    def __post_init__(self) -> None:
        cables = _checked(self.hub_cables, HUB_CABLE_COLUMNS, self.hub_cables.index)
        object.__setattr__(self, "hub_cables", cables[list(HUB_CABLE_COLUMNS)].rename_axis("name"))
        names, connected = self.sites.table.index, pd.Index(self.connections.table["site"])
        if len(odd := names.difference(connected)):
            raise InputError(f"The site '{odd[0]}' has no connection to a bus.")
        if len(odd := connected.difference(names)):
            raise InputError(f"A connection starts at '{odd[0]}', which is no site.")
        priced = _checked(self.sites.table, PLANT_COST_COLUMNS, names)
        object.__setattr__(self, "sites", Sites(priced))

    @classmethod
    def from_table(cls, table: pd.DataFrame) -> Self:
        """From a row for each site, which also holds the columns of its one connection."""
        own = table.columns.intersection(list(CONNECTION_COLUMNS))
        return cls(Sites(table.drop(columns=own)), Connections(table[own].assign(site=table.index)))

    def chosen(self, siting: Siting) -> "Options":
        """The siting's sites, each with only the connection that it chose."""
        wanted = pd.MultiIndex.from_arrays([siting.connection.index, siting.connection])
        rows = self.connections.keys.get_indexer(wanted)
        if (rows < 0).any():
            site, number = wanted[rows.argmin()]
            raise InputError(f"The siting takes connection {number} of '{site}'. There is none.")
        sites = Sites(self.sites.table.loc[siting.connection.index])
        return Options(sites, Connections(self.connections.table.iloc[rows]), self.hub_cables)

    def only(self, names: pd.Index) -> "Options":
        """These sites, with all their connections."""
        rows = self.connections.table[self.connections.table["site"].isin(names)]
        return Options(Sites(self.sites.table.loc[names]), Connections(rows), self.hub_cables)

    def with_default(self, numbers: pd.Series) -> "Options":
        """With the connection of this number as the default of each site that `numbers` names."""
        is_first = self.connections.keys.isin(list(numbers.items()))
        rows = self.connections.table.iloc[np.argsort(~is_first, kind="stable")]
        return Options(self.sites, Connections(rows), self.hub_cables)

    def by_site(self) -> pd.DataFrame:
        """Each site beside its default connection, with the `eur_per_mw_year` and the
        `capex_eur_per_kw` of both together."""
        first = self.connections.table.drop_duplicates("site").set_index("site")
        table = self.sites.table.join(first)
        return table.assign(
            eur_per_mw_year=table["plant_eur_per_mw_year"] + table["connection_eur_per_mw_year"],
            capex_eur_per_kw=table["plant_capex_eur_per_kw"] + table["connection_capex_eur_per_kw"],
        )

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> Self:
        connections = dataset_to_frame(dataset, "connection").rename(columns={"from_site": "site"})
        options = cls(Sites(dataset_to_frame(dataset, "site")), Connections(connections))
        if "hub_cable_name" not in dataset.dims:
            return options
        return replace(options, hub_cables=dataset_to_frame(dataset, "name", "hub_cable_"))

    def to_dataset(self) -> xr.Dataset:
        """Along `site` and `connection`. A connection names its site in `from_site`."""
        connections = self.connections.table.rename(columns={"site": "from_site"})
        dataset = xr.merge([frame_to_dataset(self.sites.table), frame_to_dataset(connections)])
        for name, column in (SITE_COLUMNS | PLANT_COST_COLUMNS | CONNECTION_COLUMNS).items():
            if column.unit:
                dataset[name].attrs["units"] = column.unit
        if len(self.hub_cables):
            dataset = dataset.merge(frame_to_dataset(self.hub_cables, "hub_cable_"))
        return dataset


def _checked(table: pd.DataFrame, columns: Mapping[str, Column], sites: pd.Index) -> pd.DataFrame:
    """`table` with every one of `columns`. `sites` names the site of each row."""
    absent = {name: column.default for name, column in columns.items() if name not in table}
    raise_problems(
        f"The table of sites has no column '{name}'. Add it."
        for name, default in absent.items()
        if default is None
    )
    table = table.assign(**absent)
    numbers = {
        name: pd.to_numeric(table[name], errors="coerce").astype(float)
        for name, column in columns.items()
        if column.unit
    }
    table = table.assign(**numbers)
    raise_problems(_faults(table, columns, sites))
    return table


def _faults(table: pd.DataFrame, columns: Mapping[str, Column], sites: pd.Index) -> Iterator[str]:
    for name, column in columns.items():
        if column.default is np.nan:
            continue
        if column.unit:
            valid = table[name].between(0, column.most)
            wanted = "of 0 or more" if column.most == np.inf else f"from 0 to {column.most:g}"
        else:
            valid, wanted = table[name].notna(), "that is not empty"
        if not valid.all():
            yield f"The site '{sites[~valid.to_numpy()][0]}' needs a {name} {wanted}."
