"""The manual agrees with the product. tests/workflow/ runs its longer commands."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from support.studies import FINISHED, ROOT, SMALL, command, table

from windsite.cli.main import COMMANDS, build_parser
from windsite.config.reference import reference

PAGES = [*ROOT.glob("*.md"), *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def test_the_config_reference_is_current():
    assert (ROOT / "docs/configuration.md").read_text("utf-8") == reference(), "run `make docs`"


def test_the_python_reference_is_current_and_has_every_released_name():
    page = (ROOT / "docs/python.md").read_text("utf-8")
    generator = runpy.run_path(str(ROOT / "docs/generate/python_reference.py"))
    assert page == generator["reference"]() + "\n", "run `make docs`"
    for release in ROOT.glob("tests/stored/released-*.yaml"):
        names = yaml.safe_load(release.read_text("utf-8"))["python"].split()
        assert [name for name in names if f"### `{name}`" not in page] == []


def build_site(folder):
    words = [sys.executable, "-m", "mkdocs", "build", "--strict"]
    return subprocess.run(words, cwd=folder, capture_output=True, text=True)


def test_the_site_builds_and_a_broken_link_fails_it(tmp_path):
    shutil.copytree(ROOT / "docs", tmp_path / "docs")
    shutil.copy(ROOT / "mkdocs.yml", tmp_path)
    built = build_site(tmp_path)
    assert built.returncode == 0, built.stderr
    equations = (tmp_path / "site/equations.html").read_text("utf-8")
    article = equations[equations.index("<h1") : equations.index("<footer")]
    assert "<math" in article and "$" not in article and "\\" not in article
    with (tmp_path / "docs/index.md").open("a") as page:
        page.write("\n[Gone](method.md#no-such-heading)\n")
    built = build_site(tmp_path)
    assert built.returncode != 0 and "no-such-heading" in built.stderr


@pytest.mark.parametrize("name", ["siting", "solver"])
def test_library_examples_run(name):
    examples = blocks(ROOT / f"docs/{name}.md", "python")
    assert examples and all("assert " in example for example in examples)
    for example in examples:
        exec(example, {})


def test_the_tutorial_ends_in_a_report_with_its_scenario(tmp_path):
    """Cut to two countries, days and schemes. Its two runs are one command, which runs once."""
    page = ROOT / "docs/tutorial.md"
    init, enter, check, run, run_again = "".join(blocks(page, "sh")).splitlines()
    assert run_again == run
    path = {"PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])}

    def shell(*lines):
        return command(["bash", "-ec", "\n".join(lines)], tmp_path, environment=path)

    shell(init)
    (config,) = tmp_path.glob("*/config.yaml")
    settings = yaml.safe_load(config.read_text("utf-8"))
    settings |= {key: FINISHED[key] for key in ("countries", "period")}
    settings["siting"] |= {key: SMALL["siting"][key] for key in ("partitions", "search")}
    settings["siting"] |= {"schemes": ["prod", "cost"], "cost_max_solves": 2}
    config.write_text(yaml.safe_dump(settings), "utf-8")
    before = sorted(tmp_path.rglob("*"))
    checked = shell(enter, check)
    parts = ("16 steps of 3 h", "SYNTHETIC", "Sites: ", "Memory: ", " systems", "Download: no")
    assert [part for part in parts if part not in checked] == []
    assert sorted(tmp_path.rglob("*")) == before

    (scenario,) = blocks(page, "yaml")
    config.write_text(config.read_text("utf-8") + scenario, "utf-8")
    report = config.parent / "results/demo/report.html"
    assert f"Report: {report}" in shell(enter, run)
    sections = re.findall(r"<h2>(.*?)</h2>", report.read_text("utf-8"))
    explained = page.read_text("utf-8").partition("| Section |")[2]
    named = [*re.findall(r"^\| (.+?) \|", explained, re.MULTILINE), "Scenarios"]
    assert len(named) > 5 and set(named) <= set(sections)
    costs = table(config.parent, "scenarios", "demo").set_index(["scenario", "scheme"])
    costs = costs["objective_meur"]
    assert costs["costly cables", "prod"] > costs["base", "prod"]


def test_every_command_is_one_that_windsite_takes():
    shown = [block for page in PAGES for block in blocks(page, "(?:sh|console)")]
    lines = [line.removeprefix("$ ") for block in shown for line in block.splitlines()]
    commands = [shlex.split(line.split(" -- ")[0], comments=True) for line in lines]
    parsed = [
        build_parser().parse_args(words[1:]) for words in commands if words[:1] == ["windsite"]
    ]
    assert {arguments.command for arguments in parsed} == set(COMMANDS)


def test_links_lead_somewhere():
    links = [
        page.parent / target
        for page in PAGES
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    ]
    assert len(links) > 20 and [link for link in links if not link.exists()] == []


def test_the_rule_graph_names_every_rule():
    rules = {
        n for f in ROOT.glob("rules/*") for n in re.findall(r"^ *rule (\w+):", f.read_text(), re.M)
    }
    (graph,) = blocks(ROOT / "docs/architecture.md", "mermaid")
    assert set(re.findall(r"[a-z]+_[a-z_]+|check", graph)) == rules
