"""Every task of a study, worked out from its config."""

from collections.abc import Collection
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

from windsite.common.period import Period
from windsite.config.inputs import DOWNLOAD
from windsite.config.schema import Config
from windsite.solver.memory import estimate_memory_mb
from windsite.study.data_tasks import DataTasks
from windsite.study.paths import resolve_files
from windsite.study.tasks import Task, with_upstream


class Plan:
    def __init__(self, config: Config, directory: Path) -> None:
        self.as_given = config
        self.config = resolve_files(config, directory)
        self.directory = directory
        self.data = DataTasks(self.config, directory)
        self.results = f"results/{config.name}"
        self.capacity_factors = self.data.capacity_factors(self.config.conversion)
        self._choices = list(product(config.siting.schemes, config.siting.partitions))

    def _steps(self, period: Period) -> float:
        return period.hours / self.config.step_hours

    def _sizing_size(self, period: Period) -> float:
        return self._steps(period) * len(self.data.countries)

    def _solver_mb(self, period: Period, sites_factor: int = 1) -> float:
        return estimate_memory_mb(
            steps=int(self._steps(period)),
            buses=len(self.data.countries),
            sites=int(self.data.expected_sites * sites_factor),
            solver=self.config.sizing.solver,
        )

    def _siting_size(self, period: Period) -> float:
        return self._steps(period) * self.data.expected_candidates

    @property
    def _site_data(self) -> dict[str, Any]:
        return {"candidates": self.data.candidates, "capacity_factors": self.capacity_factors}

    @property
    def _sizing_data(self) -> dict[str, Any]:
        return self._site_data | {
            "system": self.data.system,
            "costs": self.config.inputs.costs,
            "model": self.config.model,
            "solver": self.config.sizing.solver,
            "solver_options": self.config.sizing.solver_options,
        }

    def _cost_period(self, chosen_on: Period) -> Period:
        wanted = self.config.siting.cost_period
        return (chosen_on & Period.parse(wanted) if wanted else chosen_on) or chosen_on

    def siting(self, scheme: str, partition: str, chosen_on: Period) -> Task:
        settings, label = self.config.siting, f"{scheme}_{partition}"
        arguments = self._site_data | {"partition": partition, "period": chosen_on}
        size, solver_mb = self._siting_size(chosen_on), 0.0
        if scheme == "comp":
            arguments |= {"load": self.data.load, "coverage": settings.coverage}
            arguments |= {"search": settings.search, "seed": self.config.seed}
        elif scheme == "cost":
            period = self._cost_period(chosen_on)
            arguments |= self._sizing_data | {"period": period}
            arguments["max_solves"] = settings.cost_max_solves
            arguments["starts"] = {
                start: (
                    self.siting(start, partition, chosen_on),
                    self.network(start, partition, chosen_on, period),
                )
                for start in ("prod", "comp")
            }
            size, solver_mb = self._sizing_size(period), self._solver_mb(period, sites_factor=2)
        rule = f"select_{scheme}_sites"
        return Task(rule, "resources/siting", arguments, label, size=size, solver_mb=solver_mb)

    def network(
        self,
        scheme: str,
        partition: str,
        chosen_on: Period,
        period: Period,
        capex_factor: float = 1.0,
        fixed: bool = False,
    ) -> Task:
        """Its name holds all that tells it from the study's others, so equal cases are one task."""
        name = [scheme, partition, str(period)]
        name += [f"capex{capex_factor:.15g}"] * (capex_factor != 1)
        name += [f"chosen{chosen_on}"] * (chosen_on != self.config.siting_period)
        name += ["fixed"] * fixed
        arguments = self._sizing_data | {
            "siting": self.siting(scheme, partition, chosen_on),
            "period": period,
            "capex_factor": capex_factor,
            "design": self.network(scheme, partition, chosen_on, chosen_on) if fixed else None,
        }
        return Task(
            "solve_network",
            f"{self.results}/networks",
            arguments,
            "_".join(name),
            hashed=False,
            size=self._sizing_size(period),
            solver_mb=self._solver_mb(period),
        )

    @cached_property
    def systems(self) -> list[Task]:
        config, chosen_on = self.config, self.config.siting_period
        periods = config.periods(None)
        if "cost" in config.siting.schemes:  # the only period on which its bound holds
            periods.append(self._cost_period(chosen_on))
        cases = [(*choice, period, 1.0) for choice, period in product(self._choices, periods)]
        for sweep in config.experiments.sweeps:
            cases += product(
                sweep.schemes or config.siting.schemes,
                sweep.partitions or config.siting.partitions,
                config.periods(sweep.periods),
                sweep.capex_factors,
            )
        return [
            self.network(scheme, partition, chosen_on, period, factor)
            for scheme, partition, period, factor in dict.fromkeys(cases)
        ]

    @cached_property
    def validation(self) -> list[tuple[str, Task, Task]]:
        """The fold's choosing period, a siting, and a system with those sites."""
        cases: dict[str, tuple[str, Task, Task]] = {}
        for (choose, judge), choice in product(self.config.folds, self._choices):
            networks = [self.network(*choice, choose, judge)]
            if self.config.validation.fixed_design:
                networks.insert(0, self.network(*choice, choose, choose))
                networks.append(self.network(*choice, choose, judge, fixed=True))
            siting = self.siting(*choice, choose)
            cases |= {network.key: (str(choose), siting, network) for network in networks}
        return list(cases.values())

    @cached_property
    def sensitivity(self) -> list[Task]:
        config, settings = self.config, self.config.experiments.sensitivity
        if settings is None:
            return []
        tasks = []
        for smoothing, partition in product(settings.smoothing, config.siting.partitions):
            conversion = config.conversion.model_copy(update={"smoothing": smoothing})
            arguments = self._site_data | {
                "capacity_factors": self.data.capacity_factors(conversion),
                "load": self.data.load,
                "smoothing": smoothing,
                "partition": partition,
                "period": config.siting_period,
                "shares": settings.shares,
                "threshold_shares": settings.threshold_shares,
                "coverage": config.siting.coverage,
                "search": config.siting.search.model_copy(update={"runs": settings.runs}),
                "seed": config.seed,
            }
            label, size = f"{smoothing}_{partition}", self._siting_size(config.siting_period)
            tasks.append(Task("sweep_siting", "resources/sensitivity", arguments, label, size=size))
        return tasks

    @cached_property
    def siting_findings(self) -> Task:
        period = self.config.siting_period
        arguments = self._site_data | {
            "load": self.data.load,
            "sitings": [self.siting(*choice, period) for choice in self._choices],
            "period": period,
            "coverage": self.config.siting.coverage,
        }
        size = self._siting_size(self.data.period)
        return Task("collect_siting", "resources/siting_findings", arguments, size=size)

    @cached_property
    def findings(self) -> Task:
        arguments = self._site_data | {
            "config": self.as_given.model_dump(mode="json"),
            "siting_findings": self.siting_findings,
            "sitings": self.siting_findings.arguments["sitings"],
            "load": self.data.load,
            "system": self.data.system,
            "coverage": self.config.siting.coverage,
            "networks": self.systems,
            "validation": self.validation,
            "sensitivity": self.sensitivity,
        }
        size = self._siting_size(self.data.period)
        return Task("collect_findings", self.results, arguments, "findings", False, size)

    @cached_property
    def tasks(self) -> dict[str, Task]:
        """By key, each after all that it needs."""
        return {task.key: task for task in self.tasks_for([])}

    def tasks_for(self, targets: Collection[str]) -> list[Task]:
        """What these targets of the workflow need. None, or any later one: everything."""
        early = {
            "candidates": self.data.candidates,
            "capacity_factors": self.capacity_factors,
            "siting": self.siting_findings,
        }
        wanted = [early.get(target, self.findings) for target in targets] or [self.findings]
        tasks = with_upstream(wanted)
        if self.config.inputs.weather == DOWNLOAD and set(self.data.weather) & set(tasks):
            return with_upstream([self.data.area, *wanted])  # the request needs its bounds
        return tasks
