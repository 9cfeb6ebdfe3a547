"""The choice of connection for each site, and hubs with their cables, as parts of a network.

A site that is offered several connections gets a generator for each, and they share its potential.
A hub is a DC bus. A cable is a pair of lossy links with one capacity, which is paid for once.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
import pypsa

from windsite.errors import InputError
from windsite.network.components import HUB_CABLE, add, add_carriers, named
from windsite.network.constraints import CapacityRow, capacity_rows, set_capacity_rows
from windsite.network.horizon import years_of
from windsite.network.pathway import add_as_existing, vintages_of
from windsite.network.policy import RESERVE_KEY, capacity_credits, reserve_rows
from windsite.network.sites import (
    SHARES_WITH,
    SiteGenerators,
    generator_names,
    site_generator_of,
    value_eur_per_mw,
)
from windsite.sites.options import TOPOLOGIES, Options
from windsite.sites.wakes import at_deficit

GRID_KEY = "windsite_grid"
"""In the `meta` of a sized network: its costs before rounding, and who gains from its grid."""
CONNECTION_NUMBER = "connection_number"
"""Extra column of a site's generator: which of the site's connections it has."""


@dataclass(frozen=True, eq=False)
class OffshoreGrid:
    """All that may be built between some sites and the buses of one base network."""

    connections: pd.DataFrame
    """`Connections`, each with its `number`, its site's `position` and `generator`, and against
    the site's default connection its `extra_cost` over the horizon and its `output_ratio`.
    A site starts with the one that `is_first`. `unlimited_mw` take no room at the landing."""
    cables: pd.DataFrame
    """`Options.hub_cables`, with `capital_cost` over the horizon and `existing_mw`."""

    @classmethod
    def of(cls, base: pypsa.Network, options: Options, capex_factor: float = 1.0) -> Self | None:
        """None where there is nothing to choose and no limit to keep."""
        sites, rows, cables = options.sites.table, options.connections.table, options.hub_cables
        if len(rows) == len(sites) and np.isinf(rows["landing_max_mw"]).all() and cables.empty:
            return None
        position, scale = sites.index.get_indexer(rows["site"]), capex_factor * years_of(base)
        default = rows.groupby("site").transform("first")
        cost = "connection_eur_per_mw_year"
        rows = rows.assign(
            number=rows.groupby("site").cumcount(),
            position=position,
            generator=generator_names(sites)[position],
            extra_cost=scale * (rows[cost] - default[cost]),
            output_ratio=rows["cable_efficiency"] / default["cable_efficiency"],
        )
        own = sites.iloc[position].set_axis(rows.index)
        rows["is_first"] = rows["number"] == own["existing_connection"]
        rows["unlimited_mw"] = own["legacy_mw"] - own["earlier_mw"]
        # A site with existing farms keeps the connection that they have.
        rows = rows[rows["is_first"] | (own["legacy_mw"] == 0)]
        earlier = vintages_of(base, HUB_CABLE).groupby("name")["capacity"].sum()
        if len(lost := earlier.index.difference([*cables.index, *_reverse(cables.index)])):
            raise InputError(
                f"An earlier year of the pathway built the cable '{lost[0]}', which is no "
                "candidate in this one. Keep the hubs and landings the same in all years."
            )
        cables = cables.assign(
            capital_cost=scale * cables["eur_per_mw_year"],
            existing_mw=earlier.reindex(cables.index, fill_value=0.0).astype(float),
        )
        return cls(rows.reset_index(drop=True), cables)

    def by_topology(self) -> dict[str, Self]:
        """`home`, and each wider topology that adds something. What exists is part of all."""
        rank, grids = self.connections["topology"].map(TOPOLOGIES.index), {}
        for place, topology in enumerate(TOPOLOGIES):
            has_hubs = topology == "meshed"
            if place == 0 or (rank == place).any() or (has_hubs and len(self.cables)):
                rows = self.connections[(rank <= place) | self.connections["is_first"]]
                cables = self.cables[has_hubs | (self.cables["existing_mw"] > 0)]
                grids[topology] = replace(self, connections=rows, cables=cables)
        return grids

    def connect(
        self, network: pypsa.Network, offered: pd.Index, cable_mw: pd.Series | None = None
    ) -> None:
        """Give the sites of `network` these rows of `connections` in place of their default ones.

        `cable_mw` fixes the hubs' cables, and without it they are sized with the system.
        """
        rows = self.connections[self.connections.index.isin(offered)]
        rows = rows[rows["generator"].isin(network.generators.index)]
        cables = self.cables if cable_mw is None else self.cables[cable_mw > 0]
        ties = self._add_hubs(network, cables, rows["bus"], cable_mw)
        names, shared = _add_generators(network, rows)
        margins = reserve_rows(network)
        renewed = {row.name for row in margins}
        others = [_with_all_connections(row, rows, names) for row in capacity_rows(network)]
        limits = _landing_rows(rows, names, cables)
        limits += self._hub_credit_rows(network, rows, names, cables)
        set_capacity_rows(
            network,
            [
                *margins,
                *(row for row in others if row.name not in renewed),
                *ties,
                *shared,
                *limits,
            ],
        )

    def connect_existing(self, network: pypsa.Network) -> None:
        """Give `network` only the connections and cables that it has before anything is built."""
        first = self.connections.index[self.connections["is_first"]]
        self.connect(network, first, self.cables["existing_mw"])

    def built_mw(self, network: pypsa.Network) -> pd.Series:
        """By row of `connections`. NaN for one that the network does not have."""
        return self._generators(network).map(network.generators["p_nom_opt"]).astype(float)

    def cable_mw(self, network: pypsa.Network) -> pd.Series:
        return network.links["p_nom_opt"].reindex(self.cables.index, fill_value=0.0)

    def values(self, network: pypsa.Network, sites: SiteGenerators) -> np.ndarray:
        """What a MW on each connection earns at the network's prices, by (deficit, connection).

        That is less the price of a full landing, and less the connection's `extra_cost`, so it
        compares with the site's own `capital_cost`. It is NaN at a hub that the network lacks.
        """
        rows, duals = self.connections, {r.name: r.dual or 0.0 for r in capacity_rows(network)}
        values = np.full((len(sites.output_by_deficit), len(rows)), np.nan)
        is_priced = rows["bus"].isin(network.buses.index)
        for members in rows.groupby(rows["number"].where(is_priced)).indices.values():
            own = rows.iloc[members]
            table = sites.table.iloc[own["position"]].assign(bus=own["bus"].to_numpy())
            moved = SiteGenerators(table, sites.output_by_deficit[:, own["position"]])
            values[:, members] = value_eur_per_mw(network, moved)
            hub_price = np.array([duals.get(hub_credit_row(bus), 0.0) for bus in own["bus"]])
            for value, output in zip(values, moved.output_by_deficit, strict=True):
                if hub_price.any():
                    value[members] += hub_price * capacity_credits(network, output, table["bus"])
        landing_price = np.array([duals.get(_landing_row(name), 0.0) for name in rows["landing"]])
        ratio, extra_cost = rows[["output_ratio", "extra_cost"]].to_numpy(float).T
        return values * ratio + landing_price - extra_cost

    def connection_values(
        self, network: pypsa.Network, sites: SiteGenerators, wake_sources: np.ndarray
    ) -> tuple[np.ndarray, pd.Series]:
        """`values`, and the same by connection in the wakes of `wake_sources`."""
        values, rows = self.values(network, sites), self.connections
        if sites.wakes is None:
            return values, pd.Series(values[0], rows.index)
        deficit = sites.wakes.deficit(wake_sources)[rows["position"]]
        return values, pd.Series(at_deficit(values, deficit), rows.index)

    def site_values(
        self, network: pypsa.Network, sites: SiteGenerators, wake_sources: np.ndarray
    ) -> tuple[np.ndarray, pd.Series]:
        """The value of each site's best connection by (deficit, site), and what a MW of each of
        the network's site generators earns."""
        by_deficit, value = self.connection_values(network, sites, wake_sources)
        best = pd.DataFrame(by_deficit.T).groupby(self.connections["position"].to_numpy()).max()
        # The price of a hub's capacity credit could let a value rise with the deficit.
        best = np.maximum.accumulate(best.to_numpy().T[::-1])[::-1]
        names = self._generators(network).dropna()
        return best, (value + self.connections["extra_cost"])[names.index].set_axis(names)

    def _generators(self, network: pypsa.Network) -> pd.Series:
        """By row of `connections`, its generator in the network, or NaN."""
        numbers = network.generators[CONNECTION_NUMBER]
        names = numbers.index[numbers >= 0]
        keys = pd.MultiIndex.from_arrays([site_generator_of(network)[names], numbers[names]])
        wanted = pd.MultiIndex.from_frame(self.connections[["generator", "number"]])
        return pd.Series(names, keys).reindex(wanted).set_axis(self.connections.index)

    def _add_hubs(
        self, network: pypsa.Network, cables: pd.DataFrame, fed: pd.Series, mw: pd.Series | None
    ) -> list[CapacityRow]:
        """Returns the rows that give both directions of a cable one capacity."""
        hubs = self.cables.drop_duplicates("hub").set_index("hub")
        hubs = hubs[hubs.index.isin([*cables["hub"], *cables["bus"], *fed])]
        if hubs.empty:
            return []
        add_carriers(network, "DC", HUB_CABLE)
        add(network, "Bus", hubs.index, carrier="DC", x=hubs["lon"], y=hubs["lat"])
        network.buses.loc[hubs.index, "country"] = hubs["country"]
        shared = {
            "carrier": HUB_CABLE,
            "efficiency": cables["efficiency"],
            "lifetime": cables["lifetime_years"],
            "p_nom_extendable": True,
            "existing": 0.0,
            "existing_cost": 0.0,
        }
        ends, back = (cables["hub"], cables["bus"]), _reverse(cables.index)
        paid = {
            "capital_cost": cables["capital_cost"],
            "length": cables["sea_km"] + cables["land_km"],
        }
        add(network, "Link", cables.index, bus0=ends[0], bus1=ends[1], **paid, **shared)
        add(network, "Link", back, bus0=ends[1], bus1=ends[0], **shared)
        if len(earlier := vintages_of(network, HUB_CABLE)):
            add_as_existing(network, "Link", earlier)
        if mw is not None:
            for limit in ("p_nom_min", "p_nom_max"):
                network.links.loc[cables.index, limit] = mw[cables.index]
        return [
            CapacityRow(f"{name} rating", {"Link": {name: 1.0, reverse: -1.0}}, "==", 0.0)
            for name, reverse in zip(cables.index, back, strict=True)
        ]

    def _hub_credit_rows(
        self, network: pypsa.Network, rows: pd.DataFrame, names: pd.Series, cables: pd.DataFrame
    ) -> list[CapacityRow]:
        """A hub's farms count for its country's reserve, so its cables there must carry that."""
        at_hubs = rows["bus"].isin(self.cables["hub"])
        if RESERVE_KEY not in network.meta or not at_hubs.any():
            return []
        output = network.generators_t["p_max_pu"][names[at_hubs]].to_numpy().T
        credit = pd.Series(capacity_credits(network, output, rows["bus"][at_hubs]), names[at_hubs])
        home = cables[cables["landing_country"] == cables["country"]]
        return [
            CapacityRow(
                hub_credit_row(str(hub)),
                {
                    "Generator": own.to_dict(),
                    "Link": (-home["efficiency"][home["hub"] == hub]).to_dict(),
                },
                "<=",
                0.0,
            )
            for hub, own in credit.groupby(rows["bus"][at_hubs].to_numpy())
        ]


def connection_numbers(network: pypsa.Network, sites: pd.DataFrame) -> pd.Series:
    """The connection of each of `sites` that is in a sized network."""
    numbers = network.generators.reindex(columns=[CONNECTION_NUMBER], fill_value=0)
    own = numbers[CONNECTION_NUMBER].reindex(generator_names(sites)).set_axis(sites.index)
    return own.dropna().clip(lower=0).astype(int)


def hub_credit_row(hub: str) -> str:
    return f"{hub} capacity credit"


def _landing_row(landing: str) -> str:
    return f"landing {landing}"


def _reverse(cables: pd.Index) -> pd.Index:
    return named(cables, "reverse")


def _add_generators(
    network: pypsa.Network, rows: pd.DataFrame
) -> tuple[pd.Series, list[CapacityRow]]:
    """Each connection's generator, and the rows by which those of one site share its limits.

    The first of a site's connections takes over the generator that the site has.
    """
    own = rows["generator"]
    is_extra = own.duplicated()
    names = own.mask(is_extra, own + " via " + rows["number"].astype(str))
    given = network.generators.loc[own].set_axis(pd.Index(names, name="name"))
    output = network.generators_t["p_max_pu"]
    moved = (output[own] * rows["output_ratio"].to_numpy()).clip(upper=1).set_axis(names, axis=1)
    if is_extra.any():
        network.add("Generator", names[is_extra].to_list(), **given[is_extra.to_numpy()])
    both = pd.concat([output.drop(columns=own.unique()), moved], axis=1)
    network.generators_t["p_max_pu"] = both.rename_axis(columns=output.columns.name)
    generators, is_shared = network.generators, own.duplicated(keep=False)
    generators[CONNECTION_NUMBER], generators[SHARES_WITH] = -1, ""
    changes = {
        "bus": rows["bus"],
        "connection": rows["current"],
        "capital_cost": rows["extra_cost"] + given["capital_cost"].to_numpy(),
        "p_nom_min": ~is_shared * given["p_nom_min"].to_numpy(),
        CONNECTION_NUMBER: rows["number"],
        SHARES_WITH: own.where(is_extra, ""),
    }
    for column, values in changes.items():
        generators.loc[names, column] = values.to_numpy()
    shared = []
    for site, members in names[is_shared].groupby(own):
        least, most = given.loc[site, ["p_nom_min", "p_nom_max"]].astype(float)
        terms = {"Generator": dict.fromkeys(members, 1.0)}
        shared.append(
            CapacityRow(f"{site} potential", terms, "==" if least == most else "<=", most)
        )
        if 0 < least < most:
            shared.append(CapacityRow(f"{site} minimum", terms, ">=", least))
    return names, shared


def _with_all_connections(row: CapacityRow, rows: pd.DataFrame, names: pd.Series) -> CapacityRow:
    """A row that counts a site, such as a target, counts it on every connection."""
    terms = row.terms.get("Generator", {})
    counted = rows["generator"].map(terms).dropna()
    more = dict(zip(names[counted.index], counted, strict=True))
    return replace(row, terms=row.terms | {"Generator": terms | more}) if more else row


def _landing_rows(rows: pd.DataFrame, names: pd.Series, cables: pd.DataFrame) -> list[CapacityRow]:
    """A landing's limit is on the new MW of the farms and the hubs' cables that end there."""
    columns = ["landing", "landing_max_mw"]
    ends = pd.concat(
        {"Generator": rows[[*columns, "unlimited_mw"]].set_axis(names), "Link": cables[columns]},
        names=["kind", "name"],
    ).reset_index()
    found = []
    for (landing, limit_mw), own in ends[np.isfinite(ends["landing_max_mw"])].groupby(columns):
        terms = {str(kind): dict.fromkeys(part["name"], 1.0) for kind, part in own.groupby("kind")}
        existing_mw = own["unlimited_mw"].sum()
        found.append(CapacityRow(_landing_row(str(landing)), terms, "<=", limit_mw + existing_mw))
    return found
