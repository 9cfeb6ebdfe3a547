"""Which changes of code and of input files a rule's fingerprint sees."""

import os

import pytest
from support.studies import ROOT

from windsite.io.tables.options import InputFile
from windsite.workflow import paths
from windsite.workflow.caching import code_of, job_fingerprint, logic_of

MODULE = '''"""Reads dates."""
PATTERN = r"(\\d+) of (\\w+) in (\\d+)?"
"""Any language."""
def read(text):
    """Of one cell."""
    note("A date was repaired.")
'''


def reached_by(rule):
    return {path.relative_to(ROOT).as_posix() for path in code_of(ROOT / f"scripts/{rule}.py")}


@pytest.mark.parametrize(
    ("before", "after", "is_logic"),
    [
        ("Reads dates", "Parses dates", False),
        ("Any language", "English", False),
        ("Of one cell", "Of a cell", False),
        ("def read(text):", "# A comment.\n\ndef read(\n    text,\n):", False),
        (r"in (\d+)?", r"in (\d{4})?", True),  # it ends as a question does
        ("was repaired", "was dropped", True),  # notes are stored with the results
    ],
)
def test_all_but_docstrings_comments_and_layout_is_logic(tmp_path, before, after, is_logic):
    assert before in MODULE
    (one := tmp_path / "one.py").write_text(MODULE)
    (two := tmp_path / "two.py").write_text(MODULE.replace(before, after))
    assert (logic_of(one) != logic_of(two)) == is_logic


def test_a_rule_reaches_the_solver_the_config_and_the_data_that_it_depends_on():
    solving, loading, report = map(reached_by, ("solve_network", "build_load", "write_report"))
    solver = {path.relative_to(ROOT).as_posix() for path in ROOT.glob("solver/src/**/*.py")}
    assert {name for name in solver if "structured" in name and "__init__" not in name} <= solving
    assert {"src/windsite/config/sections.py", "src/windsite/data/costs.csv"} <= solving
    assert not solver & loading
    assert not any("results/figures" in name for name in solving | loading)
    assert any("results/report/" in name and not name.endswith(".py") for name in report)


def write(path, content):
    """All versions of a file have the same size and the same date, long ago."""
    path.parent.mkdir(exist_ok=True)
    path.write_text(content)
    os.utime(path, (0, 0))


def overwrite(folder, name):
    write(folder / "input" / name, "calm")


def swap_the_folder(folder, name):
    (folder / "old").rename(folder / "gone")
    (folder / "new").rename(folder / "old")


def repoint_the_link(folder, name):
    (folder / "input").unlink()
    (folder / "input").symlink_to("new")


@pytest.mark.parametrize("change", [overwrite, swap_the_folder, repoint_the_link])
@pytest.mark.parametrize(
    ("named", "changed"), [("a.csv", "a.csv"), ("a.shp", "a.dbf"), ("", "a.gdbtable")]
)
@pytest.mark.parametrize("kind", [InputFile, paths.Downloaded])
def test_other_content_under_an_old_name_is_seen(
    tmp_path, monkeypatch, change, named, changed, kind
):
    monkeypatch.setattr(paths, "CLOCK_TICK_NS", 0)
    for folder, content in (("old", "wind"), ("new", "calm")):
        write(tmp_path / folder / "a.shp", "same")
        write(tmp_path / folder / changed, content)
    (tmp_path / "input").symlink_to("old")
    job = ROOT / "scripts/list_load_repairs.py", {"file": kind(path=f"{tmp_path}/input/{named}")}
    before = job_fingerprint(*job)
    (tmp_path / "input" / changed).touch()
    assert job_fingerprint(*job) == before
    change(tmp_path, changed)
    assert job_fingerprint(*job) != before


def test_a_store_is_not_read_but_a_changed_chunk_is_seen(tmp_path, monkeypatch):
    write(chunk := tmp_path / "era5.zarr/0.0", "wind")
    job = ROOT / "scripts/list_load_repairs.py", {"file": InputFile(path=str(chunk.parent))}
    monkeypatch.delattr(paths, "sha256_of")
    before = job_fingerprint(*job)
    write(tmp_path / "other", "calm")
    (tmp_path / "other").replace(chunk)
    assert job_fingerprint(*job) != before


def test_a_file_is_read_once_and_remembered_when_it_is_gone(tmp_path, monkeypatch):
    monkeypatch.setattr(paths, "CLOCK_TICK_NS", 0)
    write(path := tmp_path / "a.csv", "abc")
    assert (known := paths.checksum(path)).startswith("ba7816bf")  # SHA-256's published test case
    monkeypatch.delattr(paths, "sha256_of")
    assert paths.checksum(path) == known
    path.unlink()
    assert paths.checksum(path) == known
