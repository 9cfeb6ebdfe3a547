"""The manual agrees with the product. tests/workflow/ runs its longer commands."""

import re
import shlex

import pytest
from support.studies import ROOT

from windsite.cli.main import COMMANDS, build_parser
from windsite.config.reference import reference

PAGES = [*ROOT.glob("*.md"), *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def test_the_config_reference_is_current():
    assert (ROOT / "docs/configuration.md").read_text("utf-8") == reference(), "run `make docs`"


@pytest.mark.parametrize("name", ["siting", "solver"])
def test_library_examples_run(name):
    (example,) = blocks(ROOT / f"docs/{name}.md", "python")
    assert "assert " in example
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
