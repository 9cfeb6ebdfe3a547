"""Names and colours for the carriers of a sized network, which PyPSA's plots and statistics use."""

import pypsa

STYLES = {
    "offshore": ("Offshore wind", "#3d3a6b"),
    "onshore": ("Onshore wind", "#a9cde6"),
    "pv_utility": ("Utility PV", "#c9a227"),
    "pv_distributed": ("Distributed PV", "#ecd37a"),
    "ror": ("Run-of-river", "#7fb5a8"),
    "reservoir": ("Reservoir", "#44808a"),
    "phs": ("Pumped hydro", "#2f4f5f"),
    "nuclear": ("Nuclear", "#7a5a44"),
    "ocgt": ("Open-cycle gas", "#e3b5c4"),
    "ccgt": ("Combined-cycle gas", "#9c4463"),
    "battery": ("Battery", "#b8b070"),
    "battery_power": ("Battery inverter", "#ddd5a0"),
    "battery_energy": ("Battery storage", "#8f8850"),
    "ac": ("AC", "#882255"),
    "dc": ("DC", "#44aacc"),
    "offshore_dc": ("Hub cable", "#00897b"),
    "shedding": ("Shed load", "#111111"),
}


def style_carriers(network: pypsa.Network) -> None:
    """Fill the names and colours that are blank. Those that a user's network has are kept."""
    carriers = network.carriers
    for carrier in carriers.index:
        style = STYLES.get(carrier.lower(), (carrier, ""))
        for column, value in zip(("nice_name", "color"), style, strict=True):
            carriers.loc[carrier, column] = carriers.loc[carrier, column] or value
    network.components["Carrier"].assign_colors()
