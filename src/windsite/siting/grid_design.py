"""The cheapest offshore grid for given sites, and its rounding to one that can be built.

Before rounding, a site may divide its capacity between connections, and a hub's cable may have any
size. Only the connections that prices show to be promising enter a solve (column generation).
Topologies are tried from the narrowest to the widest, each from the grid of the one before, so a
wider one is never dearer.
"""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pypsa
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from windsite.common.notes import note
from windsite.errors import InfeasibleError
from windsite.network.constraints import capacity_rows
from windsite.network.offshore_grid import GRID_KEY, OffshoreGrid, hub_credit_row
from windsite.network.sites import SiteGenerators, generator_names, site_generator_of
from windsite.network.solving.result import SOLVE_RESULT_KEY
from windsite.network.surplus import surplus_by_country

logger = logging.getLogger(__name__)

FEW_CONNECTIONS = 100
"""Up to this many are all offered at once, which gives the best grid in one solve."""
MOST_ROUNDS = 4
CLOSE_ENOUGH = 5e-4  # of the cost: the most that the connections left out could still save
USED_MW = 0.5
"""An interior point leaves less than this on a connection or a cable that it does not use."""
MOVE_WEIGHT = 0.1
"""In rounding, a MW that changes its connection against a MW that a bus gains or loses."""
Solve = Callable[[pypsa.Network], object]


def objective_of(network: pypsa.Network) -> float:
    return float(network.meta[SOLVE_RESULT_KEY]["objective"])


@dataclass
class GridSizing:
    """Solves networks with the promising connections of one topology, and learns which they are."""

    grid: OffshoreGrid
    sites: SiteGenerators
    solve: Solve
    offered: pd.Index = field(init=False)
    """Rows of the grid's connections."""
    could_save_eur: float = np.inf
    """At the last solve's prices, the most that other connections could save for its sites."""

    def __post_init__(self) -> None:
        self.offered = self.grid.connections.index[self.grid.connections["is_first"]]

    def __call__(self, network: pypsa.Network) -> None:
        """Connect and solve a network whose sites have their default connections."""
        self.grid.connect(network, self._to_offer(network))
        try:
            self.solve(network)
        except InfeasibleError as error:
            raise self._with_limits_named(error, network) from error
        self.learn(network)

    def best(self, build: Callable[[], pypsa.Network]) -> pypsa.Network:
        """The solved system with the best grid for the sites of the networks that `build` makes."""
        for _ in range(MOST_ROUNDS):
            self(network := build())
            logger.info(
                "With this grid the system costs %.2f M EUR. Other connections could save %.2f.",
                objective_of(network) / 1e6,
                self.could_save_eur / 1e6,
            )
            if self.could_save_eur <= CLOSE_ENOUGH * abs(objective_of(network)):
                break
        return network

    def learn(self, network: pypsa.Network) -> None:
        """Keep the connections that a solved network uses, and add each site's best at its prices.

        The network may be of a narrower topology.
        """
        rows, built = self.grid.connections, self.grid.built_mw(network)
        site = rows["position"]
        value = self._value(network)
        is_direct = ~rows["bus"].isin(self.grid.cables["hub"]) | rows["is_first"]
        best = value[is_direct].groupby(site).idxmax()
        self.offered = rows.index[built > USED_MW].union(pd.Index(best))

        cost = self.sites.table["capital_cost"].to_numpy()[site]
        had, could = (
            part.groupby(site).transform("max") for part in (value.where(built.notna()), value)
        )
        # A site that is not built gains only once it pays.
        is_built = built.groupby(site).transform("sum") > USED_MW
        gain = could - had.where(is_built, np.maximum(had, cost))
        potential_mw = self.sites.table["potential_mw"].to_numpy()[site]
        self.could_save_eur = float((gain.clip(lower=0) * potential_mw).groupby(site).max().sum())

    def rounded(
        self, build: Callable[[], pypsa.Network], solved: pypsa.Network, cable_mw: float
    ) -> pypsa.Network:
        """The system sized again with whole cables of `cable_mw`, and one connection a site."""
        whole_mw = _whole_cables(self.grid, solved, cable_mw)
        rows = self.grid.connections
        ends = self.grid.cables.loc[whole_mw > 0, ["hub", "bus"]].to_numpy().ravel()
        is_open = ~rows["bus"].isin(self.grid.cables["hub"]) | rows["bus"].isin(ends)
        if ((self.grid.cable_mw(solved) - whole_mw).abs() > USED_MW).any():
            self.learn(solved)
            offered = self._to_offer(solved := build()).intersection(rows.index[is_open])
            self.grid.connect(solved, offered, whole_mw)
            self.solve(solved)
        chosen = _one_each(self.grid, solved, self._value(solved)[is_open])
        if self.grid.cables.empty and self.grid.built_mw(solved).dropna().index.equals(chosen):
            return solved
        self.grid.connect(network := build(), chosen, whole_mw)
        try:
            self.solve(network)
        except InfeasibleError as error:
            raise self._with_limits_named(error, network) from error
        return network

    def _value(self, network: pypsa.Network) -> pd.Series:
        present = generator_names(self.sites.table).isin(network.generators.index)
        return self.grid.connection_values(network, self.sites, present)[1]

    def _to_offer(self, network: pypsa.Network) -> pd.Index:
        """Those that promise, the hubs, and a way round each landing that may fill up."""
        rows = self.grid.connections
        rows = rows[rows["generator"].isin(network.generators.index)]
        if len(rows) <= FEW_CONNECTIONS:
            return rows.index
        site, at_hub = rows["position"], rows["bus"].isin(self.grid.cables["hub"])
        is_offered, is_free = (
            rows.index.isin(self.offered),
            np.isinf(rows["landing_max_mw"]) & ~at_hub,
        )
        may_fill = ~(is_offered & is_free).groupby(site).transform("any")
        is_way_round = (is_free & (is_free.groupby(site).cumsum() == 1)) | (
            ~is_free.groupby(site).transform("any")
        )
        return rows.index[is_offered | at_hub | (may_fill & is_way_round)]

    def _with_limits_named(self, error: InfeasibleError, network: pypsa.Network) -> InfeasibleError:
        rows = self.grid.connections[self.grid.built_mw(network).notna()]
        rows = rows[np.isfinite(rows.groupby("position")["landing_max_mw"].transform("max"))]
        limits = rows.groupby("landing")["landing_max_mw"].first()
        if limits.empty:
            return error
        listed = ", ".join(f"{name} ({mw:,.0f} MW)" for name, mw in limits.items())
        return InfeasibleError(
            f"{error}\nThe cause may be inputs.substations: the site '{rows['site'].iloc[0]}' and "
            f"{rows['site'].nunique() - 1} more must fit into {listed}, each with one connection. "
            "Raise max_mw, list more substations, or raise connection.alternatives."
        )


class Stage(NamedTuple):
    """The best system of one topology, before rounding."""

    sizing: GridSizing
    build: Callable[[], pypsa.Network]
    solved: pypsa.Network


def with_best_grid(
    grid: OffshoreGrid,
    sites: SiteGenerators,
    build: Callable[[], pypsa.Network],
    solve: Solve,
    cable_mw: float,
) -> pypsa.Network:
    """The solved system for the sites of the networks that `build` makes, with a rounded grid."""
    stages: dict[str, Stage] = {}
    for topology, part in grid.by_topology().items():
        sizing = GridSizing(part, sites, solve)
        if stages:
            sizing.learn(list(stages.values())[-1].solved)
        stages[topology] = Stage(sizing, build, sizing.best(build))
    network = cheapest_rounding(stages, cable_mw)[1]
    compare_with_stages(network, stages)
    return network


def cheapest_rounding(stages: dict[str, Stage], cable_mw: float) -> tuple[str, pypsa.Network]:
    """Round the widest topology's grid, and narrower ones for as long as they may be cheaper."""
    rounded: dict[str, pypsa.Network] = {}
    failure = None
    for topology, (sizing, build, solved) in reversed(stages.items()):
        if objective_of(solved) < min(map(objective_of, rounded.values()), default=np.inf):
            try:
                rounded[topology] = sizing.rounded(build, solved, cable_mw)
            except InfeasibleError as error:
                failure = error
    if not rounded:
        raise failure or InfeasibleError("No rounding of the offshore grid is feasible.")
    topology = min(rounded, key=lambda name: objective_of(rounded[name]))
    return topology, rounded[topology]


def compare_with_stages(network: pypsa.Network, stages: dict[str, Stage]) -> None:
    """Record each topology's cost before rounding, and who gains against `home`."""
    home, widest = stages["home"], list(stages.values())[-1]
    country = home.sizing.sites.table["country"].set_axis(generator_names(home.sizing.sites.table))
    record: dict[str, Any] = {
        "before_rounding_eur": {name: objective_of(stage.solved) for name, stage in stages.items()}
    }
    if len(stages) > 1:
        before, after = (surplus_by_country(system, country) for system in (home.solved, network))
        record["gains_eur"] = after.sub(before, fill_value=0.0).to_dict("index")
    network.meta = {**network.meta, GRID_KEY: record}
    if (lost := objective_of(network) / objective_of(widest.solved) - 1) > 0.01:
        note(f"Rounding the offshore grid to one that can be built adds {lost:.1%} to the cost.")


def _whole_cables(grid: OffshoreGrid, solved: pypsa.Network, cable_mw: float) -> pd.Series:
    """The nearest number of new cables, but none more than fit into a landing with a limit."""
    if (cables := grid.cables).empty:
        return cables["existing_mw"]
    count = (grid.cable_mw(solved) - cables["existing_mw"]).clip(lower=0) / cable_mw
    whole = count.round()
    nearest_mw = cables["existing_mw"] + whole * cable_mw
    landed_mw = nearest_mw.groupby(cables["landing"]).transform("sum")
    fits = landed_mw <= cables["landing_max_mw"]
    return cables["existing_mw"] + cable_mw * whole.where(fits, np.floor(count + 1e-3))


def _one_each(grid: OffshoreGrid, solved: pypsa.Network, value: pd.Series) -> pd.Index:
    """One connection for each site, such that each bus gets about the MW that it got before.

    A site takes one that it uses, or else its most valuable, unless a limit then cannot be kept.
    """
    rows = grid.connections.loc[value.index]
    rows = rows[rows["generator"].isin(solved.generators.index)]
    built, value, site = (
        grid.built_mw(solved)[rows.index].fillna(0),
        value[rows.index],
        rows["position"],
    )
    regret = value.groupby(site).transform("max") - value
    is_used = built > USED_MW
    site_mw = built.where(is_used, 0).groupby(site).transform("sum")
    is_plain = is_used | ((site_mw == 0) & rows.index.isin(regret.groupby(site).idxmin()))
    # The columns: a flag for each connection, then each bus's MW above and below those before.
    at_site, at_bus = _membership(site), _membership(rows["bus"])
    misses, before_mw = sparse.eye_array(at_bus.shape[0]), at_bus @ built.where(is_used, 0)
    spare = 2 * at_bus.shape[0]
    constraints = [
        LinearConstraint(
            sparse.hstack([at_site, sparse.csr_array((at_site.shape[0], spare))]), 1, 1
        ),
        LinearConstraint(
            sparse.hstack([at_bus * site_mw.to_numpy(), -misses, misses]), before_mw, before_mw
        ),
        *(
            LinearConstraint(np.pad(weights, (0, spare)), ub=room_mw + 1e-3)
            for weights, room_mw in _limits(grid, solved, rows, site_mw.to_numpy())
        ),
    ]
    moved_mw = site_mw - built + regret / max(regret.max(), 1.0) * (site_mw + 1)
    for allowed in (is_plain, np.ones(len(rows))):
        answer = milp(
            np.r_[MOVE_WEIGHT * moved_mw, np.ones(spare)],
            constraints=constraints,
            integrality=np.r_[np.ones(len(rows)), np.zeros(spare)],
            bounds=Bounds(0, np.r_[allowed, np.full(spare, np.inf)]),
            options={"node_limit": 2000},
        )
        if answer.x is not None:
            return rows.index[answer.x[: len(rows)] > 0.5]
    # Whole sites do not fit, but the sizing may build less on them.
    return pd.Index(moved_mw.groupby(site).idxmin()).sort_values()


def _membership(group: pd.Series) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(group)), (pd.factorize(group)[0], np.arange(len(group)))))


def _limits(
    grid: OffshoreGrid, solved: pypsa.Network, rows: pd.DataFrame, site_mw: np.ndarray
) -> Iterator[tuple[np.ndarray, float]]:
    """For each limited landing and each hub: what each connection would take, and the room."""
    cable_mw = grid.cable_mw(solved)
    taken_mw = cable_mw.groupby(grid.cables["landing"]).sum()
    new_mw = site_mw - rows["unlimited_mw"].to_numpy()
    limited = rows[np.isfinite(rows["landing_max_mw"])]
    for landing, limit_mw in limited.groupby("landing")["landing_max_mw"].first().items():
        yield new_mw * (rows["landing"] == landing).to_numpy(), limit_mw - taken_mw.get(landing, 0)
    by_name = {row.name: row for row in capacity_rows(solved)}
    for hub in grid.cables["hub"].unique():
        if row := by_name.get(hub_credit_row(hub)):
            credit = pd.Series(row.terms["Generator"]).rename(site_generator_of(solved))
            weights = rows["generator"].map(credit).fillna(0) * (rows["bus"] == hub) * site_mw
            room_mw = -sum(factor * cable_mw[name] for name, factor in row.terms["Link"].items())
            yield weights.to_numpy(), room_mw
