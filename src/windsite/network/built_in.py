"""The paper's power system as a PyPSA network, in MW and EUR, with one bus for each country."""

import pandas as pd
import pypsa

from windsite.common.network_outline import WHOLE_COUNTRIES_KEY
from windsite.config.sizing import Model
from windsite.network import generators, storage
from windsite.network.capacity_rows import set_capacity_rows
from windsite.network.components import RATINGS, add, named
from windsite.network.inputs import SystemInputs
from windsite.network.policy import add_policy
from windsite.network.transmission import add_corridors


def built_in_network(inputs: SystemInputs, settings: Model) -> pypsa.Network:
    """Over the steps of `inputs`, with no offshore wind."""
    network = pypsa.Network()
    network.set_snapshots(inputs.snapshots.rename("snapshot"))
    network.snapshot_weightings.loc[:, :] = float(inputs.step_hours)
    network.meta[WHOLE_COUNTRIES_KEY] = True
    countries = inputs.countries.index
    position = inputs.countries[["lon", "lat"]].fillna(0.0)
    add(network, "Bus", countries, carrier="AC", x=position["lon"], y=position["lat"])
    add(network, "Load", named(countries, "load"), bus=countries, p_set=inputs.load_mw[countries])

    generators.add_fixed_renewables(network, inputs)
    generators.add_thermal(network, inputs, settings)
    storage.add_reservoirs(network, inputs, settings)
    storage.add_pumped_storage(network, inputs, settings)
    rows = storage.add_batteries(network, inputs, settings) if "battery" in settings.build else []
    set_capacity_rows(network, rows + add_corridors(network, inputs, settings))
    batteries = pd.Series(countries, named(countries, "battery"))
    network.buses["country"] = pd.concat([countries.to_series(), batteries])
    _add_carriers(network, inputs)
    add_policy(network, settings, inputs.countries["co2_1990_mt"])
    return network


def _add_carriers(network: pypsa.Network, inputs: SystemInputs) -> None:
    used = {
        c for name in ("Bus", *RATINGS) for c in network.components[name].static.get("carrier", ())
    }
    carriers = pd.Index(sorted(used))
    emissions = [inputs.costs.values.get((carrier, "co2"), 0.0) for carrier in carriers]
    add(network, "Carrier", carriers, co2_emissions=emissions)
