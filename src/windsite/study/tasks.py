"""A task is one call of a step. Its file is named by a hash of its arguments.

Studies whose settings agree therefore share a file, and others cannot overwrite it.
"""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from windsite.tabular.options import InputFile


class Downloaded(InputFile):
    """An input that is kept in the study's `data/` folder, and fetched if it is not there."""


@dataclass(frozen=True, eq=False)
class Task:
    rule: str
    folder: str
    arguments: dict[str, Any]
    """Settings, input files and other tasks, nested in any way."""
    label: str = ""
    """Makes the file name readable."""
    hashed: bool = True
    """False for results, which users find by their label."""
    size: float = 0
    """How much work this is, in the rule's own measure: see `demands`."""
    solver_mb: float = 0
    """The solver's own estimate of its memory, where the task solves."""

    @cached_property
    def settings(self) -> dict[str, Any]:
        return {name: _plain(value) for name, value in self.arguments.items()}

    @cached_property
    def key(self) -> str:
        if not self.hashed:
            return self.label
        return "_".join(filter(None, [self.label, digest([self.rule, self.settings])]))

    @property
    def output(self) -> str:
        return f"{self.folder}/{self.key}.nc"

    @cached_property
    def upstream(self) -> list["Task"]:
        found = (leaf for leaf in leaves(self.arguments) if isinstance(leaf, Task))
        return list({task.output: task for task in found}.values())

    @cached_property
    def files(self) -> list[InputFile]:
        found = (leaf for leaf in leaves(self.arguments) if isinstance(leaf, InputFile))
        return list({file.path: file for file in found}.values())

    def call_arguments(self) -> dict[str, Any]:
        """The arguments with each upstream task replaced by its file."""
        return replace_leaves(self.arguments, Task, lambda task: Stored(task.output))


@dataclass(frozen=True)
class Stored:
    """The output of an upstream task, until a job knows where that is."""

    output: str


@dataclass(frozen=True)
class Call:
    """A task as its job gets it."""

    arguments: dict[str, Any]
    settings: dict[str, Any]
    upstream: list[str]
    recorded: list[str]
    """Those of `upstream` that carry a record. Raw weather does not."""
    files: list[str]
    asked_mb: int


def located(arguments: dict[str, Any], place: Callable[[str], Path]) -> dict[str, Any]:
    return replace_leaves(arguments, Stored, lambda stored: place(stored.output))


def with_upstream(tasks: Iterable[Task]) -> list[Task]:
    """These tasks and all that they need, each once and after what it needs."""
    ordered: dict[str, Task] = {}

    def visit(task: Task) -> None:
        if task.key not in ordered:
            for upstream in task.upstream:
                visit(upstream)
            ordered[task.key] = task

    for task in tasks:
        visit(task)
    return list(ordered.values())


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:12]


def leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, BaseModel) and not isinstance(value, InputFile):
        value = dict(value)
    if isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from leaves(item)
    else:
        yield value


def replace_leaves(value: Any, kind: type, replacement: Callable[[Any], Any]) -> Any:
    if isinstance(value, kind):
        return replacement(value)
    if isinstance(value, BaseModel):
        return value.model_copy(update=replace_leaves(dict(value), kind, replacement))
    if isinstance(value, dict):
        return {key: replace_leaves(item, kind, replacement) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(replace_leaves(item, kind, replacement) for item in value)
    return value


def _plain(value: Any) -> Any:
    """As JSON. Whole numbers lose their point, so that 6 and 6.0 name the same file."""
    if isinstance(value, Task):
        return value.output
    if isinstance(value, InputFile):
        return value.model_dump(exclude_none=True)
    if isinstance(value, BaseModel | dict):
        return {str(key): _plain(item) for key, item in dict(value).items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value if isinstance(value, str | int | float | None) else str(value)
