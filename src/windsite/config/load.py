"""From a file and command-line settings to a checked config."""

import copy
import difflib
import typing
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from windsite.config.network import with_network_defaults
from windsite.config.schema import Config
from windsite.config.yaml_file import parse_yaml, read_yaml
from windsite.errors import InputError, problems_in, raise_problems

PATTERN_HINTS = {
    "name": "use letters, digits, spaces and _.+- only, at most 100",
    "report": 'write a colour as "#RRGGBB", in quotes',
}


def gather_settings(
    path: Path, assignments: Sequence[str] = (), data_dir: Path | None = None
) -> dict[str, Any]:
    """The file's settings with `KEY=VALUE` assignments applied, not yet checked."""
    settings = read_yaml(path)
    for assignment in assignments:
        _assign(settings, assignment)
    own_dir = settings.get("data_dir", ".")
    if data_dir is not None:
        settings["data_dir"] = str(data_dir.expanduser().resolve())
    elif isinstance(own_dir, str):
        settings["data_dir"] = str((path.parent / Path(own_dir).expanduser()).resolve())
    return settings


def validate(settings: Mapping[str, Any], place: str = "config") -> Config:
    config, problems = validate_what_holds(settings, place)
    raise_problems(problems)
    assert config is not None
    return config


def validate_what_holds(settings: Mapping[str, Any], place: str) -> tuple[Config | None, list[str]]:
    """Every problem, and the config without its faulty keys, so that checking can go on."""
    remaining = copy.deepcopy({key: value for key, value in settings.items() if value is not None})
    problems: list[str] = []
    try:
        remaining = with_network_defaults(remaining)
    except InputError as error:
        return None, [f"{place}: {problem}" for problem in problems_in(str(error))]
    while True:
        try:
            return Config.model_validate(remaining), problems
        except ValidationError as error:
            faults = _most_telling(error.errors())
        problems += [f"{place}: {line}" for fault in faults for line in _describe(fault)]
        if not all(_discard(remaining, fault) for fault in faults):
            return None, problems


def _assign(settings: dict[str, Any], assignment: str) -> None:
    dotted, equals, text = assignment.partition("=")
    if not equals or not dotted.strip():
        raise InputError(f"--set {assignment}: write KEY=VALUE, as in siting.search.runs=5.")
    *parents, key = dotted.strip().split(".")
    section = settings
    for parent in parents:
        if section.get(parent) is None:
            section[parent] = {}
        section = section[parent]
        if not isinstance(section, dict):
            raise InputError(f"--set {assignment}: {parent} holds a value, not further keys.")
    section[key] = text if text.startswith("#") else parse_yaml(text, f"--set {dotted}")


def _location(fault: ErrorDetails) -> tuple[str | int, ...]:
    """Without the labels that pydantic adds for the branches of a union."""
    labels = ("InputFile", "str", "int", "float", "bool")
    return tuple(
        part
        for part in fault["loc"]
        if isinstance(part, int) or ("[" not in part and part not in labels)
    )


def _most_telling(faults: list[ErrorDetails]) -> list[ErrorDetails]:
    """A value that fits no branch of a union fails once per branch. Keep the specific failure."""
    places = [_location(fault) for fault in faults]
    return [
        fault
        for index, (fault, place) in enumerate(zip(faults, places, strict=True))
        if fault["type"] != "literal_error"
        or not any(other[: len(place)] == place for other in places[index + 1 :])
    ]


def _describe(fault: ErrorDetails) -> list[str]:
    location = _location(fault)
    key = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in location).lstrip(".")
    if fault["type"] == "extra_forbidden":
        return [f"{key} is not a setting.{_suggestion(location)}"]
    message = fault["msg"].removeprefix("Value error, ").rstrip(".")
    if not location:
        return problems_in(fault["msg"].removeprefix("Value error, "))
    if fault["type"] == "string_pattern_mismatch":
        message = PATTERN_HINTS.get(str(location[0]), "use letters, digits, spaces and _.- only")
    if fault["type"] == "model_type":
        message = "expected further keys under it"
    if fault["type"] in ("value_error", "missing"):
        return [f"{key}: {message}."]
    return [f"{key} is {fault['input']!r:.80}: {message[0].lower()}{message[1:]}."]


def _suggestion(location: tuple[str | int, ...]) -> str:
    """The nearest key of the same section, or the same key in another section."""
    *parents, key = (str(part) for part in location if not isinstance(part, int))
    known = [path for path, _, _ in walk_fields(Config)]
    siblings = [path[-1] for path in known if list(path[:-1]) == parents]
    for cutoff in (0.75, 0.5):
        if near := difflib.get_close_matches(key.lower(), siblings, n=1, cutoff=cutoff):
            return f" Did you mean {'.'.join([*parents, near[0]])}?"
        names = {path[-1]: path for path in reversed(known)}
        if near := difflib.get_close_matches(key.lower(), names, n=1, cutoff=0.85):
            return f" Did you mean {'.'.join(names[near[0]])}?"
    return f" The keys here are {', '.join(siblings)}."


def _discard(settings: dict[str, Any], fault: ErrorDetails) -> bool:
    """Drop a faulty key. False where the rest would then describe another study."""
    location = _location(fault)
    if not location:
        return False
    is_unknown = fault["type"] == "extra_forbidden"
    if not is_unknown and location[0] in ("countries", "period", "inputs", "data_dir"):
        return False
    section: Any = settings
    last: tuple[dict[Any, Any], str | int] | None = None
    for part in location:
        if isinstance(section, dict) and part in section:
            last, section = (section, part), section[part]
        elif isinstance(section, list) and isinstance(part, int) and part < len(section):
            section = section[part]
    if last is None:
        return False
    del last[0][last[1]]
    return True


def sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from sections_in(argument)


def walk_fields(
    section: type[BaseModel], parents: tuple[str, ...] = ()
) -> Iterator[tuple[tuple[str, ...], type[BaseModel], Any]]:
    """Path, owning section and pydantic field of every key."""
    for name, field in section.model_fields.items():
        yield (*parents, name), section, field
        for inner in dict.fromkeys(sections_in(field.annotation)):
            yield from walk_fields(inner, (*parents, name))
