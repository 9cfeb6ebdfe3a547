"""The existing plant of each country: the bundled facts, then the user's."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from windsite.common.notes import note
from windsite.network.inputs import PLANT_COLUMNS

BUNDLED_COUNTRIES = Path(__file__).parents[1] / "data" / "countries.csv"
UTILITY_SHARE_OF_PV = 45.52 / (45.52 + 77.69)  # the paper's totals
DEFAULT_FLOOD_QUANTILE = 0.9
GENERATION = "hydro_generation_gwh_per_year"
COLUMNS = [*PLANT_COLUMNS, GENERATION, "flood_quantile", "lon", "lat"]


def plant_table(
    countries: Sequence[str],
    own: pd.DataFrame | None,
    hydro_plants: pd.DataFrame | None,
) -> pd.DataFrame:
    """By country. The position, 1990 emissions and hydro generation may still be missing."""
    bundled = pd.read_csv(BUNDLED_COUNTRIES, index_col="country", keep_default_na=False)
    table = _split_pv(bundled).reindex(index=countries, columns=COLUMNS).astype(float)
    if own is not None:
        table.update(_split_pv(own))
        if left_out := [c for c in countries if c not in own.index and c in bundled.index]:
            note(f"inputs.capacities has no row for {', '.join(left_out)}: bundled values apply.")
    if unknown := list(table.index[table[PLANT_COLUMNS].isna().all(axis=1)]):
        note(f"No existing plant is known in {', '.join(unknown)} (inputs.capacities).")
    if hydro_plants is not None:
        power = hydro_plants.pivot_table("capacity_mw", "country", "type", aggfunc="sum")
        table.update(power.reindex(columns=["ror", "reservoir", "phs"]).fillna(0).add_suffix("_mw"))
    defaults = {column: 0.0 for column in PLANT_COLUMNS if column != "co2_1990_mt"}
    return table.fillna(defaults | {"flood_quantile": DEFAULT_FLOOD_QUANTILE})


def plant_problems(plant: pd.DataFrame, needs_co2: bool) -> Iterator[str]:
    for country in plant.index[plant["co2_1990_mt"].isna() & needs_co2]:
        yield (
            f"{country} has no 1990 emissions, which the CO2 cap needs. Give co2_1990_mt in "
            "inputs.capacities, or set model.co2_reduction to null."
        )
    for country in plant.index[plant[GENERATION].isna() & (plant["reservoir_mw"] > 0)]:
        yield f"{country} has reservoirs: give its {GENERATION} in inputs.capacities."


def _split_pv(table: pd.DataFrame) -> pd.DataFrame:
    """Share out `pv_mw` where the two kinds are not both given."""
    if "pv_mw" not in table:
        return table
    kinds = table.reindex(columns=["pv_utility_mw", "pv_distributed_mw"])
    rest = (table["pv_mw"] - kinds["pv_distributed_mw"]).clip(lower=0)
    utility = kinds["pv_utility_mw"].fillna(rest).fillna(table["pv_mw"] * UTILITY_SHARE_OF_PV)
    distributed = kinds["pv_distributed_mw"].fillna((table["pv_mw"] - utility).clip(lower=0))
    return table.assign(pv_utility_mw=utility, pv_distributed_mw=distributed)
