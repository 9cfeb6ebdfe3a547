"""The cost table, turned into the EUR and MW that PyPSA works in."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from windsite.errors import raise_problems
from windsite.readers.costs import own_values, unknown_entry

BUNDLED_COSTS = Path(__file__).parent / "data" / "costs.csv"
OUTLOOK_COSTS = BUNDLED_COSTS.with_name("outlook_costs.csv")
EUR_PER_MW_IN_MEUR_PER_GW = 1000
SHARES = ("efficiency", "min_level", "standing_loss", "sea_share")
ABOVE_ZERO = ("efficiency", "lifetime")


@dataclass(frozen=True)
class Costs:
    values: Mapping[tuple[str, str], float]
    """By technology and parameter, in the units of the bundled table."""
    planning_year: int | None = None
    """The year whose bundled values the user's changes start from."""

    @classmethod
    def build(
        cls,
        own_table: pd.DataFrame | None = None,
        overrides: Mapping[str, Mapping[str, float]] | None = None,
        planning_year: int | None = None,
    ) -> "Costs":
        """The bundled table, the planning year's values, the user's rows, then the config's."""
        bundled = pd.read_csv(BUNDLED_COSTS, index_col=["technology", "parameter"])
        values = bundled["value"].astype(float).to_dict()
        if planning_year:
            outlook = pd.read_csv(OUTLOOK_COSTS, index_col=["technology", "parameter"])
            values |= outlook[str(planning_year)].to_dict()
        spelling = {(t.lower(), p): (t, p) for t, p in values}
        own, problems = ({}, []) if own_table is None else own_values(own_table, bundled)
        changes = [(place, *key, value) for key, (value, place) in own.items()] + [
            ("model.costs", technology, parameter, value)
            for technology, row in (overrides or {}).items()
            for parameter, value in row.items()
        ]
        for place, technology, parameter, value in changes:
            if (key := spelling.get((technology.lower(), parameter.lower()))) is None:
                problems.append(f"{place}: {unknown_entry(technology, parameter, values)}")
            elif fault := _fault(key[1], value):
                problems.append(f"{place}: {technology} {parameter} {fault}.")
            else:
                values[key] = float(value)
        raise_problems(problems)
        return cls(values, planning_year)

    def __getitem__(self, key: tuple[str, str]) -> float:
        return self.values[key]

    def fixed_eur_per_mw_year(self, technology: str) -> float:
        """Per MWh for battery energy, and per km as well for links."""
        return self[technology, "fom"] * EUR_PER_MW_IN_MEUR_PER_GW

    def new_eur_per_mw_year(self, technology: str, discount_rate: float) -> float:
        years = self[technology, "lifetime"]
        annuity = (
            discount_rate / (1 - (1 + discount_rate) ** -years) if discount_rate else 1 / years
        )
        investment = self[technology, "capex"] * EUR_PER_MW_IN_MEUR_PER_GW
        return investment * annuity + self.fixed_eur_per_mw_year(technology)

    def vom_eur_per_mwh(self, technology: str) -> float:
        return self[technology, "vom"] * EUR_PER_MW_IN_MEUR_PER_GW

    def thermal_eur_per_mwh(self, technology: str, co2_price_eur_per_t: float) -> float:
        fuel = self[technology, "fuel"] + co2_price_eur_per_t * self[technology, "co2"]
        return self.vom_eur_per_mwh(technology) + fuel / self[technology, "efficiency"]


def _fault(parameter: str, value: float) -> str | None:
    if math.isnan(value):
        return "is empty"
    if not 0 <= value < float("inf") or (parameter in ABOVE_ZERO and value == 0):
        return f"cannot be {value:g}"
    if parameter in SHARES and value > 1:
        return f"is {value:g}, but is a share between 0 and 1"
    return None
