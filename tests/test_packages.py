"""The library's packages depend on each other one way only."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter

from support.studies import ROOT

PACKAGE = ROOT / "src/windsite"


def imports_by_package():
    found = defaultdict(set)
    for path in PACKAGE.rglob("*.py"):
        home = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom):
                found[home].add(node.module)
            elif isinstance(node, ast.Import):
                found[home] |= {alias.name for alias in node.names}
    return found


def ours(home, modules):
    return {name.split(".")[1] for name in modules if name.startswith("windsite.")} - {home}


def test_there_is_no_circle():
    graph = {home: ours(home, modules) for home, modules in imports_by_package().items()}
    order = list(TopologicalSorter(graph).static_order())
    assert order.index("common") < order.index("sizing") < order.index("cli")
    assert graph["solver"] | graph["tabular"] <= {"errors", "common"}
    assert "weather" not in graph["geo"]


def test_the_library_never_imports_snakemake():
    modules = set().union(*imports_by_package().values())
    assert "pypsa" in modules and "snakemake" not in {name.split(".")[0] for name in modules}
