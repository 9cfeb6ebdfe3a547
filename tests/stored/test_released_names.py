"""Every name that a release let users rely on is still there."""

import argparse
import pkgutil
import re
from pathlib import Path

import pytest
import yaml
from support.studies import ROOT

from windsite.cli.main import build_parser
from windsite.config.load import validate, walk_fields
from windsite.config.schema import Config
from windsite.io.tables.options import InputFile
from windsite.workflow.caching import SharedFiles
from windsite.workflow.paths import resolve_files


@pytest.fixture(params=sorted(Path(__file__).parent.glob("released-*.yaml")), ids=lambda p: p.stem)
def released(request):
    return yaml.safe_load(request.param.read_text("utf-8"))


def test_rules_and_targets(released):
    text = "".join(path.read_text("utf-8") for path in [ROOT / "Snakefile", *ROOT.glob("rules/*")])
    assert set(released["rules"].split()) <= set(re.findall(r"^ *rule (\w+):", text, re.M))


def test_config_keys_and_examples(released):
    keys = {".".join(path) for path, _, _ in walk_fields(Config)}
    assert set(released["config_keys"].split()) <= keys
    assert set(released["read_options"].split()) <= set(InputFile.model_fields)
    assert set(released["examples"].split()) <= {path.stem for path in ROOT.glob("examples/*.yaml")}


def test_commands_and_flags(released):
    for command, flags in released["flags"].items():
        parser = build_parser()
        for word in command.split():
            kinds = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
            parser = next(kinds).choices[word]
        assert set(flags.split()) <= set(parser._option_string_actions), command


def test_python_names(released):
    for name in released["python"].split():
        assert callable(pkgutil.resolve_name(name)), name


def test_extracted_weather_is_found_under_its_released_name(released):
    for name, settings in released["weather"].items():
        study = resolve_files(validate(settings), Path("/study"))
        assert SharedFiles(study, Path("/study")).all_weather[0] == name
