"""The library's packages depend on each other one way only."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter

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
