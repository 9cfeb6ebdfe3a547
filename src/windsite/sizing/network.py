"""The paper's capacity expansion model as a PyPSA network, in MW and EUR."""

import pandas as pd
import pypsa
import xarray as xr

from windsite.config.sizing import Model
from windsite.sizing import generators, storage
from windsite.sizing.adequacy import reserve_rows
from windsite.sizing.components import EXISTING, add, named
from windsite.sizing.transmission import add_corridors
from windsite.solver.capacity_rows import set_capacity_rows
from windsite.system.inputs import SystemInputs

CO2_CAP = "co2_cap"
T_PER_MT = 1e6
RATINGS = {"Generator": "p_nom", "StorageUnit": "p_nom", "Link": "p_nom", "Store": "e_nom"}
NEGLIGIBLE_MW = 1e-3


def build_network(
    inputs: SystemInputs,
    sites: pd.DataFrame,
    capacity_factor: xr.DataArray,
    settings: Model,
    capex_factor: float = 1.0,
) -> pypsa.Network:
    """The system to be sized over the steps of `inputs`.

    `sites` is indexed by site and has country, potential_mw and legacy_mw. `capacity_factor`
    (site, time) may hold further sites and times.
    """
    network = pypsa.Network()
    network.set_snapshots(inputs.snapshots.rename("snapshot"))
    network.snapshot_weightings.loc[:, :] = float(inputs.step_hours)
    countries = inputs.countries.index
    position = inputs.countries[["lon", "lat"]].fillna(0.0)
    add(network, "Bus", countries, carrier="AC", x=position["lon"], y=position["lat"])
    add(network, "Load", named(countries, "load"), bus=countries, p_set=inputs.load_mw[countries])

    chosen = capacity_factor.sel(site=list(sites.index), time=inputs.snapshots.to_numpy())
    availability = pd.DataFrame(chosen.transpose("time", "site").to_numpy())
    generators.add_offshore(network, inputs, sites, availability, settings, capex_factor)
    generators.add_fixed_renewables(network, inputs)
    generators.add_thermal(network, inputs, settings)
    if settings.shedding_eur_per_mwh is not None:
        generators.add_shedding(network, inputs, settings.shedding_eur_per_mwh)
    storage.add_reservoirs(network, inputs, settings)
    storage.add_pumped_storage(network, inputs, settings)

    rows = reserve_rows(network, inputs.load_mw, settings)
    if "battery" in settings.build:
        rows += storage.add_batteries(network, inputs, settings)
    rows += add_corridors(network, inputs, settings)
    set_capacity_rows(network, rows)
    _add_carriers(network, inputs)
    if (cap_t := co2_cap_t(inputs, settings)) is not None:
        add(
            network,
            "GlobalConstraint",
            pd.Index([CO2_CAP]),
            type="primary_energy",
            carrier_attribute="co2_emissions",
            sense="<=",
            constant=cap_t,
        )
    return network


def co2_cap_t(inputs: SystemInputs, settings: Model) -> float | None:
    if settings.co2_reduction is None:
        return None
    yearly_t = (1 - settings.co2_reduction) * inputs.countries["co2_1990_mt"].sum() * T_PER_MT
    return float(yearly_t * inputs.years)


def _add_carriers(network: pypsa.Network, inputs: SystemInputs) -> None:
    used = {c for name in ("Bus", *RATINGS) for c in network.components[name].static["carrier"]}
    carriers = pd.Index(sorted(used))
    emissions = [inputs.costs.values.get((carrier, "co2"), 0.0) for carrier in carriers]
    add(network, "Carrier", carriers, co2_emissions=emissions)


def fix_design(network: pypsa.Network, design: pypsa.Network) -> None:
    """Give `network` the capacities that were found for `design`, and leave only operation.

    The reserve margin and the CO2 cap are planning rules, so they go: a cap would be met by
    shedding load, and would hide the emissions that the run is meant to show.
    """
    for component, rating in RATINGS.items():
        assets = network.components[component].static
        sized = assets.index[assets[f"{rating}_extendable"]]
        if sized.empty:
            continue
        found = design.components[component].static.loc[sized, f"{rating}_opt"]
        existing = assets.loc[sized, EXISTING]
        assets.loc[sized, rating] = found.where(found > existing + NEGLIGIBLE_MW, existing)
        assets.loc[sized, f"{rating}_extendable"] = False
    set_capacity_rows(network, [])
    if CO2_CAP in network.global_constraints.index:
        network.remove("GlobalConstraint", CO2_CAP)
