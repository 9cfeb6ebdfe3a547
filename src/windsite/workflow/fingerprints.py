"""What Snakemake cannot see for itself: changes to the library, to settings and to files."""

import ast
import hashlib
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from windsite.common.files import sha256_of, write_text
from windsite.errors import StoredFileError
from windsite.io.download.cache import cache_path
from windsite.workflow.paths import Downloaded
from windsite.workflow.settings import digest, files_in

PACKAGE = Path(__file__).parents[1]
SOLVER = Path(str(find_spec("windsite_solver").origin)).parent  # type: ignore[union-attr]
LARGEST_HASHED_BYTES = 64_000_000
SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
# Settings reach a step as arguments, and the rest decides no result.
NO_LOGIC = ("windsite.config.", "windsite.workflow.", "windsite.errors.", "windsite.common.notes.")
STEPS = "windsite.workflow.steps."
PROSE = ("results", "figures", "report")  # their sentences are their output
TELLING = ("note", "debug", "info", "warning", "error", "exception", "warn", "raise_problems")


def job_fingerprint(script: Path, params: Any) -> str:
    """Snakemake compares plain params only, and without their names. This stands for them all."""
    settings = {name: value for name, value in params.items() if not callable(value)}
    own = [file.path for file in files_in(settings) if not isinstance(file, Downloaded)]
    return digest([settings, code_fingerprint(script), list(map(file_fingerprint, own))])


def with_companions(path: Path) -> list[Path]:
    """A shapefile keeps its table and coordinate system in files beside it."""
    parts = SHAPEFILE_PARTS if path.suffix.lower() == ".shp" else ()
    return [path, *(path.with_suffix(part) for part in parts if path.with_suffix(part).exists())]


@cache
def file_fingerprint(path: str) -> list[str]:
    """Catches a file replaced by an older one. Large files go by size and time, for speed."""
    return [
        sha256_of(part)
        if (status := part.stat()).st_size <= LARGEST_HASHED_BYTES
        else f"{status.st_size}:{status.st_mtime_ns}"
        for part in with_companions(Path(path))
        if part.is_file()
    ]


@cache
def code_fingerprint(script: Path) -> str:
    """A hash of the logic that a script reaches, and of its data files."""
    # Parsing the library would double the time that Snakemake takes to start.
    kept = cache_path("fingerprints", digest([_library_state(), sha256_of(script)]))
    with suppress(OSError):
        return kept.read_text("utf-8")
    found = hashlib.sha256(b"".join(map(_logic, code_of(script)))).hexdigest()[:12]
    with suppress(StoredFileError):
        write_text(kept, found)
    return found


@cache
def _library_state() -> str:
    files = sorted([*PACKAGE.rglob("*.py"), *SOLVER.rglob("*.py"), *_resources(PACKAGE)])
    return digest([sys.version, [(f.name, sha256_of(f)) for f in files]])


def code_of(script: Path) -> list[Path]:
    reached, waiting = set(), [script]
    while waiting:
        if (module := waiting.pop()) not in reached:
            reached.add(module)
            waiting += _imports(module)
    data = {file for module in reached for file in _data_files(module)}
    return [script, *sorted((reached | data) - {script})]


@cache
def _content(path: Path) -> bytes:
    return path.read_bytes()


@cache
def _logic(path: Path) -> bytes:
    if path.suffix != ".py":
        return _content(path)
    bare = _WithoutWords(keep_sentences=path.parent.name in PROSE).visit(ast.parse(_content(path)))
    return ast.dump(bare, annotate_fields=False).encode()


class _WithoutWords(ast.NodeTransformer):
    """Takes out docstrings and messages. The parser has dropped comments and layout already."""

    def __init__(self, keep_sentences: bool) -> None:
        self.keep_sentences = keep_sentences

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_Raise(self, node: ast.Raise) -> ast.AST:
        return ast.Raise(node.exc.func if isinstance(node.exc, ast.Call) else node.exc)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if getattr(node.func, "attr", getattr(node.func, "id", "")) in TELLING:
            node.args = [a for a in node.args if not isinstance(a, ast.Constant | ast.JoinedStr)]
        return self.generic_visit(node)

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        return self._unless_sentence(node, [node])

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.AST:
        return self._unless_sentence(node, node.values)

    def _unless_sentence(self, node: ast.AST, parts: list[Any]) -> ast.AST:
        text = "".join(p.value if isinstance(p.value, str) else "_" for p in parts)
        is_sentence = text.endswith((".", "?")) and len(text.split()) > 2
        return ast.Constant("") if is_sentence and not self.keep_sentences else node


@cache
def _imports(module: Path) -> list[Path]:
    names = []
    for node in _statements(ast.parse(_content(module))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    ours = (n for n in names if n.startswith(("windsite.", "windsite_solver.")))
    ours = (n for n in ours if n.startswith(STEPS) or not n.startswith(NO_LOGIC))
    return [_defining_file(name) for name in ours]


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Like `ast.walk`, without the time that it spends in expressions."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield child
            yield from _statements(child)


def _defining_file(name: str) -> Path:
    top, *rest = name.split(".")
    path = (PACKAGE if top == "windsite" else SOLVER).joinpath(*rest)
    while not ((file := path.with_suffix(".py")).is_file() or path.is_dir()):
        path = path.parent
    return file if file.is_file() else path / "__init__.py"


@cache
def _data_files(module: Path) -> list[Path]:
    """Bundled tables that the module names, and the templates of its subpackage."""
    named = [
        file for file in _resources(PACKAGE / "data") if file.name.encode() in _content(module)
    ]
    in_subpackage = PACKAGE in module.parent.parents
    return named + (list(_resources(module.parent)) if in_subpackage else [])


def _resources(folder: Path) -> Iterator[Path]:
    for file in folder.rglob("*"):
        if file.is_file() and file.suffix != ".py" and "__pycache__" not in file.parts:
            yield file
