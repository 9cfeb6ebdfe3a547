import re
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from PIL import Image
from support.findings import (
    HOSTILE,
    full_findings,
    make_findings,
    with_hostile_names,
    with_own_network,
    without,
)

from windsite.errors import StoredFileError
from windsite.results.figures.draw import Entry, catalogue, write_index
from windsite.results.report.page import write_report
from windsite.results.store import load_findings

STORED = Path(__file__).parents[1] / "stored"
BROWSER_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
SITE_TRACES = """() => Object.fromEntries(document.getElementById("map").data
    .filter((trace) => trace.text).map((trace) => [trace.name, trace.text]))"""


@pytest.fixture(scope="module")
def figures(tmp_path_factory):
    """One blank figure of print size stands in for those that are slow to draw."""
    folder = tmp_path_factory.mktemp("figures")
    Image.new("RGB", (2124, 1000), "grey").save(folder / "blank.png")
    write_index([Entry("blank", "cost", HOSTILE, HOSTILE)], folder)
    return folder


@pytest.fixture(scope="module")
def report(figures):
    findings = with_hostile_names(full_findings())
    findings.config["report"]["compare_with_paper"] = True
    write_report(findings, figures, figures / "report.html")
    return figures / "report.html"


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    names = ("chromium", "chromium-browser", "google-chrome")
    executable = next(filter(None, map(shutil.which, names)), None)
    if not executable:
        pytest.skip("needs Chromium or Chrome on PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=executable, args=BROWSER_FLAGS)
        yield browser
        browser.close()


@contextmanager
def visit(browser, path, width):
    """An offline page that must end with no console message, no error and no request."""
    size = {"width": width, "height": 800}
    with browser.new_context(viewport=size, offline=True, has_touch=width < 500) as context:
        page, problems, requests = context.new_page(), [], []
        page.on("console", lambda message: problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        page.set_default_timeout(60_000)
        page.goto(path.as_uri())
        yield page
        assert problems == []
        assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]


def dutch_sites(page):
    """By layer of the map, leaving out the other candidates."""
    return {
        name: {re.search(r"(NL-\d+)</b>", text)[1] for text in texts if "NL-" in text}
        for name, texts in page.evaluate(SITE_TRACES).items()
        if not name.startswith("Other")
    }


def test_the_report_on_a_phone(browser, report):
    width = 360
    with visit(browser, report, width) as page:
        assert "COST builds 10.0 GW of new offshore wind" in page.inner_text("#answer")
        assert "This is no reproduction" in page.inner_text("#paper")
        assert page.evaluate("[...document.images].map((image) => image.naturalWidth)") == [1600]
        legend = page.text_content("#map .legend")
        assert all(word in legend for word in ("Protected", "Hub cable", "another country", "Hubs"))
        assert "hubs and landings abroad saves 5.00 million EUR" in page.inner_text("#answer")

        assert dutch_sites(page)["Built by COST (9)"] == {"NL-0", "NL-8", "NL-9"}
        page.locator("input[name=case]").nth(1).check()
        moved = dutch_sites(page)
        assert moved["More than in the study (3)"] == {"NL-99"}
        assert moved["Less than in the study (3)"] == {"NL-1"}
        assert "+10.00% against the study" in page.inner_text("#map-summary")
        page.get_by_label("2030", exact=True).check()
        assert set(dutch_sites(page)) == {"Added by 2030 (12)", "Existing (3)"}
        page.get_by_label("2040", exact=True).check()
        assert "Added by 2040 (12)" in dutch_sites(page)
        page.get_by_label("The study").check()
        page.check("input[value=comp]")
        page.check("input[value=europe]")
        assert dutch_sites(page)["Built by COMP (9)"] == {"NL-0", "NL-4", "NL-5"}

        page.locator("#map").scroll_into_view_if_needed()
        legacy = page.locator("#map .scatterlayer .trace").nth(-2).locator(".point").first
        box = legacy.bounding_box()
        centre = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        page.touchscreen.tap(*centre)
        hover = page.locator("#map .hovertext").text_content()
        assert f"{HOSTILE}GB-0 ({HOSTILE})" in hover
        assert "Capacity factor 35.0% before modelled wakes" in hover
        assert "Existing farms 400 MW" in hover

        for summary in page.locator("summary").all():
            summary.click()
        assert page.inner_text("h1") == page.inner_text("#notes li") == HOSTILE
        assert HOSTILE in page.inner_text(".warning")
        assert HOSTILE in page.inner_text("#table-site_counts tbody")
        assert page.evaluate("window.hacked") is None
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_a_real_study_of_one_scheme_and_no_systems(browser, figures, tmp_path):
    findings = make_findings(["prod"], ["country"], synthetic=[])
    write_report(without(findings, "systems", "technologies"), figures, tmp_path / "report.html")
    with visit(browser, tmp_path / "report.html", 1280) as page:
        assert list(page.evaluate(SITE_TRACES)) == [
            "Other candidates (36)",
            "Chosen by PROD (12)",
            "Existing (3)",
        ]
        assert "ynthetic" not in page.inner_text("main")
        size = "() => document.getElementById('map').data.at(-1).marker.size[0]"
        before = page.evaluate(size)
        page.click("#map [data-title='Zoom in']")
        page.wait_for_function(f"() => ({size})() > {before}", timeout=10_000)
        page.set_viewport_size({"width": 360, "height": 800})
        page.wait_for_function("() => document.getElementById('map').layout.width < 360")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_users_network_and_what_is_built(browser, figures, tmp_path):
    write_report(with_own_network(make_findings()), figures, tmp_path / "report.html")
    with visit(browser, tmp_path / "report.html", 1280) as page:
        page.check("input[value=prod]")
        traces = page.evaluate(SITE_TRACES)
        assert "Built 0 MW<br>Feeds GB" in traces["Chosen, but left empty (3)"][0]
        assert "Buses and lines" in page.text_content("#map .legend")
        text = page.text_content("main")
        assert "that of base_s_6.nc" in text
        assert not [
            word
            for word in ("capacity credit", "in steps of", "the paper", "link_losses")
            if word in text
        ]


def test_the_report_is_small_enough_to_mail(report):
    assert report.stat().st_size < 6e6


@pytest.mark.parametrize("lost", ["index.json", "blank.png"])
def test_a_lost_figure_is_named_with_the_cure(figures, tmp_path, lost):
    shutil.copytree(figures, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns(lost))
    with pytest.raises(StoredFileError, match=f"{lost}.*run again"):
        write_report(make_findings(), tmp_path, tmp_path / "new.html")
    assert not (tmp_path / "new.html").exists()


@pytest.mark.parametrize("study", sorted(STORED.glob("format-*")), ids=lambda path: path.name)
def test_released_findings_give_their_figures_and_a_report(study, figures, tmp_path):
    findings = load_findings(study / "results/stored/findings.nc")
    drawn = [
        paint(findings) for section in catalogue(findings).values() for paint in section.values()
    ]
    assert sum(map(bool, drawn)) >= 5
    write_report(findings, figures, tmp_path / "report.html")
    assert 'id="table-coverage"' in (tmp_path / "report.html").read_text("utf-8")
