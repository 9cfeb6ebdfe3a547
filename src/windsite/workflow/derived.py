"""The studies that derive from a study: its scenarios, and the years of its pathway.

Each is the whole workflow again, with its own settings and folder. A file that would come out the
same as in an earlier one of these studies is copied from there.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from windsite.config.load import derived_configs
from windsite.config.schema import Config, identifier
from windsite.workflow import SUFFIX_MARK
from windsite.workflow.cases import Case
from windsite.workflow.paths import digest


@dataclass(frozen=True)
class DerivedStudy:
    config: Config
    folder: str
    """Its files are in this folder under `resources/`, `results/` and `logs/`."""
    label: str
    """Its place in the config, such as `scenarios.cheap` or `pathway.2040`."""
    suffix: str
    """What the names of its rules end in."""
    scenario: str | None = None
    year: int | None = None
    previous: "DerivedStudy | None" = None
    """The year whose results this one starts from."""


@dataclass(frozen=True)
class PreviousYear:
    """What a year of a pathway starts from, as inputs of rules. Elsewhere, all are empty."""

    year: int | None
    network: list[str]
    siting: list[str]
    candidates: list[str]
    options: list[str]

    @classmethod
    def of(cls, study: DerivedStudy | None) -> "PreviousYear":
        if not (earlier := study and study.previous):
            return cls(None, [], [], [], [])
        config, resources = earlier.config, f"resources/{earlier.folder}"
        (scheme,), (partition,) = config.siting.schemes, config.siting.partitions
        case = Case(scheme, partition, config.periods(None)[0], config.siting_period)
        return cls(
            earlier.year,
            [f"results/{earlier.folder}/networks/{case.name(config)}.nc"],
            [f"{resources}/siting/{case.siting}.nc"],
            [f"{resources}/candidates.nc"],
            [f"{resources}/options.nc"],
        )


def derived_studies(study: Config, for_check: bool = False) -> list[DerivedStudy]:
    """The scenarios, then the years in ascending order, each for every scheme and partition.

    A check solves nothing, so it takes each year once, and without the year before.
    """
    (scenarios, years), found = derived_configs(study), []
    for name, config in scenarios.items():
        folder, label = f"{study.name}/scenarios/{name}", f"scenarios.{name}"
        found.append(
            DerivedStudy(_named(config, name), folder, label, SUFFIX_MARK + identifier(name), name)
        )
    chains = list(product(study.siting.schemes, study.siting.partitions))
    last: dict[str, DerivedStudy] = {}
    for (year, config), (scheme, partition) in product(
        years.items(), chains[:1] if for_check else chains
    ):
        chain = f"{scheme}_{partition}"
        siting = config.siting.model_copy(update={"schemes": [scheme], "partitions": [partition]})
        last[chain] = DerivedStudy(
            _named(config if for_check else config.model_copy(update={"siting": siting}), year),
            f"{study.name}/pathway/{year}/{chain}",
            f"pathway.{year}",
            f"{SUFFIX_MARK}{year}_{chain}",
            year=year,
            previous=None if for_check else last.get(chain),
        )
        found.append(last[chain])
    return found


def _named(config: Config, label: object) -> Config:
    return config.model_copy(update={"name": f"{config.name[:50]} {label}"})


def identical_files(
    rules: Mapping[str, Any], targets: Sequence[str], prefix: Path
) -> dict[str, str]:
    """For each file on the way to `targets` that an earlier study has too, that study's file.

    Two files are identical if the same rule makes them, with the same wildcards and params, from
    identical inputs. `rules` are Snakemake's, in the order of the studies. `prefix` is what their
    paths start with, in a workflow that imports this one.
    """
    starts = [tuple(file.constant_prefix() for file in rule.output) for rule in rules.values()]
    makers = list(enumerate(zip(rules, rules.values(), starts, strict=True)))
    recipes: dict[str, str] = {}
    made_by: defaultdict[str, list[tuple[int, str]]] = defaultdict(list)

    def recipe_of(path: str) -> str:
        for rank, (name, rule, start) in [] if path in recipes else makers:
            if path.startswith(start) and rule.is_producer(path):
                wildcards = rule.get_wildcards(path)
                files = rule.expand_input(wildcards)[0]
                inputs = [list(files.keys()), [recipe_of(str(file)) for file in files]]
                job = [name.partition(SUFFIX_MARK)[0], wildcards, _params(rule, wildcards), inputs]
                for number, output in enumerate(map(str, rule.expand_output(wildcards)[0])):
                    recipes[output] = digest([job, number])
                    made_by[recipes[output]].append((rank, output))
                break
        return recipes.setdefault(path, path)  # a file that no rule makes stands for itself

    for target in targets:
        recipe_of(str(prefix / target))
    copies: dict[str, str] = {}
    for group in (sorted(group) for group in made_by.values() if len(group) > 1):
        original, *others = (str(Path(path).relative_to(prefix)) for _, path in group)
        copies |= dict.fromkeys(others, original)
    return copies


def _params(rule: Any, wildcards: dict[str, str]) -> dict[str, Any]:
    """The fingerprint adds nothing here: the code is the same, and the files are inputs."""
    return {
        name: value(SimpleNamespace(**wildcards)) if callable(value) else value
        for name, value in rule.params.items()
        if name != "fingerprint"
    }
