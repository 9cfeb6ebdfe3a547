"""Walking through nested settings, and hashing them."""

import hashlib
import json
from collections.abc import Callable, Iterator
from typing import Any

from pydantic import BaseModel

from windsite.io.tables.options import InputFile


def files_in(value: Any) -> Iterator[InputFile]:
    if isinstance(value, InputFile):
        yield value
    elif isinstance(value, BaseModel | dict):
        yield from files_in(list(dict(value).values()))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from files_in(item)


def paths_in(value: Any) -> list[str]:
    """The files that a setting names. A word such as `synthetic` names none."""
    return [file.path for file in files_in(value)]


def replace_files(value: Any, replacement: Callable[[InputFile], InputFile]) -> Any:
    if isinstance(value, InputFile):
        return replacement(value)
    if isinstance(value, BaseModel):
        return value.model_copy(update=replace_files(dict(value), replacement))
    if isinstance(value, dict):
        return {key: replace_files(item, replacement) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(replace_files(item, replacement) for item in value)
    return value


def plain(value: Any) -> Any:
    """As JSON. Whole numbers lose their point, so that 6 and 6.0 hash alike."""
    if isinstance(value, InputFile):
        return value.model_dump(exclude_none=True)
    if isinstance(value, BaseModel | dict):
        return {str(key): plain(item) for key, item in dict(value).items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value if isinstance(value, str | int | float | None) else str(value)


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(plain(content), sort_keys=True).encode()).hexdigest()[:12]
