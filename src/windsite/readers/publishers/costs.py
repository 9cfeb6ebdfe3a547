"""The names in PyPSA's technology-data. They are compared in lower case."""

# Each of our technologies, and the published ones that give its values, best first.
TECHNOLOGIES = {
    "offshore": ("offwind",),
    "onshore": ("onwind",),
    "pv_utility": ("solar-utility", "solar"),
    "pv_distributed": ("solar-rooftop", "solar"),
    "reservoir": ("hydro",),
    "battery_power": ("battery inverter",),
    "battery_energy": ("battery storage",),
    "AC": ("hvac overhead",),
    "DC": ("hvdc submarine",),
    **{
        f"offshore_{current}_{ours}": (f"offwind-{current}-{theirs}",)
        for current in ("ac", "dc")
        for ours, theirs in {
            "station": "station",
            "sea_cable": "connection-submarine",
            "land_cable": "connection-underground",
        }.items()
    },
}
FUELS = {"OCGT": "gas", "CCGT": "gas", "nuclear": "uranium"}
"""These give only the price and the emissions."""
PARAMETERS = {"capex": "investment", "co2": "co2 intensity"}
OTHERS = ("investment", "fom", "vom", "lifetime", "efficiency", "discount rate")
"""Parameters that are no misspelling, even where the model has no use for them."""
ROUND_TRIP = ("PHS", "battery inverter")
"""Their efficiency is for the way in and out together, and ours is for each way."""
UNITS = {"tCO2/MWth": "t/MWh_th", "per unit charge/discharge": "1"}
"""What the units of older releases mean. An efficiency in our own unit is for each way."""
REMARKS = {
    "offwind": "offwind's investment leaves out the grid connection, which only "
    "model.site_costs: by_site adds",
    "hvdc submarine": "DC links are priced as HVDC submarine, without converters",
}
