"""Writes docs/configuration.md from the schema: `make docs`."""

import json
import typing
from collections.abc import Iterator
from typing import Any, Literal

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from windsite.config.load import sections_in
from windsite.config.schema import Config
from windsite.io.tables.options import InputFile

INTRODUCTION = """\
# Configuration

<!-- Written from the schema by `make docs`. Edit src/windsite/config/ instead. -->

A config holds only what differs from these defaults. An unknown or repeated key is an error.
`--set siting.search.runs=5` changes one key from the command line. A list replaces its default
whole, and one item may be written without brackets. Times are UTC. A config may have up to 1 MB,
20 levels and 100,000 values.
"""


def reference() -> str:
    files = _table("Any input file", InputFile)
    return "\n".join([INTRODUCTION, *_sections(Config, ()), *files])


def _sections(section: type[BaseModel], path: tuple[str, ...]) -> Iterator[str]:
    yield from _table(f"`{'.'.join(path)}`" if path else "Top level", section)
    for name, field in section.model_fields.items():
        for inner in dict.fromkeys(sections_in(field.annotation)):
            if inner is not InputFile:
                yield from _sections(inner, (*path, name))


def _table(title: str, section: type[BaseModel]) -> Iterator[str]:
    summary = "\n".join(line.strip() for line in (section.__doc__ or "").strip().splitlines())
    yield from (
        f"## {title}\n",
        f"{summary}\n",
        "| Key | Default | Words | Meaning |",
        "|---|---|---|---|",
    )
    for name, field in section.model_fields.items():
        if field.description:
            words = ", ".join(f"`{word}`" for word in dict.fromkeys(_words(field.annotation)))
            meaning = " ".join(field.description.split())
            yield f"| `{name}` | {_default(field)} | {words} | {meaning} |"
    yield ""


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if field.default is None:
        return ""
    text = json.dumps(field.default, default=lambda model: model.model_dump(exclude_defaults=True))
    return "`" + text.replace('"', "").replace("NO", '"NO"') + "`"


def _words(annotation: Any) -> Iterator[object]:
    if typing.get_origin(annotation) is Literal:
        yield from typing.get_args(annotation)
    else:
        for argument in typing.get_args(annotation):
            yield from _words(argument)


if __name__ == "__main__":
    print(reference(), end="")
