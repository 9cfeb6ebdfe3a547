"""Storage as flows: each store is a node, and its level flows from one step into the next."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pypsa

from windsite.network.ties.flows import (
    AT_LIMIT,
    Array,
    Flows,
    Nodes,
    Port,
    add_to,
    held,
    is_movable,
    limit,
    primary_energy_limits,
    series,
)

CYCLING_WEIGHT = 1e-3
"""A MWh out of storage against a MWh of transport: it only decides what transport leaves open."""


def store_flows(network: pypsa.Network, nodes: Nodes) -> Iterator[Flows]:
    static = network.stores
    if static.empty or not _has_durations(network):
        return
    read = partial(series, network, "Store")
    movable = is_movable(network, "Store")
    to_bus = nodes.port(static["bus"], static["sign"].to_numpy())
    cost = read("marginal_cost") * nodes.weights
    own = nodes.add(nodes.prices[:, to_bus.nodes] * to_bus.gain - cost)
    endless = np.full(cost.shape, np.inf)
    ports = [to_bus, Port(to_bus.assets, own, -1.0)]
    write = partial(add_to, network, "Store", "p")
    burden = CYCLING_WEIGHT / 2 * network.snapshot_weightings[["stores"]].to_numpy()
    yield held(Flows(read("p"), -endless, endless, cost, ports, write, burden), movable)
    lower, upper = (limit(network, "Store", read(edge)) for edge in ("e_min_pu", "e_max_pu"))
    yield _level(network, "Store", "e", lower, upper, static["e_cyclic"].to_numpy(), own, nodes)


def storage_unit_flows(network: pypsa.Network, nodes: Nodes) -> Iterator[Flows]:
    static = network.storage_units
    if static.empty or not _has_durations(network):
        return
    read = partial(series, network, "StorageUnit")
    sign, assets = static["sign"].to_numpy(), np.arange(len(static))
    zero = np.zeros((len(network.snapshots), len(static)))
    efficiency = read("efficiency_dispatch")
    drawn = np.divide(1, efficiency, out=zero.copy(), where=efficiency > 0)
    # Each flow's upper limit, its cost, and what it puts into the bus and into the store.
    kinds = {
        "p_dispatch": (
            limit(network, "StorageUnit", read("p_max_pu")),
            *(read("marginal_cost") * nodes.weights, sign, -drawn),
        ),
        "p_store": (
            limit(network, "StorageUnit", -read("p_min_pu")),
            *(zero, -sign, read("efficiency_store")),
        ),
        "spill": (read("inflow").clip(0), read("spill_cost") * nodes.weights, 0 * sign, zero - 1),
    }
    price = nodes.prices[:, nodes.buses.get_indexer(static["bus"])]
    floor = zero - np.inf
    for attribute, (upper, cost, to_bus, to_store) in kinds.items():
        # A flow that could fill the store further, and does not, shows what its content is worth
        # at most. One that could empty it further shows what it is worth at least.
        now = read(attribute)
        room = np.where(to_store < 0, upper - now, now) > AT_LIMIT * upper.max(axis=0) + 1e-6
        worth = np.divide(cost - to_bus * price, to_store, out=zero.copy(), where=to_store != 0)
        floor = np.where(room & (to_store != 0), np.maximum(floor, worth), floor)
    full = limit(network, "StorageUnit", zero + static["max_hours"].to_numpy())
    cyclic = static["cyclic_state_of_charge"].to_numpy()
    own = nodes.add(_water_values(network, floor, full, cyclic, nodes))
    hours = network.snapshot_weightings[["stores"]].to_numpy()
    for attribute, (upper, cost, to_bus, to_store) in kinds.items():
        ports = [nodes.port(static["bus"], to_bus), Port(assets, own, to_store)]
        write = partial(_write_unit, network, attribute)
        burden = CYCLING_WEIGHT * hours * (attribute == "p_dispatch")
        flows = Flows(read(attribute), zero, upper, cost, ports, write, burden)
        yield held(flows, is_movable(network, "StorageUnit"))
    yield _level(network, "StorageUnit", "state_of_charge", zero, full, cyclic, own, nodes)


def _write_unit(network: pypsa.Network, attribute: str, change: Array) -> None:
    add_to(network, "StorageUnit", attribute, change)
    if attribute != "spill":
        add_to(network, "StorageUnit", "p", change if attribute == "p_dispatch" else -change)


def _has_durations(network: pypsa.Network) -> bool:
    return bool((network.snapshot_weightings["stores"] > 0).all())


def _carrying(network: pypsa.Network, component: str, nodes: Nodes) -> tuple[Array, Array, Array]:
    """What a unit of level takes from its own step, gives to the next one, and costs."""
    hours = network.snapshot_weightings[["stores"]].to_numpy()
    kept = (1 - series(network, component, "standing_loss")) ** hours / hours
    cost = series(network, component, "marginal_cost_storage") * nodes.weights
    return 1 / hours, np.roll(kept, -1, axis=0), cost


def _level(
    network: pypsa.Network,
    component: str,
    attribute: str,
    lower: Array,
    upper: Array,
    cyclic: Array,
    own: Array,
    nodes: Nodes,
) -> Flows:
    taken, given, cost = _carrying(network, component, nodes)
    given[-1] *= cyclic
    assets = np.arange(len(own))
    ports = [Port(assets, own, -taken), Port(assets, own, given, delay=1)]
    movable = np.tile(is_movable(network, component), (len(cost), 1))
    factors = network.carriers[list(primary_energy_limits(network)["carrier_attribute"])]
    counted = (
        network.components[component].static["carrier"].isin(factors.index[factors.any(axis=1)])
    )
    movable[-1] &= cyclic | ~counted.to_numpy()  # global constraints count what is left at the end
    write = partial(add_to, network, component, attribute)
    now = series(network, component, attribute)
    return held(Flows(now, lower, upper, cost, ports, write), movable)


def _water_values(
    network: pypsa.Network, floor: Array, full: Array, cyclic: Array, nodes: Nodes
) -> Array:
    """The shadow prices of the stores' balances, which PyPSA does not keep.

    They are the least that fit: what a store holds is worth at least as much in the next step
    unless it is empty, and in the step before unless it was full then.
    """
    taken, given, cost = _carrying(network, "StorageUnit", nodes)
    level = series(network, "StorageUnit", "state_of_charge")
    joined = given > 0
    joined[-1] &= cyclic
    holds = joined & (level > AT_LIMIT * full)
    has_room = joined & (level < (1 - AT_LIMIT) * full)
    given = np.where(joined, given, 1.0)
    value, steps = floor.copy(), len(floor)
    twice = [*range(steps)] * 2  # the last step leads to the first
    for step in twice:
        later = value[(step + 1) % steps]
        worth = (value[step] * taken[step] + cost[step]) / given[step]
        np.maximum(later, worth, out=later, where=holds[step])
    for step in reversed(twice):
        worth = (value[(step + 1) % steps] * given[step] - cost[step]) / taken[step]
        np.maximum(value[step], worth, out=value[step], where=has_room[step])
    return np.where(np.isfinite(value), value, 0.0)
