"""The systems that a study sizes, and their names."""

import re
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from windsite.common.period import Period
from windsite.config.schema import Config

PERIOD = r"\d[\d.+-]*"
VARIANT = rf"(?:_capex([\d.e+-]+))?(?:_chosen({PERIOD}))?(_fixed)?"
"""What a network's name adds where its case is not the plain one."""


@dataclass(frozen=True)
class Case:
    scheme: str
    partition: str
    period: Period
    chosen_on: Period
    """The period in the name of its siting."""
    capex_factor: float = 1.0
    fixed: bool = False
    """It runs the capacities that were sized on `chosen_on`."""

    @classmethod
    def of(cls, wildcards: Any, study: Config) -> "Case":
        variant = re.fullmatch(VARIANT, wildcards.variant)
        assert variant is not None
        factor, chosen_on, fixed = variant.groups()
        periods = Period.parse(wildcards.period), Period.parse(chosen_on or study.siting_period)
        return cls(wildcards.scheme, wildcards.partition, *periods, float(factor or 1), bool(fixed))

    def name(self, study: Config) -> str:
        parts = [self.scheme, self.partition, str(self.period)]
        parts += [f"capex{self.capex_factor:.15g}"] * (self.capex_factor != 1)
        parts += [f"chosen{self.chosen_on}"] * (self.chosen_on != study.siting_period)
        return "_".join(parts + ["fixed"] * self.fixed)

    @property
    def siting(self) -> str:
        return f"{self.scheme}_{self.partition}_{self.chosen_on}"

    @property
    def designs(self) -> list["Case"]:
        """The case whose capacities it runs, if there is one."""
        return [replace(self, period=self.chosen_on, fixed=False)] * self.fixed

    def is_solved_by_cost(self, study: Config) -> bool:
        plain = Case("cost", self.partition, study.cost_period(self.chosen_on), self.chosen_on)
        return self == plain


def cost_starts(study: Config, partition: str, label: object) -> list[Case]:
    """The systems that COST starts from, when it chooses for this period."""
    chosen_on = Period.parse(label)
    period = study.cost_period(chosen_on)
    return [Case(scheme, partition, period, chosen_on) for scheme in ("prod", "comp")]


def range_starts(study: Config, partition: str) -> list[Case]:
    """COST's system, and those that it started from."""
    starts = cost_starts(study, partition, study.siting_period)
    return [replace(starts[0], scheme="cost"), *starts]


def baseline_periods(study: Config) -> list[Period]:
    periods = [case.period for case in study_cases(study) if study.experiments.baseline]
    return list(dict.fromkeys(periods))


def study_cases(study: Config) -> list[Case]:
    """The study's own systems, and those of its sweeps."""
    siting, chosen_on = study.siting, study.siting_period
    periods = study.periods(None)
    if "cost" in siting.schemes:  # the only period on which its bound holds
        periods.append(study.cost_period(chosen_on))
    cases = list(product(siting.schemes, siting.partitions, periods, [1.0]))
    for sweep in study.experiments.sweeps:
        choices = sweep.schemes or siting.schemes, sweep.partitions or siting.partitions
        cases += product(*choices, study.periods(sweep.periods), sweep.capex_factors)
    return [Case(s, p, period, chosen_on, factor) for s, p, period, factor in dict.fromkeys(cases)]


def fold_cases(study: Config) -> list[Case]:
    cases = []
    for (choose, judge), *choice in product(
        study.folds, study.siting.schemes, study.siting.partitions
    ):
        held_out = Case(str(choice[0]), str(choice[1]), judge, choose)
        fixed = replace(held_out, fixed=True)
        cases += [*fixed.designs, held_out, fixed] if study.validation.fixed_design else [held_out]
    return list(dict.fromkeys(cases))


def all_cases(study: Config) -> list[Case]:
    cases = study_cases(study) + fold_cases(study)
    by_cost = [case for case in cases if case.scheme == "cost"]
    cases += [s for case in by_cost for s in cost_starts(study, case.partition, case.chosen_on)]
    return list(dict.fromkeys(cases))
