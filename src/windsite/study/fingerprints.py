"""What Snakemake cannot see for itself: changes to the library and to input files."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from windsite.common.files import sha256_of

PACKAGE = Path(__file__).parents[1]
LARGEST_HASHED_BYTES = 64_000_000
SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")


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
    ]


@cache
def code_fingerprint(script: Path) -> str:
    """A hash of a script, the library modules that it reaches, and their data files."""
    return hashlib.sha256(b"".join(map(_content, code_of(script)))).hexdigest()[:12]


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
def _imports(module: Path) -> list[Path]:
    names = []
    for node in _statements(ast.parse(_content(module))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    # Settings reach a step as arguments, so a change to the schema alone changes no result.
    ours = (n for n in names if n.startswith("windsite.") and not n.startswith("windsite.config."))
    return [_defining_file(name) for name in ours]


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Like `ast.walk`, without the time that it spends in expressions."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield child
            yield from _statements(child)


def _defining_file(name: str) -> Path:
    path = PACKAGE.joinpath(*name.split(".")[1:])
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
