"""No stale and no half-written result."""

import os
import resource
import shutil
import sys
from contextlib import contextmanager

import pytest
from support.studies import (
    ROOT,
    SMALL,
    assert_same_tables,
    command,
    jobs_in,
    kill_once_started,
    table,
    windsite,
    write_config,
)

from windsite.common.files import sha256_of
from windsite.io.stamped import read_dataset
from windsite.results.store import load_findings

COSTS = "technology,parameter,value,unit,source\nOCGT,capex,800,MEUR/GW,test\n"
STUDY = SMALL | {"inputs": {"costs": "costs.csv"}}
WORKFLOW = ("Snakefile", "config.yaml", "rules", "scripts", "profiles", "src")

DRAWING = {"draw_figures", "write_report"}
FINDINGS = DRAWING | {"collect_findings", "write_tables"}
SIZING = FINDINGS | {"solve_network"}
SITING_TABLES = {"collect_siting", "write_siting_tables"}
COMP = SIZING | SITING_TABLES | {"select_comp_sites"}
SITING = COMP | {"select_prod_sites"}
BASE = SIZING | SITING_TABLES | {"build_costs", "price_sites", "build_base_network"}
CANDIDATES = SITING | {"build_candidates", "price_sites", "locate_existing_farms"}


def prepare(folder):
    write_config(folder, STUDY)
    (folder / "costs.csv").write_text(COSTS)
    return folder


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """A copy of the project, whose library the tests may edit."""
    copy = tmp_path_factory.mktemp("checkout")
    for name in WORKFLOW:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy2)(ROOT / name, copy / name)
    return copy


@pytest.fixture(scope="module")
def environment(checkout):
    return {"PYTHONPATH": str(checkout / "src")}


@pytest.fixture(scope="module")
def study(tmp_path_factory, environment):
    folder = prepare(tmp_path_factory.mktemp("study"))
    windsite(folder, "run", "study.yaml", environment=environment)
    return folder


@pytest.fixture
def planned(study, environment):
    def jobs(*changes):
        words = [word for change in changes for word in ("--set", change)]
        output = windsite(study, "run", "study.yaml", *words, "--", "-n", environment=environment)
        return jobs_in(output)

    return jobs


@contextmanager
def edited(path, change):
    """The file keeps its time stamp, so only its content can give it away."""
    content, status = path.read_bytes(), path.stat()
    try:
        path.write_bytes(change(content))
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
        yield
    finally:
        path.write_bytes(content)
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def test_a_second_run_does_nothing(study, environment):
    assert "Nothing to be done" in windsite(study, "run", "study.yaml", environment=environment)


@pytest.mark.parametrize(
    ("change", "rules", "solves"),
    [
        ("report.colours.prod=#000000", FINDINGS, 0),
        ("model.costs.offshore.capex=1000", BASE, 2),
        ("siting.coverage.share=0.4", COMP, 1),
        ("potential.usable_share=0.4", CANDIDATES, 2),
        ("conversion.wake_loss=0.1", SITING | {"build_capacity_factors"}, 2),
        ("name=other", CANDIDATES | BASE | {"build_load", "build_system"}, 2),
    ],
)
def test_a_setting_reruns_exactly_what_depends_on_it(planned, change, rules, solves):
    jobs = planned(change)
    assert (set(jobs), jobs.get("solve_network", 0)) == (rules, solves)


@pytest.mark.parametrize(
    ("module", "rules"),
    [
        ("results/figures/maps.py", DRAWING),
        ("../../solver/src/windsite_solver/structured/chain.py", SIZING),
        ("sites/conversion/smoothing.py", SITING | {"build_capacity_factors"}),
    ],
)
def test_a_module_reruns_exactly_what_imports_it(checkout, planned, module, rules):
    with edited(checkout / "src/windsite" / module, lambda code: code + b"CHANGED = True\n"):
        assert set(planned()) == rules


def test_words_rerun_nothing(checkout, planned):
    def reword(code):
        for before, after in (
            (b"as generators on", b"on"),  # a docstring
            (b"which is no bus", b"which is not a bus"),  # an error
            (b"Warning: the sites", b"Mind: the sites"),  # a note
        ):
            assert before in code
            code = code.replace(before, after)
        return code + b"# A comment.\n"

    script = checkout / "scripts/solve_network.py"
    script.write_text(script.read_text() + "# A comment.\n")
    with edited(checkout / "src/windsite/network/sites.py", reword):
        assert planned() == {}


def test_no_change_of_code_extracts_the_weather_again(checkout, planned):
    with edited(checkout / "src/windsite/sites/grid.py", lambda code: code + b"CHANGED = True\n"):
        jobs = planned()
    assert "screen_cells" in jobs and not {"synthesise_weather", "extract_weather"} & set(jobs)
    with edited(
        checkout / "src/windsite/workflow/shared.py",
        lambda code: code.replace(b"WEATHER_VERSION = ", b"WEATHER_VERSION = 1 + "),
    ):
        assert "extract_weather" in planned()


def test_a_folder_without_snakemakes_records_is_not_trusted(study, tmp_path, environment):
    copy = shutil.copytree(study, tmp_path / "copy", ignore=shutil.ignore_patterns(".snakemake"))
    words = ("run", "study.yaml", "--set", "siting.coverage.share=0.4", "--", "-n")
    jobs = jobs_in(windsite(copy, *words, environment=environment))
    assert "select_comp_sites" in jobs and "extract_weather" not in jobs


def test_snakemake_makes_one_file_by_its_name(checkout, study, environment):
    path = "resources/small/siting/prod_europe_2017-01-02.nc"
    words = [sys.executable, "-m", "snakemake", path, "-c1", "-s", checkout / "Snakefile"]
    output = command([*words, "--configfile", "study.yaml"], study, environment=environment)
    assert jobs_in(output) == {"select_prod_sites": 1}
    assert read_dataset(study / path).attrs["chosen_on"] == "2017-01-02"


def test_an_input_file_reruns_exactly_what_reads_it(study, planned):
    with edited(study / "costs.csv", lambda text: text.replace(b"800", b"900")):
        assert set(planned()) == BASE


def test_results_record_what_made_them(study):
    findings = load_findings(study / "results/small/findings.nc")
    assert findings.record.checksums == {str(study / "costs.csv"): sha256_of(study / "costs.csv")}
    assert {"pypsa", "highspy", "windsite"} <= set(findings.record.versions)
    assert (findings.config["seed"], findings.config["model"]["co2_reduction"]) == (0, 0.9)
    assert {"weather", "load"} <= set(findings.record.synthetic)


def run_on_a_full_disk(folder, environment):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))

    options = {"environment": environment, "succeeds": False, "preexec_fn": limit_file_size}
    return windsite(prepare(folder), "run", "study.yaml", "--cores", "1", **options)


def test_a_full_disk_is_named_and_leaves_no_file(tmp_path, environment):
    output = run_on_a_full_disk(tmp_path, environment)
    assert "windsite: Could not write resources/synthetic/" in output
    assert not list(tmp_path.glob("resources/synthetic/*.nc"))


@pytest.mark.slow
def test_killed_runs_and_a_full_disk_end_in_the_same_tables(study, tmp_path, environment):
    run_on_a_full_disk(tmp_path, environment)
    for stage in (
        "extract_weather/*",
        "build_capacity_factors/*",
        "select_comp_sites/*",
        "solve_network/*",
        "draw_figures",
    ):
        kill_once_started(
            tmp_path, ("run", "study.yaml", "--cores", "1"), f"small/{stage}", environment
        )
    windsite(tmp_path, "run", "study.yaml", environment=environment)
    assert_same_tables(tmp_path, study)
    assert not list(tmp_path.rglob("*.partial*"))


def test_a_damaged_cached_file_is_named_with_its_cure(study, environment):
    cached = next(study.glob("resources/capacity_factors/*.nc"))
    words = ("run", "study.yaml", "--target", "siting", "--set", "seed=1")
    with edited(cached, lambda content: content[: len(content) // 2]):
        output = windsite(study, *words, environment=environment, succeeds=False)
    assert f"{cached.relative_to(study)} is damaged" in output and "Delete it" in output


def test_another_study_in_the_same_folder_overwrites_nothing(study, environment):
    before = {path: path.stat().st_mtime_ns for path in study.glob("res*/**/*.*")}
    changes = ("name=few", "siting.schemes=[prod]", "siting.targets_gw.NL=20")
    words = [word for change in changes for word in ("--set", change)]
    output = windsite(
        study,
        "run",
        "study.yaml",
        "--target",
        "siting",
        "--verbose",
        *words,
        environment=environment,
    )
    assert set(jobs_in(output)) == SITING_TABLES | {
        "siting",
        "build_candidates",
        "build_load",
        "select_prod_sites",
    }
    assert {path: path.stat().st_mtime_ns for path in before} == before
    assert (table(study, "sites", "few")["country"] == "NL").sum() == 16
