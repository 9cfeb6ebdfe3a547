"""A solved network's operation, as flows into nodes whose balances must hold in every step."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd
import pypsa
from pypsa.descriptors import nominal_attrs

from windsite.network.topology import is_transmission, lengths_km

Array = np.ndarray
AT_LIMIT = 1e-5
"""An interior point stays about this share of a rating away from a limit that binds."""
LENGTH_WEIGHT = 1e-2
"""Among routes of as many branches, the shorter one wins."""
_UNMODELLED = (
    *("active", "committable", "maintainable", "delay", "e_sum_min", "e_sum_max", "p_set", "e_set"),
    *("p_dispatch_set", "p_store_set", "state_of_charge_set", "marginal_cost_quadratic"),
    *("v_ang_min", "v_ang_max"),
)


@dataclass(frozen=True)
class Port:
    """Each of `assets` puts `gain` times its flow into its node, `delay` steps later."""

    assets: Array
    nodes: Array
    gain: Array | float
    delay: int = 0


@dataclass(frozen=True)
class Flows:
    """Arrays are (steps, assets), or broadcast to that."""

    now: Array
    lower: Array
    upper: Array
    cost: Array
    """What a unit of flow adds to the objective, with the step's weighting."""
    ports: list[Port]
    write: Callable[[Array], None]
    """Adds a change of the flows to the network."""
    burden: Array | float = 0.0
    """What a unit of flow adds to the sum that is to be least."""
    ramps: tuple[Array, Array] | None = None
    """The most that a flow may fall and rise from the step before. NaN is no limit."""
    totals: dict[str, Array] = field(default_factory=dict)
    """What a unit of flow adds to each global constraint."""
    is_priced: bool = True
    """False where the nodes' prices do not tell whether a flow may change."""


class Nodes:
    """The buses, and further balances as they are added, with their shadow prices."""

    def __init__(self, network: pypsa.Network) -> None:
        self.buses = network.buses.index
        self.weights = network.snapshot_weightings[["objective"]].to_numpy()
        self.prices = series(network, "Bus", "marginal_price") * self.weights

    def port(self, buses: pd.Series, gain: Array | float) -> Port:
        nodes = self.buses.get_indexer(buses)
        (assets,) = np.nonzero(nodes >= 0)  # a link need not use all its ports
        gains = np.broadcast_to(gain, (len(self.prices), len(buses)))
        return Port(assets, nodes[assets], gains[:, assets])

    def add(self, prices: Array) -> Array:
        self.prices = np.hstack([self.prices, prices])
        return np.arange(self.prices.shape[1] - prices.shape[1], self.prices.shape[1])


def series(network: pypsa.Network, component: str, attribute: str) -> Array:
    """An input or a result as (steps, assets). A result that is zero throughout is not stored."""
    assets = network.components[component]
    if attribute in assets.static and assets.defaults["status"].get(attribute) != "Output":
        return network.get_switchable_as_dense(component, attribute).to_numpy(float)
    frame = assets.dynamic.get(attribute, pd.DataFrame())
    return frame.reindex(network.snapshots, columns=assets.static.index).fillna(0).to_numpy(float)


def add_to(network: pypsa.Network, component: str, attribute: str, change: Array) -> None:
    assets = network.components[component]
    values = series(network, component, attribute) + change
    assets.dynamic[attribute] = pd.DataFrame(values, network.snapshots, assets.static.index)


def limit(network: pypsa.Network, component: str, per_unit: Array) -> Array:
    """No availability times an infinite rating is zero."""
    rating = network.components[component].static[f"{nominal_attrs[component]}_opt"].to_numpy()
    return np.multiply(per_unit, rating, out=np.zeros(per_unit.shape), where=per_unit != 0)


def is_movable(network: pypsa.Network, component: str) -> Array:
    """Assets under any rule that is not modelled here keep the operation that was found."""
    assets = network.components[component]
    static, defaults = assets.static, assets.defaults["default"]
    curves = ("marginal_cost", "marginal_cost_storage", "efficiency")
    movable = np.full(len(static), not any(map(assets.has_piecewise, curves)))
    for column in static.columns:
        if (attribute := column.rstrip("0123456789")) in _UNMODELLED and attribute in defaults:
            default = defaults[attribute]
            plain = static[column].isna() | (static[column] == default)
            movable &= plain.to_numpy() & ~static.index.isin(assets.dynamic.get(column, ()))
    if "carrier" in static:
        limits = network.global_constraints
        limited = limits.loc[limits["type"] == "operational_limit", "carrier_attribute"]
        movable &= ~static["carrier"].isin(limited).to_numpy()
    return movable


def held(flows: Flows, movable: Array) -> Flows:
    lower, upper = (np.where(movable, edge, flows.now) for edge in (flows.lower, flows.upper))
    return replace(flows, lower=lower, upper=upper)


def generator_flows(network: pypsa.Network, nodes: Nodes) -> Iterator[Flows]:
    """Generators at one bus that cost and emit the same act as one, and are curtailed alike."""
    static = network.generators
    if static.empty:
        return
    each = _dispatchable(network, "Generator", "p", nodes)
    hours = network.snapshot_weightings[["generators"]].to_numpy()
    fuel = hours / series(network, "Generator", "efficiency")
    totals = {
        str(name): fuel * static["carrier"].map(network.carriers[attribute]).fillna(0).to_numpy()
        for name, attribute in primary_energy_limits(network)["carrier_attribute"].items()
    }
    alone = np.isinf(each.upper - each.lower).any(axis=0)
    if each.ramps:
        alone |= np.isfinite(each.ramps).any(axis=(0, 1))
    traits = np.vstack([each.cost, *(np.where(t == 0, 0, t) for t in totals.values())])
    keys = [
        (bus, sign, traits[:, place].tobytes(), alone[place] and place + 1)
        for place, (bus, sign) in enumerate(zip(static["bus"], static["sign"], strict=True))
    ]
    group = pd.factorize(pd.Series(keys))[0]
    order = np.argsort(group, kind="stable")
    starts = np.flatnonzero(np.diff(group[order], prepend=-1))
    first = order[starts]
    now, lower, upper = (
        np.add.reduceat(values[:, order], starts, axis=1)
        for values in (each.now, each.lower, each.upper)
    )
    shared = np.bincount(group)[group] > 1

    def write(change: Array) -> None:
        own = change[:, group]
        pool = group[shared]
        used, span = (now + change - lower)[:, pool], (upper - lower)[:, pool]
        share = np.divide(used, span, out=np.zeros_like(used), where=span > 0)
        spans = (each.upper - each.lower)[:, shared]
        own[:, shared] = each.lower[:, shared] + share * spans - each.now[:, shared]
        add_to(network, "Generator", "p", own)

    port = nodes.port(static["bus"].iloc[first], static["sign"].to_numpy()[first])
    ramps = each.ramps and (each.ramps[0][:, first], each.ramps[1][:, first])
    totals = {name: total[:, first] for name, total in totals.items()}
    yield Flows(now, lower, upper, each.cost[:, first], [port], write, 0.0, ramps, totals)


def primary_energy_limits(network: pypsa.Network) -> pd.DataFrame:
    limits = network.global_constraints
    return limits[limits["type"] == "primary_energy"]


def link_flows(network: pypsa.Network, nodes: Nodes) -> Iterator[Flows]:
    links = network.components["Link"]
    if links.static.empty:
        return
    gains = {"0": np.array(-1.0)} | {
        port: series(network, "Link", "efficiency" + port * (port != "1"))
        for port in links.ports[1:]
    }

    def write(change: Array) -> None:
        add_to(network, "Link", "p", change)
        for port, gain in gains.items():
            used = links.static[f"bus{port}"].isin(nodes.buses).to_numpy()
            add_to(network, "Link", f"p{port}", np.where(used, -gain * change, 0))

    ports = [nodes.port(links.static[f"bus{port}"], gain) for port, gain in gains.items()]
    flows = replace(_dispatchable(network, "Link", "p0", nodes), ports=ports, write=write)
    yield replace(flows, burden=_transport_burden(network, "Link"))


def line_flows(network: pypsa.Network, nodes: Nodes) -> Iterator[Flows]:
    """Lines and transformers, whose flows obey Kirchhoff's voltage law around every cycle."""
    present = [name for name in ("Line", "Transformer") if len(network.components[name].static)]
    if not present:
        return
    cycles = network.cycle_matrix(apply_weights=True)
    cycles = cycles / cycles.abs().max()
    first_cycle = nodes.prices.shape[1]
    nodes.add(np.zeros((len(network.snapshots), cycles.shape[1])))
    for component in present:
        static = network.components[component].static
        now = series(network, component, "p0")
        upper = limit(network, component, series(network, component, "s_max_pu"))
        ports = [nodes.port(static["bus0"], -1.0), nodes.port(static["bus1"], 1.0)]
        # The cost stays the same as long as each congested line stays full.
        rise = nodes.prices[:, ports[1].nodes] - nodes.prices[:, ports[0].nodes]
        congested = (np.abs(now) > (1 - AT_LIMIT) * upper) & (np.abs(rise) > 1e-3 * nodes.weights)
        lossless = np.abs(now + series(network, component, "p1")).max(axis=0) < 1e-6
        if cycles.size:
            index = pd.MultiIndex.from_product([[component], static.index])
            weights = cycles.reindex(index, fill_value=0.0).to_numpy()
            assets, cycle = np.nonzero(weights)
            ports.append(Port(assets, first_cycle + cycle, weights[assets, cycle]))
        write = partial(_write_line, network, component)
        burden = _transport_burden(network, component)
        flows = Flows(now, -upper, upper, np.zeros(1), ports, write, burden, is_priced=False)
        yield held(flows, ~congested & lossless & is_movable(network, component))


def _write_line(network: pypsa.Network, component: str, change: Array) -> None:
    add_to(network, component, "p0", change)
    add_to(network, component, "p1", -change)


def _dispatchable(network: pypsa.Network, component: str, attribute: str, nodes: Nodes) -> Flows:
    lower, upper, fall, rise = (
        limit(network, component, series(network, component, name))
        for name in ("p_min_pu", "p_max_pu", "ramp_limit_down", "ramp_limit_up")
    )
    cost = series(network, component, "marginal_cost") * nodes.weights
    ramps = (fall, rise) if np.isfinite([fall, rise]).any() else None
    now = series(network, component, attribute)
    flows = Flows(now, lower, upper, cost, [], lambda _: None, ramps=ramps)
    movable = np.tile(is_movable(network, component), (len(now), 1))
    if ramps:  # the first step may ramp from a given output
        movable[0] &= network.components[component].static["p_init"].isna().to_numpy()
    return held(flows, movable)


def _transport_burden(network: pypsa.Network, component: str) -> Array:
    hours = network.snapshot_weightings[["generators"]].to_numpy()
    per_mwh = 1 + LENGTH_WEIGHT * lengths_km(network, component) / 1e3
    return hours * (per_mwh * is_transmission(network, component)).to_numpy()
