"""Prints docs/python.md from the docstrings of the public names. `make docs` runs it.

The page is plain Markdown, so that it reads the same in a checkout as on the site.
"""

import ast
import inspect
import pkgutil
import re
import textwrap
from collections.abc import Iterator
from itertools import pairwise

PUBLIC = {
    "Running a study": [
        "windsite.run_study",
        "windsite.results.store.load_findings",
        "windsite.results.store.Findings",
        "windsite.study.workflow.workflow_folder",
        "windsite.study.machine.usable_memory_mb",
    ],
    "Choosing sites": [
        "windsite.siting.select_productive",
        "windsite.siting.select_complementary",
        "windsite.siting.ComplementarySiting",
        "windsite.siting.cost.select_by_cost",
        "windsite.siting.cost.CostSiting",
    ],
    "Solving a network": [
        "windsite.sizing.solve",
        "windsite.sizing.SolveResult",
        "windsite.sizing.add_constraints",
    ],
    "Errors": [
        f"windsite.errors.{kind}Error"
        for kind in "Windsite Input Retrieval StoredFile Solve Infeasible Unbounded".split()  # noqa: SIM905
    ],
}
INTRODUCTION = """# Python reference

<!-- Written by `make docs` from the docstrings. Edit those. -->

Later releases keep the names on this page, with their arguments. All other names are internal.
[`windsite_solver`](solver.md) has no public names, since importing it is enough."""
WIDTH = 96


def signature(name: str, function: ast.FunctionDef) -> str:
    """As the source has it, with one argument on a line if it is long."""
    result = f" -> {ast.unparse(function.returns)}" if function.returns else ""
    arguments = re.sub(r", _\w+: .*", "", ast.unparse(function.args))  # private ones come last
    if len(line := f"{name}({arguments}){result}") <= WIDTH:
        return line
    parts, depth = [""], 0
    for character in arguments:
        depth += (character in "([{") - (character in ")]}")
        if character == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    return "\n".join([f"{name}(", *(f"    {part.strip()}," for part in parts), f"){result}"])


def attributes(definition: ast.ClassDef) -> Iterator[str]:
    """Table rows for the fields of a class, each with the string that follows it."""
    for field, following in pairwise([*definition.body, None]):
        if isinstance(field, ast.AnnAssign):
            text = following.value.value if isinstance(following, ast.Expr) else ""
            cells = [f"`{ast.unparse(field.target)}`", f"`{ast.unparse(field.annotation)}`", text]
            cells = [" ".join(cell.replace(" | ", "` or `").split()) for cell in cells]
            yield f"| {' | '.join(cells)} |"


def as_markdown(docstring: str) -> str:
    """The indented items under `Args:` and `Raises:` become lists."""
    text = re.sub(r"^Args:$", "Arguments:\n", docstring, flags=re.MULTILINE)
    text = re.sub(r"^Raises:$", "Raises:\n", text, flags=re.MULTILINE)
    text = re.sub(r"^ {4}(\**\w+): ", r"- `\1`: ", text, flags=re.MULTILINE)
    return re.sub(r"^ {8}", "  ", text, flags=re.MULTILINE)


def entry(name: str) -> Iterator[str]:
    found = pkgutil.resolve_name(name)
    (definition,) = ast.parse(textwrap.dedent(inspect.getsource(found))).body
    if not (docstring := ast.get_docstring(definition)):
        raise SystemExit(f"{name} is public, so it needs a docstring.")
    yield f"### `{name}`"
    if isinstance(definition, ast.FunctionDef):
        yield f"```python\n{signature(definition.name, definition)}\n```"
    yield as_markdown(docstring)
    if isinstance(definition, ast.ClassDef):
        if issubclass(found, Exception):
            yield f"It is a kind of {' and '.join(f'`{b.__name__}`' for b in found.__bases__)}."
        if rows := list(attributes(definition)):
            yield "\n".join(["| Attribute | Type | Meaning |", "|---|---|---|", *rows])


def reference() -> str:
    parts = [INTRODUCTION]
    for heading, names in PUBLIC.items():
        parts += [f"## {heading}", *(part for name in names for part in entry(name))]
    return "\n\n".join(parts)


if __name__ == "__main__":
    print(reference())
