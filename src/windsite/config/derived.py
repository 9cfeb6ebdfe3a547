"""The settings of a scenario, or of a year of a pathway: the study's own, with some changed."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

from pydantic import BaseModel

from windsite.config.base import Section
from windsite.config.schema import Config

FIXED_KEYS = ("config_version", "name", "data_dir", "scenarios", "pathway")
NOT_INHERITED = {"scenarios", "pathway", "experiments", "validation"}


def changed_settings(study: Config, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The study's settings with `changes`, not yet checked. Its experiments and folds are off."""
    settings = study.model_dump(mode="json", exclude=NOT_INHERITED)
    inputs = changes.get("inputs")
    if isinstance(inputs, dict) and inputs.get("network"):  # another network brings its own times
        del settings["period"], settings["step_hours"]
    return _merged(study, settings, changes)


def _merged(value: Any, settings: Any, changes: Any) -> Any:
    """`settings` are `value` as plain data. Mappings change key by key, and the rest whole."""
    if not (isinstance(settings, dict) and isinstance(changes, dict)):
        return changes
    if not isinstance(value, Section) and (not changes or "path" in changes):
        return changes  # an emptied table, or another file, which drops the first one's options
    parts = dict(value) if isinstance(value, BaseModel | dict) else {}
    return settings | {
        key: _merged(parts.get(key), settings.get(key), item) for key, item in changes.items()
    }


def pathway_problems(study: Config, years: Mapping[int, Config]) -> Iterator[str]:
    """Why these years, in ascending order, cannot each keep what the one before built."""
    for year, config in years.items():
        for key in ("schemes", "partitions"):
            if getattr(config.siting, key) != getattr(study.siting, key):
                yield f"pathway.{year}: siting.{key} can be set only in the study."
        if study.planning_year not in (None, year) and "planning_year" not in study.pathway[year]:
            yield (
                f"pathway.{year}: it would take the demand, targets and costs of the study's "
                f"planning_year, {study.planning_year}. Give this year its own planning_year."
            )
        if len(config.periods(None)) > 1:
            yield (
                f"pathway.{year}: sizing.periods sizes several systems, but the next year can keep "
                "only one. List one period."
            )
    for (earlier_year, earlier), (year, later) in pairwise(years.items()):
        if set(earlier.countries) != set(later.countries):
            yield f"pathway.{year}: countries must be the same as in {earlier_year}."
            continue
        total_gw = [c.siting.total_gw or sum(c.targets_gw.values()) for c in (earlier, later)]
        if total_gw[1] < total_gw[0] and (earlier.siting.total_gw or later.siting.total_gw):
            yield (
                f"pathway.{year}: the target of the whole study is {total_gw[1]:g} GW, below the "
                f"{total_gw[0]:g} GW of {earlier_year}. Each year keeps what the one before built."
            )
        targets = earlier.targets_gw, later.targets_gw, "target", " GW"
        counts = earlier.siting.counts, earlier.siting.counts | later.siting.counts, "count", ""
        for before, after, what, unit in (targets, counts):
            for country in (name for name in before if after.get(name, 0) < before[name]):
                yield (
                    f"pathway.{year}: the {what} of {country} is {after.get(country, 0):g}{unit}, "
                    f"below the {before[country]:g}{unit} of {earlier_year}. Each year keeps what "
                    "the one before built. A year's keys differ from the study's, not from the "
                    "year before, so give each year its own."
                )
