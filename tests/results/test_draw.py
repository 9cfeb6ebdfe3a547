import shutil

import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib import style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox
from PIL import Image
from support.findings import (
    full_findings,
    make_findings,
    with_cost_period,
    with_hostile_names,
    with_own_network,
    without,
)

from windsite.results.figures import draw, economics, maps, residual_demand, robustness
from windsite.results.figures.basemap import Basemap
from windsite.results.figures.draw import read_index
from windsite.results.figures.style import RC, legend_above

EVERY_FIGURE = {
    *("candidates", "grid", "deployment_country"),
    *("output_over_time_country", "residual_demand"),
    *("residual_by_country_country", "siting_sensitivity"),
    *("cost_by_technology", "cost_by_year", "cost_against_capex", "held_out"),
    *("site_values_country", "values_by_year_country"),
    *(
        "targets",
        "built",
        "ranges",
        "wake_transfers",
        "pathway",
        "scenario_costs",
        "scenario_moves",
    ),
}


def smallest():
    """One country with no position, outside Europe, for one day in one step."""
    shape = {"schemes": ["comp"], "partitions": ["country"], "seas": {"NZ": (179.5, -40)}}
    return make_findings(periods=["2019-05-02"], step_hours=24, synthetic=[], **shape)


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    """The folder, and for each figure its texts and by how many pixels anything juts out."""
    folder, seen = tmp_path_factory.mktemp("figures"), {}
    save = draw._save

    def watch(figure, stem):
        save(figure, stem)
        renderer = FigureCanvasAgg(figure).get_renderer()
        box = Bbox.union([axes.get_tightbbox(renderer) for axes in figure.axes])
        foot = max(text.get_window_extent(renderer).y1 for text in figure.texts)
        above = Bbox([[1, figure.bbox.y1], [2, figure.bbox.y1]])
        legend = figure.legends[0].get_window_extent(renderer) if figure.legends else above
        overhang = max(
            -min(box.x0, legend.x0),
            max(box.x1, legend.x1) - figure.bbox.x1,
            foot - box.y0,
            box.y1 - legend.y0,
        )
        seen[stem.name] = (" ".join(text.get_text() for text in figure.texts), overhang)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(draw, "_save", watch)
        # The two partitions' figures differ only in their data, so one of each is enough.
        patch.setattr(draw, "PARTITIONS", ["country"])
        draw.draw_figures(full_findings(), folder)
    return folder, seen


def test_a_full_study_gets_every_figure_in_every_format(drawn):
    folder, _ = drawn
    assert {entry.name for entry in read_index(folder)} == EVERY_FIGURE
    for name in EVERY_FIGURE:
        with Image.open(folder / f"{name}.png") as image:
            assert round(image.info["dpi"][0]) == 300
        pdf = (folder / f"{name}.pdf").read_bytes()
        assert pdf.startswith(b"%PDF")
        assert b"/Type3" not in pdf
        assert len(pdf) < 500_000


def test_no_panel_runs_into_the_edge_the_legend_or_the_footnote(drawn):
    assert [name for name, (_, overhang) in drawn[1].items() if overhang > 1] == []


def test_figures_their_data_and_their_captions_say_synthetic(drawn):
    folder, seen = drawn
    for entry in read_index(folder):
        assert "Synthetic inputs (weather)" in entry.caption
        assert "Synthetic inputs (weather)" in seen[entry.name][0]
        assert set(pd.read_csv(folder / f"{entry.name}.csv").synthetic_inputs) == {"weather"}
    assert "In-sample on 2017-01: PROD, COMP, COST." in seen["cost_by_technology"][0]


def test_the_stacked_costs_add_up_to_the_objective(drawn):
    data = pd.read_csv(drawn[0] / "cost_by_technology.csv")
    parts = data.loc[:, "offshore_wind_meur":"shed_load_meur"]
    assert list(parts.sum(axis=1)) == pytest.approx([744, 744 * 1.02, 744 * 0.95] * 2)
    assert list(data.running_other_plant_meur) == pytest.approx(list(0.05 * data.objective_meur))


@pytest.mark.parametrize("name", ["cost_by_year", "cost_against_capex"])
def test_differences_are_from_prod_in_the_same_case(drawn, name):
    data = pd.read_csv(drawn[0] / f"{name}.csv")
    expected = data.scheme.map({"prod": 0, "comp": 2, "cost": -5})
    assert list(data.cost_difference_percent) == pytest.approx(list(expected))


def test_legacy_and_shared_sites_are_told_apart(drawn):
    sites = pd.read_csv(drawn[0] / "deployment_country.csv").query("country == 'GB'")
    roles = sites[sites.scheme == "prod"].set_index("site").role.to_dict()
    assert roles == {"GB-0": "legacy", "GB-1": "shared", "GB-4": "own", "GB-5": "own"}


def test_the_smallest_study_draws_what_it_can_and_removes_the_rest(drawn, tmp_path):
    shutil.copytree(drawn[0], tmp_path, dirs_exist_ok=True)
    (tmp_path / "mine.png").touch()
    draw.draw_figures(smallest(), tmp_path)
    expected = {"candidates", "deployment_country", "output_over_time_country", "residual_demand"}
    expected |= {"cost_by_technology", "built"}
    assert {entry.name for entry in read_index(tmp_path)} == expected
    assert {path.stem for path in tmp_path.iterdir()} == expected | {"index", "mine"}
    assert "synthetic_inputs" not in pd.read_csv(tmp_path / "candidates.csv")


@pytest.mark.parametrize(
    "findings",
    [
        full_findings(schemes=["cost"], partitions=["europe"], seas={"GB": (1, 54)}, step_hours=8),
        without(make_findings(partitions=["europe"]), "systems", "technologies", "links"),
        with_own_network(with_hostile_names(make_findings(["prod", "cost"], ["country"]))),
    ],
    ids=["one scheme and one bus", "siting alone", "own network, hostile names"],
)
@pytest.mark.filterwarnings("ignore:constrained_layout not applied")
def test_odd_studies_lay_out(findings, tmp_path, monkeypatch):
    # Measuring parses every text, so it fails on bad mathtext as saving would.
    monkeypatch.setattr(draw, "_save", lambda figure, _: figure.get_tightbbox())
    draw.draw_figures(findings, tmp_path)
    names = {entry.name for entry in read_index(tmp_path)}
    assert {"candidates", "grid", "residual_demand"} <= names
    assert ("cost_by_technology" in names) == (not findings.systems.empty)
    assert ("held_out" in names) == (not findings.validation.empty)


def test_a_bus_without_a_position_is_named_and_its_links_are_left_out():
    findings = make_findings()
    findings.buses.loc[findings.buses.country == "DK", ["lon", "lat"]] = np.nan
    drawing = maps.grid_map(findings)
    assert "DK" in drawing.footnote
    assert list(drawing.data.bus0.dropna()) == ["GB"]


def test_a_map_shows_the_sites_that_are_left_empty():
    findings = make_findings(partitions=["europe"])
    drawing = maps.deployment_map(findings, maps.study_basemap(findings), "europe")
    assert list(drawing.data.query("empty").site) == ["GB-3", "DK-3", "NL-3"]
    prod, comp, _ = drawing.figure.axes
    assert prod.get_title() == "PROD, 6.90 GW on its sites"
    assert "12 sites chosen, 3 left empty" in prod.get_xlabel()
    crosses = [
        sum(len(dots.get_xdata()) for dots in axes.lines if dots.get_marker() == "x")
        for axes in (prod, comp)
    ]
    assert crosses == [3, 0]


def test_discs_are_in_proportion_to_mw_and_new_mw_show_around_existing_farms():
    findings = make_findings(["comp"], ["country"], seas={"GB": (1, 54)})
    (axes,) = maps.built_map(findings, maps.study_basemap(findings)).figure.axes
    built, existing = (dots.get_sizes() for dots in axes.collections[-2:])
    assert list(400 * built / existing.item()) == pytest.approx([500, 1300, 500, 500])


def test_a_site_that_one_scheme_leaves_empty_is_not_built_by_every_scheme():
    findings = make_findings(partitions=["europe"])
    findings.built.loc[findings.built.eval("site == 'GB-1' and scheme == 'comp'"), "built_mw"] = 0
    assert set(maps.chosen_sites(findings).query("role == 'shared'").site) == {"DK-1", "NL-1"}


def test_crowded_seas_get_a_close_view_and_a_small_study_none():
    sites = make_findings(seas={"GB": (1, 54), "GR": (25, 38), "PT": (-10, 40)}, side=5).candidates
    sites = sites.query("country != 'PT' or legacy")
    views = Basemap.around(sites).close_views(sites, 3)
    inside = [
        shapely.contains_xy(shapely.box(*view.bounds), *view.project(sites)) for view in views
    ]
    assert [set(sites.country[flags]) for flags in inside] == [{"GB"}, {"GR"}]
    assert not Basemap.around(sites[:25]).close_views(sites[:25], 2)


def test_a_users_costs_stack_by_their_own_carriers_with_credits_below_zero():
    findings = with_own_network(make_findings(["prod"], ["country"]))
    findings.technologies.loc[findings.technologies.technology == "lignite", "capex_meur"] = -30
    drawing = economics.cost_by_technology(findings)
    assert drawing.data.tidal_stream_meur.item() == pytest.approx(0.17 * 96)
    assert drawing.figure.axes[0].get_xlim()[0] == pytest.approx(0.12 * 96 - 30)
    assert "OCGT" not in [text.get_text() for text in drawing.figure.legends[0].get_texts()]


def test_sites_chosen_on_a_part_of_their_fold_stay_in_that_fold():
    drawing = robustness.held_out_comparison(with_cost_period(full_findings(partitions=["europe"])))
    assert [label.get_text() for label in drawing.figure.axes[-1].get_xticklabels()] == [
        "2017",
        "2018",
    ]
    assert drawing.data.cost_difference_percent.notna().all()
    assert "COST's sites were chosen on 2017-01, not on 2017." in drawing.footnote


def test_uneven_steps_are_no_gaps():
    findings = make_findings(["prod"], ["country"], ["2017-01-01..2017-01-04"])
    findings.series = findings.series.isel(time=[0, 1, 4, 5, 9, 16, 17, 20, 28])
    assert len(residual_demand.output_over_time(findings, "country").data) == 9


def test_a_cost_on_a_map_names_its_period():
    findings = make_findings(periods=["2017-01", "2018-02"])
    is_february = findings.systems.period == "2018-02"
    findings.systems = findings.systems[is_february == (findings.systems.partition == "europe")]
    basemap = Basemap.around(findings.candidates)
    for partition, period in (("europe", "2018-02"), ("country", "2017-01")):
        figure = maps.deployment_map(findings, basemap, partition).figure
        assert {axes.get_xlabel().split("EUR\n")[1] for axes in figure.axes} == {f"over {period}"}


def test_colours_follow_the_config_and_markers_are_open_out_of_sample():
    findings = full_findings(partitions=["country"])
    findings.config["report"]["colours"] = {"cost": "#123456"}
    with style.context(RC):
        axes = economics.cost_by_year(findings).figure.axes[0]
    fills = {
        tuple(line.get_xdata()): to_hex(line.get_markerfacecolor())
        for line in axes.lines
        if line.get_marker() == "^"
    }
    assert fills == {(0,): "#123456", (1,): "#ffffff"}


def test_a_sweep_that_leaves_out_prod_still_shows_every_solve():
    findings = make_findings(partitions=["country"], capex_factors=[0.5, 1.0])
    findings.systems = findings.systems.query("scheme == 'cost' or capex_factor == 1")
    (axes,) = economics.cost_against_capex(findings).figure.axes
    assert list(axes.lines[0].get_ydata()) == pytest.approx([96 * 0.95 * 0.75, 96 * 0.95])
    assert axes.get_ylabel() == "System cost (million EUR)"


def test_periods_of_unequal_length_are_scaled_to_a_year():
    data = economics.cost_by_year(make_findings(periods=["2017-01", "2018-02"])).data
    assert list(data.query("scheme == 'prod'").plotted_cost_meur) == pytest.approx([8760] * 4)


def test_the_series_shown_holds_the_peak_and_crosses_no_gap():
    findings = make_findings(periods=["2017-01", "2018-01"])
    findings.series.load_mw.loc["2018-01-02 03:00"] = 100_000
    data = residual_demand.output_over_time(findings, "country").data.query("scheme == 'comp'")
    assert list(data.time) == list(pd.date_range("2018-01-01", periods=14 * 8, freq="3h"))
    offshore = findings.series.offshore_mw.loc["comp", "country", "2018-01-02 03:00"].sum()
    assert data.residual_demand_gw.max() == pytest.approx(300 - float(offshore) / 1000)


def test_box_statistics_by_hand():
    findings = make_findings(["prod"], ["europe"], ["2017-01-01", "2017-03-01"], step_hours=6)
    findings.series.offshore_mw[:] = 1000
    findings.series.load_mw[:] = 1000
    findings.series.load_mw.loc[:, "GB"] = 1000 + 1000 * np.array([1, 2, 4, 8, 0, 0, -3, 2])
    data = residual_demand.residual_boxes(findings).data.set_index("quantity")
    assert data[["min_gw", "median_gw", "max_gw"]].T.to_dict("list") == {
        "residual demand": [-3, 1.5, 8],
        "12-hour spread": [0, 2.5, 5],
        "daily spread": [5, 6, 7],
    }


def test_a_map_of_one_site_has_room_around_it():
    basemap = Basemap.around(pd.DataFrame({"lon": [3.0], "lat": [54.0]}))
    assert basemap.bounds == pytest.approx((-350, -350, 350, 350))


def test_a_legend_wraps_before_it_leaves_the_figure():
    figure = Figure(figsize=(7, 3), layout="constrained")
    legend_above(figure, [Line2D([], [], label=f"A rather long label {n}") for n in range(6)])
    (legend,) = figure.legends
    assert 0.5 < legend.get_window_extent().width / figure.bbox.width <= 1
