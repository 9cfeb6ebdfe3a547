"""A user's PyPSA network, made ready to take our sites."""

from collections.abc import Collection
from pathlib import Path

import pandas as pd
import pypsa

from windsite.common.names import bus_name
from windsite.common.notes import note
from windsite.common.period import HOURS_PER_YEAR
from windsite.config.sections import Model
from windsite.errors import InputError, raise_problems
from windsite.network.components import OFFSHORE
from windsite.network.existing_offshore import OWN_NETWORK_KEY, add_existing_offshore
from windsite.network.horizon import years_of
from windsite.network.inputs import demand_factors, plant_table
from windsite.network.network_file import open_network
from windsite.network.policy import add_policy
from windsite.network.pypsa_eur import add_pypsa_eur_constraints
from windsite.network.topology import CONSUMING, countries_of, load_by_country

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
    network.meta[OWN_NETWORK_KEY] = True
    network.buses["country"] = countries_of(network).map(bus_name)
    add_pypsa_eur_constraints(network)
    _check_constraints(network)
    _remove_offshore_options(network, countries)
    if settings.demand_twh:
        _scale_load(network, settings.demand_twh)
    add_policy(network, settings, _emissions_1990_mt(network, settings))
    return network


def _check_constraints(network: pypsa.Network) -> None:
    limits = network.global_constraints
    for name in limits.index[~limits["type"].isin(PLAIN_CONSTRAINTS)]:
        note(
            f"The global constraint '{name}' is of the type '{limits.loc[name, 'type']}', "
            "which only your own solve script knows. It does not hold here."
        )
    raise_problems(
        f"inputs.network: the global constraint '{name}' limits offshore wind, whose generators "
        "are replaced by the sites. Remove it, and use siting.targets_gw."
        for name in limits.index[limits["carrier_attribute"].str.fullmatch(OFFSHORE_CARRIERS)]
    )


def _remove_offshore_options(network: pypsa.Network, countries: Collection[str]) -> None:
    """Replace the offshore generators in `countries` with the part of them that exists."""
    generators = network.generators
    offshore = generators[generators["carrier"].str.fullmatch(OFFSHORE_CARRIERS)]
    inside = offshore["bus"].map(network.buses["country"]).isin(countries)
    if not inside.all():
        note(
            f"{(~inside).sum()} offshore generators outside the study's countries stay as they are."
        )
    unknown = set(generators["carrier"]) - set(offshore["carrier"])
    if alike := sorted(name for name in unknown if "offshore" in name.lower()):
        note(f"Only offwind* generators are replaced by sites, so {', '.join(alike)} stay.")
    offshore = offshore[inside]
    if offshore.empty:
        return
    extendable = offshore["p_nom_extendable"]
    existing_mw = offshore["p_nom"].clip(lower=offshore["p_nom_min"] * extendable)
    existing_mw *= offshore["active"]
    output = network.get_switchable_as_dense("Generator", "p_max_pu")[offshore.index]
    if extendable.any():
        cost = network.components["Generator"].periodized_cost.to_pandas()[offshore.index]
        network.meta[OWN_OFFSHORE_COST_KEY] = float(cost[extendable].min() / years_of(network))
    network.remove("Generator", offshore.index)
    add_existing_offshore(network, offshore.assign(legacy_mw=existing_mw), output)
    note(
        f"The network's {len(offshore)} offshore generators "
        f"({', '.join(sorted(set(offshore['carrier'])))}) are replaced by the sites. "
        f"They hold {existing_mw.sum():,.0f} MW of existing capacity. Where the study lists more "
        "existing farms in a country, those take its place."
    )


def _scale_load(network: pypsa.Network, demand_twh: dict[str, float]) -> None:
    """Only the fixed electric load is scaled, and not the demand for heat or hydrogen."""
    hours, snapshots = network.snapshot_weightings["generators"], network.snapshots
    factors = demand_factors(hours @ load_by_country(network) / hours.sum(), demand_twh)
    if snapshots.month.nunique() < 12 and hours.sum() < HOURS_PER_YEAR:
        note(
            "Warning: the network's snapshots are only a part of a year. They get the mean of "
            "model.demand_twh, whatever their season."
        )
    buses = network.buses[network.buses["carrier"].isin(CONSUMING)]
    by_load = network.loads["bus"].map(buses["country"].map(factors)).fillna(1.0)
    network.loads["p_set"] *= by_load
    network.loads_t["p_set"] *= by_load[network.loads_t["p_set"].columns]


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
