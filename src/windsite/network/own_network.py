"""A user's PyPSA network, made ready to take our sites."""

from collections.abc import Collection
from pathlib import Path

import pandas as pd
import pypsa

from windsite.common.names import bus_name
from windsite.common.notes import note
from windsite.config.sections import Model
from windsite.errors import InputError, raise_problems
from windsite.network.components import OFFSHORE
from windsite.network.existing_offshore import add_standing
from windsite.network.horizon import years_of
from windsite.network.inputs import plant_table
from windsite.network.network_file import open_network
from windsite.network.policy import add_policy
from windsite.network.topology import countries_of

OWN_OFFSHORE_COST_KEY = "windsite_replaced_eur_per_mw_year"
OFFSHORE_CARRIERS = f"offwind.*|{OFFSHORE}"
PLAIN_CONSTRAINTS = (
    "primary_energy",
    "operational_limit",
    "tech_capacity_expansion_limit",
    "transmission_expansion_cost_limit",
    "transmission_volume_expansion_limit",
)


def own_network(path: Path, countries: Collection[str], settings: Model) -> pypsa.Network:
    """Of its offshore wind in `countries`, only what exists is kept."""
    network = open_network(path)
    network.buses["country"] = countries_of(network).map(bus_name)
    _check_constraints(network)
    _give_way(network, countries)
    add_policy(network, settings, _emissions_1990_mt(network, settings))
    return network


def _check_constraints(network: pypsa.Network) -> None:
    limits = network.global_constraints
    for name in limits.index[~limits["type"].isin(PLAIN_CONSTRAINTS)]:
        if limits.loc[name, "type"] == "co2_atmosphere":
            _limit_the_atmosphere(network, name)
        else:
            note(
                f"The global constraint '{name}' is of the type '{limits.loc[name, 'type']}', "
                "which only your own solve script knows. It does not hold here."
            )
    raise_problems(
        f"inputs.network: the global constraint '{name}' limits offshore wind, whose generators "
        "give way to the sites. Remove it, and use siting.targets_gw."
        for name in limits.index[limits["carrier_attribute"].str.fullmatch(OFFSHORE_CARRIERS)]
    )


def _limit_the_atmosphere(network: pypsa.Network, name: str) -> None:
    """PyPSA-Eur caps the last level of its CO2 store. PyPSA's `primary_energy` can say the same."""
    limit = network.global_constraints.loc[name]
    factors = network.carriers[limit["carrier_attribute"]]
    stores = network.stores["bus"].map(network.buses["carrier"]).map(factors).fillna(0)
    counted = stores.index[(stores != 0) & ~network.stores["e_cyclic"]]
    emitters = network.generators["carrier"].map(factors).fillna(0) != 0
    if counted.empty or (stores[counted] != -1).any() or emitters.any():
        raise InputError(
            f"inputs.network: the global constraint '{name}' is of the type co2_atmosphere, which "
            "plain PyPSA ignores. Restate it as a primary_energy constraint, or remove it."
        )
    network.stores.loc[counted, "carrier"] = network.stores["bus"].map(network.buses["carrier"])
    network.global_constraints.loc[name, "type"] = "primary_energy"
    network.global_constraints.loc[name, "constant"] -= network.stores["e_initial"][counted].sum()
    note(f"The global constraint '{name}' (co2_atmosphere) holds, as a primary_energy constraint.")


def _give_way(network: pypsa.Network, countries: Collection[str]) -> None:
    generators = network.generators
    offshore = generators[generators["carrier"].str.fullmatch(OFFSHORE_CARRIERS)]
    inside = offshore["bus"].map(network.buses["country"]).isin(countries)
    if not inside.all():
        note(
            f"{(~inside).sum()} offshore generators outside the study's countries stay as they are."
        )
    unknown = set(generators["carrier"]) - set(offshore["carrier"])
    if alike := sorted(name for name in unknown if "offshore" in name.lower()):
        note(f"Only offwind* generators give way to the sites. Those of {', '.join(alike)} stay.")
    offshore = offshore[inside]
    if offshore.empty:
        return
    extendable = offshore["p_nom_extendable"]
    standing_mw = offshore["p_nom"].clip(lower=offshore["p_nom_min"] * extendable)
    standing_mw *= offshore["active"]
    output = network.get_switchable_as_dense("Generator", "p_max_pu")[offshore.index]
    if extendable.any():
        cost = network.components["Generator"].periodized_cost.to_pandas()[offshore.index]
        network.meta[OWN_OFFSHORE_COST_KEY] = float(cost[extendable].min() / years_of(network))
    network.remove("Generator", offshore.index)
    add_standing(network, offshore.assign(legacy_mw=standing_mw), output)
    note(
        f"The network's {len(offshore)} offshore generators "
        f"({', '.join(sorted(set(offshore['carrier'])))}) give way to the sites. "
        f"They hold {standing_mw.sum():,.0f} MW of existing capacity, which stays in the system."
    )


def _emissions_1990_mt(network: pypsa.Network, settings: Model) -> pd.Series:
    if settings.co2_reduction is None:
        return pd.Series(dtype=float)
    countries = sorted(set(network.buses["country"]) - {""})
    emitted = plant_table(countries, None, None)["co2_1990_mt"]
    factors = network.generators["carrier"].map(network.carriers["co2_emissions"])
    if emitted.isna().any() or not (factors > 0).any():
        raise InputError(
            "model.co2_reduction needs the 1990 emissions of the power sector in each of the "
            "network's countries, and generators whose carrier has co2_emissions. Leave it out, "
            "and give the network its own global constraint."
        )
    return emitted
