"""The constraints that PyPSA-Eur's solve script adds to a network, and that its files lack.

Without them a battery's discharger and the way back of a lossy cable cost nothing, and grow without
limit. Assets are recognised by the names and carriers that PyPSA-Eur gives them.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import pypsa

from windsite.common.notes import note
from windsite.errors import InputError
from windsite.network.constraints import CapacityRow, capacity_rows, set_capacity_rows

PREFIX = "PyPSA-Eur: "
"""Starts the name of each row that is made here."""
HEAT_TANKS = "water tanks|water pits"
HEAT_STORES = f"{HEAT_TANKS}|aquifer thermal energy storage"
# PyPSA-Eur's defaults, for a network that does not carry its config in `meta`.
SOLAR_MW_PER_KM2 = {"solar": 5.1, "solar-hsat": 4.43}
H2_CAPACITY_PER_CH4 = 0.6


def add_pypsa_eur_constraints(network: pypsa.Network) -> None:
    """Store the script's ties as capacity rows, and make its cap on the atmosphere hold."""
    remove_pypsa_eur_ties(network)
    if network.has_scenarios:
        if _ties(network.get_scenario(network.scenarios[0])):
            note("Warning: PyPSA-Eur's ties cannot be applied to a network with scenarios.")
        return
    if ties := _ties(network):
        added = [replace(row, name=PREFIX + row.name) for rows in ties.values() for row in rows]
        set_capacity_rows(network, capacity_rows(network) + added)
        note(
            "The ties that PyPSA-Eur's solve script adds are applied: "
            f"{'; '.join(f'{kind} ({len(rows)})' for kind, rows in ties.items())}."
        )
    limits = network.global_constraints
    for name in limits.index[limits["type"] == "co2_atmosphere"]:
        _limit_the_atmosphere(network, name)


def remove_pypsa_eur_ties(network: pypsa.Network) -> None:
    """Forget the ties that an earlier solve stored."""
    if rows := capacity_rows(network):
        set_capacity_rows(network, [row for row in rows if not row.name.startswith(PREFIX)])


def _ties(network: pypsa.Network) -> dict[str, list[CapacityRow]]:
    """By kind. Assets that a stored row ties already, as in the built-in system, keep that row."""
    tied = [_assets_of(row) for row in capacity_rows(network)]
    kinds = {
        "a battery's charger and discharger have one rating": _chargers(network, "battery"),
        "both directions of a lossy link have one rating": _lossy_pairs(network),
        "fixed and tracking solar share their land": _solar_land(network),
        "a heat store's charger and discharger have one rating": _chargers(network, HEAT_STORES),
        "a heat store has a fixed ratio of energy to power": _heat_store_hours(network),
        "a retrofitted hydrogen pipeline replaces a gas pipeline": _retrofitted_pipes(network),
        "a geothermal reservoir is no larger than its well": _geothermal_reservoirs(network),
    }
    new = {kind: [r for r in rows if _assets_of(r) not in tied] for kind, rows in kinds.items()}
    return {kind: rows for kind, rows in new.items() if rows}


def _assets_of(row: CapacityRow) -> set[tuple[str, str]]:
    return {(component, name) for component, names in row.terms.items() for name in names}


def _extendable(network: pypsa.Network, component: str) -> pd.DataFrame:
    assets = network.components[component]
    return assets.static[assets.static.index.isin(assets.extendables) & assets.static["active"]]


def _has_partner(name: str, partner: str, partners: pd.DataFrame) -> bool:
    if partner not in partners.index:
        note(f"Warning: '{name}' has no extendable '{partner}', so its capacity is not tied.")
    return partner in partners.index


def _chargers(network: pypsa.Network, stores: str) -> Iterator[CapacityRow]:
    """A link is rated at its input, so the discharger counts with its efficiency."""
    links = _extendable(network, "Link")
    for name in links.filter(regex=f"(?:{stores}) discharger", axis=0).index:
        if _has_partner(name, charger := name.replace(" discharger", " charger"), links):
            terms = {charger: 1.0, name: -float(links.at[name, "efficiency"])}
            yield CapacityRow(f"{charger} rating", {"Link": terms}, "==", 0.0)


def _is_reversed(links: pd.DataFrame) -> pd.Series:
    # In a file, the column may have become numbers or text.
    flags = links.reindex(columns=["reversed"])["reversed"]
    return flags.astype(str).isin(["True", "1", "1.0"])


def _lossy_pairs(network: pypsa.Network) -> Iterator[CapacityRow]:
    links = _extendable(network, "Link")
    for name in links.index[_is_reversed(links)]:
        forward = name.replace("-reversed", "")
        if _has_partner(name, forward, links[~_is_reversed(links)]):
            yield CapacityRow(f"{name} rating", {"Link": {name: 1.0, forward: -1.0}}, "==", 0.0)


def _solar_land(network: pypsa.Network) -> Iterator[CapacityRow]:
    """At each bus, both kinds together must fit on the land that `solar` alone could fill."""
    config = network.meta.get("renewable", {})
    fixed_density, tracking_density = (
        config.get(carrier, {}).get("capacity_per_sqkm", default)
        for carrier, default in SOLAR_MW_PER_KM2.items()
    )
    land = {"solar": 1.0, "solar-hsat": fixed_density / tracking_density}
    tracking_mw = network.generators.query("carrier == 'solar-hsat'").groupby("bus")["p_nom"].sum()
    generators = _extendable(network, "Generator")
    for bus, solar in generators[generators["carrier"].isin(list(land))].groupby("bus"):
        potential_mw = solar.loc[solar["carrier"] == "solar", "p_nom_max"].sum()
        if solar["carrier"].nunique() == 2 and np.isfinite(potential_mw):
            left_mw = max(potential_mw - tracking_mw[bus] * land["solar-hsat"], 0.0)
            terms = {"Generator": solar["carrier"].map(land).to_dict()}
            yield CapacityRow(f"{bus} solar land", terms, "<=", float(left_mw))


def _heat_store_hours(network: pypsa.Network) -> Iterator[CapacityRow]:
    chargers = _extendable(network, "Link").filter(regex=f"(?:{HEAT_TANKS}) charger", axis=0)
    stores = _extendable(network, "Store")
    for name, hours in chargers.get("energy to power ratio", pd.Series()).dropna().items():
        if _has_partner(str(name), store := str(name).replace(" charger", ""), stores):
            terms = {"Store": {store: 1.0}, "Link": {str(name): -float(hours)}}
            yield CapacityRow(f"{store} hours", terms, "==", 0.0)


def _retrofitted_pipes(network: pypsa.Network) -> Iterator[CapacityRow]:
    links = _extendable(network, "Link")
    links = links[~_is_reversed(links)]
    gas_pipes = links[links["carrier"] == "gas pipeline"]
    if gas_pipes.empty:
        return
    ratio = network.meta.get("sector", {}).get("H2_retrofit_capacity_per_CH4", H2_CAPACITY_PER_CH4)
    for name in links.index[links["carrier"] == "H2 pipeline retrofitted"]:
        pipe = name.replace("H2 pipeline retrofitted", "gas pipeline")
        if pipe not in gas_pipes.index:  # with myopic foresight, a name ends in its build year
            pipe = pipe.rpartition("-")[0]
        if _has_partner(name, pipe, gas_pipes):
            terms, existing_mw = {pipe: 1.0, name: 1 / ratio}, float(gas_pipes.at[pipe, "p_nom"])
            yield CapacityRow(f"{pipe} retrofit", {"Link": terms}, "==", existing_mw)


def _geothermal_reservoirs(network: pypsa.Network) -> Iterator[CapacityRow]:
    wells = _extendable(network, "Link").query("carrier == 'geothermal heat'")
    reservoirs = _extendable(network, "StorageUnit").query("carrier == 'geothermal heat'")
    for name, bus in reservoirs["bus"].items():
        if feeding := dict.fromkeys(wells.index[wells["bus1"] == bus], -1.0):
            terms = {"StorageUnit": {str(name): 1.0}, "Link": feeding}
            yield CapacityRow(f"{name} rating", terms, "<=", 0.0)


def _limit_the_atmosphere(network: pypsa.Network, name: str) -> None:
    """PyPSA-Eur caps the last level of its CO2 store. PyPSA's `primary_energy` can say the same."""
    limit = network.global_constraints.loc[name]
    factors = network.carriers[limit["carrier_attribute"]]
    stores = network.stores["bus"].map(network.buses["carrier"]).map(factors).fillna(0)
    counted = stores.index[(stores != 0) & ~network.stores["e_cyclic"]]
    emitters = network.generators["carrier"].map(factors).fillna(0) != 0
    if counted.empty or (stores[counted] != -1).any() or emitters.any():
        raise InputError(
            f"The global constraint '{name}' is of the type co2_atmosphere, which "
            "plain PyPSA ignores. Restate it as a primary_energy constraint, or remove it."
        )
    network.stores.loc[counted, "carrier"] = network.stores["bus"].map(network.buses["carrier"])
    network.global_constraints.loc[name, "type"] = "primary_energy"
    network.global_constraints.loc[name, "constant"] -= network.stores["e_initial"][counted].sum()
    note(f"The global constraint '{name}' (co2_atmosphere) holds, as a primary_energy constraint.")
