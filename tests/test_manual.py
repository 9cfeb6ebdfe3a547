"""The manual agrees with the product. tests/workflow/ runs its longer commands."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys

import pytest
import yaml
from support.studies import ROOT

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


def test_every_command_is_one_that_windsite_takes():
    lines = [line for page in PAGES for block in blocks(page, "sh") for line in block.splitlines()]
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
    assert set(re.findall(r"[a-z]+_[a-z_]+", graph)) == rules
