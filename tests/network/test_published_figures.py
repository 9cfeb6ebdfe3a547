"""The figures of the paper that need no weather, from the paper's own inputs."""

import pandas as pd
import pytest

from windsite.config.load import validate
from windsite.config.sections import Potential
from windsite.costs import Costs
from windsite.io.tables.options import InputFile
from windsite.network.inputs import BUNDLED_COUNTRIES, bundled_corridors, plant_table
from windsite.readers.plants import read_hydro_plants
from windsite.siting.comp.cover import threshold_count
from windsite.siting.national import site_counts

COUNTRIES = list(pd.read_csv(BUNDLED_COUNTRIES, keep_default_na=False)["country"])
# Radu et al., Table 1: candidates, legacy sites, k-tilde, k. LT and LV the right way round.
TABLE_1 = {
    "GB": (700, 39, 61, 61), "NL": (102, 8, 46, 46), "FR": (231, 7, 43, 43), "DE": (81, 17, 28, 28),
    "DK": (119, 15, 27, 27), "NO": (187, 1, 23, 23), "PL": (51, 10, 22, 22), "IE": (219, 5, 17, 17),
    "IT": (112, 2, 16, 16), "SE": (254, 9, 16, 16), "FI": (128, 5, 12, 12), "ES": (77, 0, 10, 10),
    "GR": (39, 11, 8, 11), "PT": (17, 1, 7, 7), "BE": (4, 2, 5, 4), "LT": (8, 1, 4, 4),
    "LV": (49, 0, 3, 3), "EE": (47, 2, 1, 2), "HR": (47, 0, 1, 1),
}  # fmt: skip


def test_table_1():
    rows = [(c, i < legacy) for c, (total, legacy, *_) in TABLE_1.items() for i in range(total)]
    candidates = pd.DataFrame(rows, columns=["country", "legacy"])
    counts = site_counts(candidates, validate({"countries": COUNTRIES}).targets_gw, Potential(), {})
    assert {c: tuple(row) for c, row in counts.drop(columns="target_gw").iterrows()} == TABLE_1
    assert counts.sum().tolist() == [450, 2472, 135, 350, 353]
    assert threshold_count(0.5, 353) == 177


@pytest.mark.parametrize(
    ("technology", "new_gw", "printed_beur"),
    [
        ("OCGT", 291.3, 106.6),
        ("OCGT", 288.4, 105.6),
        ("CCGT", 36.4, 17.4),
        ("CCGT", 36.6, 17.5),
        ("offshore", 435.7 - 99.14, 418.5),  # the paper prints 420.6
    ],
)
def test_ten_year_capex(technology, new_gw, printed_beur):
    costs = Costs.build(overrides={"OCGT": {"lifetime": 25}, "CCGT": {"lifetime": 25}})
    beur = new_gw * 1000 * costs.new_eur_per_mw_year(technology, 0) * 10 / 1e9
    assert beur == pytest.approx(printed_beur, abs=0.1)


def test_bundled_totals():
    total_gw = plant_table(COUNTRIES, None, None).sum() / 1000
    hydro_and_nuclear = total_gw[["ror_mw", "reservoir_mw", "phs_mw", "nuclear_mw"]]
    assert hydro_and_nuclear.tolist() == pytest.approx([33.52, 98.12, 54.54, 61.55], abs=0.01)
    links = bundled_corridors()
    assert (len(COUNTRIES), len(links), (links["capacity_mw"] == 0).sum()) == (28, 59, 3)
    assert links.groupby("carrier")["capacity_mw"].sum()["AC"] / 1000 == pytest.approx(
        100.61, abs=0.005
    )


def test_real_hydro_plants_add_up_to_the_papers_totals(real_data):
    plants = read_hydro_plants(InputFile(path=str(real_data / "system/hydro_plants.csv")))
    power = ["ror_mw", "reservoir_mw", "phs_mw"]
    nothing = pd.DataFrame(0.0, COUNTRIES, power)
    total_gw = plant_table(COUNTRIES, nothing, plants)[power].sum() / 1000
    assert total_gw.tolist() == pytest.approx([33.5, 98.1, 54.5], abs=0.05)
