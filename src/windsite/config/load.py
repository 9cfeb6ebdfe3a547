"""From a YAML file and command-line settings to a checked config.

The YAML is read without its surprises: `NO` stays Norway, and a repeated key is an error.
"""

import codecs
import copy
import difflib
import os
import re
import typing
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from windsite.common.period import Period
from windsite.config.derived import FIXED_KEYS, changed_settings, pathway_problems
from windsite.config.schema import Config
from windsite.errors import InputError, problems_in, raise_problems

MAX_BYTES = 1_000_000
MAX_DEPTH = 20
MAX_VALUES = 100_000
MERGE_TAG = "tag:yaml.org,2002:merge"
KEPT_TAGS = ("tag:yaml.org,2002:null", MERGE_TAG)
PLAIN_FORMS = {
    "bool": (r"true|True|TRUE|false|False|FALSE", "tTfF"),
    "int": (r"[-+]?(0|[1-9][0-9_]*)", "-+0123456789"),
    "float": (r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE]))([eE][-+]?[0-9]+)?", "-+.0123456789"),
}


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers = {  # noqa: RUF012
        first: [entry for entry in entries if entry[0] in KEPT_TAGS]
        for first, entries in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.tag != MERGE_TAG:
                if key.value in seen:
                    problem = f"the key '{key.value}' appears twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


for _tag, (_pattern, _first) in PLAIN_FORMS.items():
    _Loader.add_implicit_resolver(
        f"tag:yaml.org,2002:{_tag}", re.compile(f"^(?:{_pattern})$"), list(_first)
    )


def read_yaml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read the config {path}: {error.strerror}.") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} is larger than a config may be ({MAX_BYTES:,} bytes).")
    is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text. Save it as UTF-8.") from None
    content = parse_yaml(text, str(path))
    if content is not None and not isinstance(content, dict):
        raise InputError(f"{path} must hold lines of the form 'key: value'.")
    return content or {}


def parse_yaml(text: str, place: str) -> Any:
    try:
        _check_size(text, place)
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{place}{line}: {error.problem}.") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{place} is not valid YAML: {error}") from None


def _check_size(text: str, place: str) -> None:
    """Count values with aliases expanded, before anything is built."""
    anchored: dict[str, int] = {}
    open_collections: list[tuple[str | None, int]] = []
    values = 0
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.AliasEvent):
            is_cycle = any(anchor == event.anchor for anchor, _ in open_collections)
            values += MAX_VALUES if is_cycle else anchored.get(event.anchor or "", 1)
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = open_collections.pop()
            if anchor:
                anchored[anchor] = values - before
        elif isinstance(event, yaml.NodeEvent):
            if isinstance(event, yaml.CollectionStartEvent):
                open_collections.append((event.anchor, values))
            values += 1
        if len(open_collections) > MAX_DEPTH:
            raise InputError(f"{place} is nested deeper than the limit of {MAX_DEPTH} levels.")
        if values > MAX_VALUES:
            raise InputError(f"{place} expands to more than the limit of {MAX_VALUES:,} values.")


PATTERN_HINTS = {
    "name": "use up to 100 letters, digits, spaces and _.+-, with no space or dot at either end",
    "scenarios": "use letters, digits, spaces and _.+-, with no space or dot at either end",
    "report": 'write a colour as "#RRGGBB", in quotes',
}


def load_config(source: str | os.PathLike[str] | Mapping[str, Any]) -> Config:
    """The checked config of a file or a dict. A dict's relative paths start from here."""
    if not isinstance(source, Mapping):
        path = Path(source).expanduser()
        return validate(gather_settings(path), path.name)
    settings = _as_in_a_file(source)
    settings["data_dir"] = str(Path(str(settings.get("data_dir") or ".")).expanduser().resolve())
    return validate(settings)


def _as_in_a_file(value: Any) -> Any:
    """A script may give paths, tuples and NumPy's numbers, where a file has text and lists."""
    if isinstance(value, Mapping):
        return {_as_in_a_file(key): _as_in_a_file(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_as_in_a_file(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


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
    config, problems = validate_valid_part(settings, place)
    raise_problems(problems)
    assert config is not None
    return config


def validate_valid_part(settings: Mapping[str, Any], place: str) -> tuple[Config | None, list[str]]:
    """Every problem, and the config without its faulty keys, so that checking can go on."""
    remaining = copy.deepcopy({key: value for key, value in settings.items() if value is not None})
    problems: list[str] = []
    try:
        remaining = with_network_defaults(remaining)
    except InputError as error:
        return None, [f"{place}: {problem}" for problem in problems_in(str(error))]
    while True:
        try:
            return _with_valid_derived(Config.model_validate(remaining), place, problems)
        except ValidationError as error:
            faults = _most_specific(error.errors())
        problems += [f"{place}: {line}" for fault in faults for line in _describe(fault)]
        if not all(_discard(remaining, fault) for fault in faults):
            return None, problems


def derived_configs(study: Config) -> tuple[dict[str, Config], dict[int, Config]]:
    """The configs of the study's scenarios, and those of its pathway's years in ascending order."""
    scenarios, years = study.scenarios.items(), sorted(study.pathway.items())
    return (
        {name: validate(changed_settings(study, changes)) for name, changes in scenarios},
        {year: validate(changed_settings(study, changes)) for year, changes in years},
    )


def _with_valid_derived(study: Config, place: str, problems: list[str]) -> tuple[Config, list[str]]:
    """The study without its faulty scenarios and years, and `problems` with theirs added."""
    for section in ("scenarios", "pathway"):
        valid: dict[Any, Any] = {}
        for name, changes in getattr(study, section).items():
            where = f"{place}: {section}.{name}"
            found = [
                f"{where}: {key} cannot be changed here." for key in FIXED_KEYS if key in changes
            ]
            found = found or validate_valid_part(changed_settings(study, changes), where)[1]
            problems += found
            valid |= {} if found else {name: changes}
        study = study.model_copy(update={section: valid})
    if study.pathway:
        problems += [
            f"{place}: {line}" for line in pathway_problems(study, derived_configs(study)[1])
        ]
    return study, problems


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


def _most_specific(faults: list[ErrorDetails]) -> list[ErrorDetails]:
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
        message = PATTERN_HINTS.get(
            str(location[0]), "start with a letter or a digit, and use only those, spaces and _.-"
        )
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


POLICY = ("co2_reduction", "reserve_margin", "shedding_eur_per_mwh")


def with_network_defaults(settings: dict[str, Any]) -> dict[str, Any]:
    """`settings` are not yet checked, so whatever is malformed is left for the schema to name."""
    inputs, model = settings.get("inputs"), settings.get("model", {})
    given = inputs.get("network") if isinstance(inputs, dict) else None
    given = given.get("path") if isinstance(given, dict) else given
    if not isinstance(given, str | Path) or not isinstance(model, dict):
        return settings
    from windsite.common.names import bus_name
    from windsite.common.network_outline import read_outline  # not at the top: it loads xarray

    folder = Path(str(settings.get("data_dir", "."))).expanduser()
    outline = read_outline(folder / Path(given).expanduser())
    if outline.period not in (period := Period.parse(settings.get("period", outline.period))):
        raise InputError(
            f"period is {period}, so the weather does not cover the snapshots of inputs.network, "
            f"which span {outline.period}. Leave period out. For a part of them, set siting.period "
            "and sizing.periods."
        )
    step_hours = settings.get("step_hours", outline.step_hours)
    if isinstance(step_hours, int) and step_hours > 0 and outline.step_hours % step_hours:
        raise InputError(
            f"step_hours is {step_hours}, but the snapshots of inputs.network need steps of "
            f"{outline.step_hours} h. Leave step_hours out."
        )
    countries = settings.get("countries", outline.countries)
    for name in countries if isinstance(countries, list) else [countries]:
        if isinstance(name, str) and bus_name(name) not in outline.countries:
            raise InputError(
                f"countries: inputs.network has no electric bus in {name}, only in "
                f"{', '.join(outline.countries)}."
            )
    return settings | {
        "countries": countries,
        "period": str(outline.period),
        "step_hours": step_hours,
        "model": dict.fromkeys(POLICY) | model,
    }
