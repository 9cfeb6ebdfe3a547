import geopandas as gpd
import pytest
import shapely

from windsite.common.notes import collect_notes
from windsite.config.sections import Potential, Screening
from windsite.errors import InputError
from windsite.io.tables.options import InputFile
from windsite.readers.geodata import read_geodata
from windsite.readers.plants import read_farms
from windsite.sites.bathymetry import read_bathymetry
from windsite.sites.geography import bus_positions, home_land, land_cells, read_outlines, read_zones
from windsite.sites.potential import add_potential
from windsite.sites.screening import screen_cells

HOME_ZONES = {
    "GB": 5696, "NL": 5668, "FR": 5677, "DE": 5669, "DK": 5674, "NO": 5686, "PL": 5687,
    "IE": 5681, "IT": 5682, "SE": 5694, "FI": 5676, "ES": 5693, "GR": 5679, "PT": 5688,
    "BE": 3293, "LV": 5683, "LT": 5684, "EE": 5675, "HR": 5673,
}  # fmt: skip


@pytest.fixture
def geo_file(real_data):
    return lambda name: InputFile(path=str(real_data / "geo" / name))


def test_home_land_keeps_near_islands_and_drops_far_ones():
    home = home_land(read_outlines(None), ["FR", "NO", "ES", "DK"])
    corsica, mallorca, bornholm = (9.1, 42.2), (3, 39.6), (14.9, 55.1)
    guiana, svalbard, tenerife = (-53, 4), (16, 78.8), (-16.6, 28.25)
    places = shapely.points([corsica, mallorca, bornholm, guiana, svalbard, tenerife])
    assert home.union_all().contains(places).tolist() == [True] * 3 + [False] * 3
    with pytest.raises(InputError, match="no shape for XX"):
        home_land(read_outlines(None), ["FR", "XX"])


def test_positions_and_land_cells_match_known_geography():
    outlines = read_outlines(None)
    assert bus_positions(outlines, ["DE"]).loc["DE"].tolist() == pytest.approx(
        [10.4, 51.1], abs=0.2
    )
    area_km2 = land_cells(outlines, ["DE", "LI"], 0.25).groupby("country")["area_km2"].sum()
    assert area_km2["DE"] == pytest.approx(357_600, rel=0.03)
    assert area_km2["LI"] == pytest.approx(160, rel=0.2)


def test_any_file_with_a_country_column_gives_zones(tmp_path):
    boxes = [shapely.box(x, 50, x + 1, 51) for x in range(3)]
    shapes = gpd.GeoDataFrame({"Country": ["UK", "Norway", "gb"]}, geometry=boxes, crs=4326)
    file = InputFile(path=str(tmp_path / "zones.gpkg"))
    shapes.to_crs(3035).to_file(file.path)
    with collect_notes() as notes:
        zones = read_zones(file, ["GB", "NO", "AT"], {})
    assert zones.map(shapely.area).to_dict() == pytest.approx({"GB": 2, "NO": 1})
    assert any("no maritime zone for AT" in text for text in notes)
    with pytest.raises(InputError, match="no column mrgid"):
        read_zones(file, ["GB"], {"GB": [1]})


def test_the_rule_for_home_zones_finds_the_known_ones(geo_file):
    file = geo_file("eez.geojson")
    by_id = read_zones(file, [*HOME_ZONES], {code: [mrgid] for code, mrgid in HOME_ZONES.items()})
    by_rule = read_zones(file, [*HOME_ZONES, "FO"], {})
    assert by_rule.drop("FO").geom_equals(by_id).all()
    assert read_zones(file, ["DK"], {"DK": [8435]})["DK"].equals(by_rule["FO"])
    with pytest.raises(InputError, match="no zone with mrgid 1"):
        read_zones(file, ["DK"], {"DK": [1]})


def test_europe_is_screened_near_an_independent_count(geo_file):
    cells = screen_cells(
        read_zones(geo_file("eez.geojson"), [*HOME_ZONES], {}),
        read_outlines(geo_file("countries.geojson")),
        read_bathymetry(geo_file("bathymetry.nc").path),
        read_farms(geo_file("wind_farms.csv")),
        Screening(),
    )
    counts = {"GB": 1033, "NO": 776, "IE": 321, "FR": 246, "SE": 216, "IT": 175, "DK": 146}
    assert cells["country"].value_counts()[[*counts]].to_dict() == pytest.approx(counts, rel=0.05)
    assert len(cells) == pytest.approx(3626, rel=0.02)
    assert cells["legacy"].sum() == pytest.approx(109, rel=0.1)

    protected = [read_geodata(geo_file("natura2000_marine.geojson"))]
    whole, left = (
        add_potential(cells, Potential(), 0.25, layers).groupby("country")["potential_mw"].sum()
        for layers in ([], protected)
    )
    assert left["NO"] == pytest.approx(whole["NO"], rel=0.001)
    assert 0.5 < left["DE"] / whole["DE"] < 0.8
