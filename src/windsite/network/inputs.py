"""What the sizing model needs to know of the power system."""

from dataclasses import dataclass, replace

import pandas as pd
import xarray as xr

from windsite.common.period import HOURS_PER_YEAR, Period
from windsite.costs import Costs

SERIES_UNITS = {"load_mw": "MW", "onshore": "1", "pv": "1", "ror": "1", "inflow_mw": "MW"}
LINK_COLUMNS = ["bus0", "bus1", "carrier", "capacity_mw", "length_km"]
PLANT_COLUMNS = [
    "nuclear_mw",
    "onshore_mw",
    "pv_utility_mw",
    "pv_distributed_mw",
    "ror_mw",
    "reservoir_mw",
    "reservoir_gwh",
    "phs_mw",
    "phs_gwh",
    "co2_1990_mt",
]


@dataclass(frozen=True)
class SystemInputs:
    """Series have a row per model step and a column per country."""

    countries: pd.DataFrame
    """By country: `PLANT_COLUMNS`, lon and lat."""
    links: pd.DataFrame
    load_mw: pd.DataFrame
    onshore: pd.DataFrame
    pv: pd.DataFrame
    ror: pd.DataFrame
    inflow_mw: pd.DataFrame
    step_hours: int
    costs: Costs

    @property
    def snapshots(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.load_mw.index)

    @property
    def years(self) -> float:
        """Length of the horizon. Yearly costs and the CO2 cap are scaled by it."""
        return len(self.load_mw) * self.step_hours / HOURS_PER_YEAR

    def during(self, period: Period) -> "SystemInputs":
        times = period.times(self.step_hours)
        return replace(self, **{name: getattr(self, name).loc[times] for name in SERIES_UNITS})

    def to_dataset(self) -> xr.Dataset:
        """All but the costs, which are stored apart so that changing one rebuilds nothing here."""
        series = {
            name: (("time", "country"), getattr(self, name).to_numpy(), {"units": units})
            for name, units in SERIES_UNITS.items()
        }
        links = {
            f"link_{name}": ("link", self.links[name].to_numpy(float if "_" in name else str))
            for name in LINK_COLUMNS
        }
        return xr.Dataset(
            series | links | {name: ("country", column) for name, column in self.countries.items()},
            coords={"time": self.snapshots.to_numpy(), "country": list(self.countries.index)},
            attrs={"step_hours": self.step_hours},
        )

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset, costs: Costs) -> "SystemInputs":
        return cls(
            countries=dataset[[*PLANT_COLUMNS, "lon", "lat"]].to_dataframe(),
            links=pd.DataFrame({name: dataset[f"link_{name}"].values for name in LINK_COLUMNS}),
            step_hours=int(dataset.attrs["step_hours"]),
            costs=costs,
            **{name: pd.DataFrame(dataset[name].to_pandas()) for name in SERIES_UNITS},
        )
