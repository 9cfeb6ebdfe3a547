"""No stale and no half-written result."""

import os
import resource
import shutil
import sys

import pytest
from support.studies import (
    COSTS,
    FINISHED,
    OWN_SERVER,
    ROOT,
    SMALL,
    assert_same_tables,
    assigning,
    command,
    jobs_in,
    kill_once_started,
    table,
    windsite,
    write_config,
)

import windsite as library
from windsite.common.files import sha256_of
from windsite.errors import InputError, WindsiteError
from windsite.io.stamped import read_dataset
from windsite.results.store import load_findings

DRAWING = {"draw_figures", "write_report"}
FINDINGS = DRAWING | {"collect_findings", "write_tables"}
SITING_TABLES = {"collect_siting", "write_siting_tables"}
SIZING = FINDINGS | SITING_TABLES | {"solve_network", "select_cost_sites"}
COMP = SIZING | {"select_comp_sites"}
SITING = COMP | {"select_prod_sites"}
PRICING = SIZING | {"build_costs", "price_sites", "build_base_network"}
WEATHER = {"synthesise_weather", "extract_weather"}


@pytest.fixture
def study(finished_study, tmp_path):
    """A copy that a test may change. It still reads the original's cost table."""
    copy = shutil.copytree(finished_study, tmp_path / "study")
    write_config(copy, FINISHED | {"data_dir": str(finished_study)})
    return copy


def planned(study, *changes, **options):
    return jobs_in(
        windsite(study, "run", "study.yaml", *assigning(*changes), "--", "-n", **options)
    )


def test_a_second_run_does_nothing_and_returns_the_same_findings(study, capfd):
    findings = library.run_study(study / "study.yaml", study)
    assert "Nothing to be done" in capfd.readouterr().err
    costs = table(study, "systems")["objective_meur"]
    assert findings.systems["objective_meur"].tolist() == pytest.approx(costs.tolist())


def test_run_study_names_a_mistake_in_a_dict(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"Did you mean sizing\.solver\?"):
        library.run_study({"sizing": {"solvr": "highs"}}, tmp_path)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(WindsiteError, match=f"{tmp_path}/costs.csv does not exist"):
        library.run_study(FINISHED, "elsewhere")


@pytest.mark.parametrize(
    ("change", "rules", "solves"),
    [
        ("report.colours.prod=#000000", FINDINGS, 0),
        ("siting.coverage.share=0.4", COMP, 2),
        pytest.param(
            "conversion.availability=0.9",
            SITING | {"build_capacity_factors"},
            3,
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_setting_reruns_exactly_what_depends_on_it(study, change, rules, solves):
    jobs = planned(study, change)
    assert (set(jobs), jobs.get("solve_network", 0)) == (rules, solves)


def test_other_costs_rerun_exactly_what_reads_them(study):
    (study / "costs.csv").write_text(COSTS.replace("800", "900"))
    assert set(planned(study, f"inputs.costs={study}/costs.csv")) == PRICING


def test_a_change_of_code_reruns_what_imports_it_but_never_the_weather(study, tmp_path):
    """The copy of the project runs no job, so it compiles nothing."""
    checkout = tmp_path / "checkout"
    for name in ("rules", "scripts", "profiles", "src", "solver/src"):
        shutil.copytree(ROOT / name, checkout / name, ignore=shutil.ignore_patterns("*.nb?"))
    shutil.copy2(ROOT / "Snakefile", checkout)
    environment = {"PYTHONPATH": f"{checkout}/src{os.pathsep}{checkout}/solver/src"}

    def planned_after(edits):
        for name, text in edits.items():
            with (checkout / name).open("a") as file:
                file.write(text)
        return set(planned(study, environment=environment))

    drawing, words = "src/windsite/results/figures/draw.py", "src/windsite/common/period.py"
    edits = {drawing: "CHANGED = True\n", words: '"""Words."""\n', "scripts/build_load.py": "# A\n"}
    assert {"draw_figures"} <= planned_after(edits) <= DRAWING
    jobs = planned_after({words: "CHANGED = True\n"})
    assert "screen_cells" in jobs and not WEATHER & jobs


def test_a_folder_without_snakemakes_records_is_not_trusted(study):
    shutil.rmtree(study / ".snakemake")
    jobs = set(planned(study))
    assert {"screen_cells", "select_comp_sites"} <= jobs and not WEATHER & jobs


def test_snakemake_makes_one_file_by_its_name(study):
    path = "resources/small/siting/prod_europe_2017-01-02.nc"
    words = [sys.executable, "-m", "snakemake", path, "-c1", "-s", ROOT / "Snakefile"]
    cold = {"WINDSITE_WARM_START": "0"}
    output = command([*words, "--configfile", "study.yaml"], study, environment=cold)
    assert jobs_in(output) == {"select_prod_sites": 1}
    assert read_dataset(study / path).attrs["chosen_on"] == "2017-01-02"


def test_results_record_what_made_them(finished_study):
    findings, costs = load_findings(finished_study / "results/small/findings.nc"), "costs.csv"
    assert findings.record.checksums == {
        str(finished_study / costs): sha256_of(finished_study / costs)
    }
    assert {"pypsa", "highspy", "windsite"} <= set(findings.record.versions)
    assert (findings.config["seed"], findings.config["model"]["co2_reduction"]) == (0, 0.9)
    assert {"weather", "load"} <= set(findings.record.synthetic)


def run_on_a_full_disk(folder, settings):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))

    words = ("run", write_config(folder, settings), "--cores", "1", "--target", "capacity_factors")
    return windsite(
        folder, *words, succeeds=False, environment=OWN_SERVER, preexec_fn=limit_file_size
    )


def test_a_full_disk_is_named_and_leaves_no_file(tmp_path):
    assert "windsite: Could not write resources/synthetic/" in run_on_a_full_disk(tmp_path, SMALL)
    assert not list(tmp_path.glob("resources/synthetic/*.nc"))


@pytest.mark.slow
def test_killed_runs_and_a_full_disk_end_in_the_same_tables(finished_study, tmp_path):
    run_on_a_full_disk(tmp_path, FINISHED | {"data_dir": str(finished_study)})
    for stage in (
        "extract_weather/*",
        "build_capacity_factors/*",
        "select_comp_sites/*",
        "solve_network/*",
        "draw_figures",
    ):
        kill_once_started(tmp_path, ("run", "study.yaml", "--cores", "1"), f"small/{stage}")
    windsite(tmp_path, "run", "study.yaml")
    assert_same_tables(tmp_path, finished_study)
    assert not list(tmp_path.rglob("*.partial*"))


def test_a_damaged_cached_file_is_named_with_what_to_do(study):
    cached = next(study.glob("resources/capacity_factors/*.nc"))
    status = cached.stat()
    os.truncate(cached, status.st_size // 2)
    os.utime(cached, ns=(status.st_atime_ns, status.st_mtime_ns))
    words = ("run", "study.yaml", "--target", "resources/small/siting/prod_europe_2017-01-02.nc")
    output = windsite(study, *words, succeeds=False)
    assert f"{cached.relative_to(study)} is damaged" in output and "Delete it" in output


@pytest.mark.slow
def test_another_study_in_the_same_folder_overwrites_nothing(study):
    before = {path: path.stat().st_mtime_ns for path in study.glob("res*/**/*.*")}
    changes = assigning("name=few", "siting.schemes=[prod]", "siting.targets_gw.NL=20")
    output = windsite(study, "run", "study.yaml", "--target", "siting", "--verbose", *changes)
    jobs = set(jobs_in(output))
    assert "select_prod_sites" in jobs and not (WEATHER | {"build_capacity_factors"}) & jobs
    assert {path: path.stat().st_mtime_ns for path in before} == before
    assert (table(study, "sites", "few")["country"] == "NL").sum() == 16
