"""The library's packages depend on each other one way only."""

import ast
import re
import sys
import tomllib
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib import metadata

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from support.studies import ROOT


def package_of(module):
    """The parts of `io` count as packages: downloads are checked with the readers."""
    top, *rest = module.split(".")
    return ".".join(rest[: 2 if rest[:1] == ["io"] else 1]) if top == "windsite" else top


def imports_by_package():
    found = defaultdict(set)
    for source in (ROOT / "src", ROOT / "solver/src"):
        for path in source.rglob("*.py"):
            home = package_of(".".join(path.relative_to(source).with_suffix("").parts))
            for node in ast.walk(ast.parse(path.read_bytes())):
                if isinstance(node, ast.ImportFrom):
                    found[home].add(package_of(node.module))
                elif isinstance(node, ast.Import):
                    found[home] |= {package_of(alias.name) for alias in node.names}
    return {home: imported - {home} for home, imported in found.items()}


def test_there_is_no_circle():
    graph = imports_by_package()
    order = list(TopologicalSorter(graph).static_order())
    assert order.index("common") < order.index("network") < order.index("cli")
    assert graph["io.tables"] & set(graph) <= {"errors", "common"}


def test_sites_know_nothing_of_pypsa_nor_the_network_of_siting():
    graph = imports_by_package()
    assert "pypsa" not in graph["sites"] and "siting" not in graph["network"]


def test_the_library_never_imports_snakemake():
    modules = set().union(*imports_by_package().values())
    assert "pypsa" in modules and "snakemake" not in modules


def test_every_import_is_a_declared_dependency():
    """A package that only comes along with another can vanish with that one's next release."""
    providers = metadata.packages_distributions()
    scripts = [*ROOT.glob("scripts/**/*.py"), ROOT / "Snakefile", *ROOT.glob("rules/*.smk")]
    projects = {
        ROOT: [*ROOT.glob("src/**/*.py"), *scripts],
        ROOT / "solver": ROOT.glob("solver/src/**/*.py"),
    }
    undeclared = set()
    for folder, files in projects.items():
        has_own = (folder / "pyproject.toml").exists()
        project = tomllib.loads(((folder if has_own else ROOT) / "pyproject.toml").read_text())
        declared = {
            canonicalize_name(Requirement(entry).name)
            for entry in project["project"]["dependencies"]
        }
        for path in files:
            for name in (
                imported_in(path) - sys.stdlib_module_names - {"windsite", "windsite_solver"}
            ):
                if not declared & set(map(canonicalize_name, providers.get(name, [name]))):
                    undeclared.add(f"{path.relative_to(ROOT)}: {name}")
    assert not undeclared, "\n".join(sorted(undeclared))


def imported_in(path):
    """A Snakefile is no Python, so its imports are found line by line."""
    text = path.read_text("utf-8")
    if path.suffix != ".py":
        return set(re.findall(r"^(?:from|import) (\w+)", text, re.MULTILINE))
    names = set()
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names.add(node.module)
    return {name.partition(".")[0] for name in names}
