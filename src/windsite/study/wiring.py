"""Answers what a rule asks of the plan: the files, settings and resources of a job."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from windsite.study import demands
from windsite.study.fingerprints import code_fingerprint, file_fingerprint
from windsite.study.paths import source_of
from windsite.study.plan import Plan
from windsite.study.tasks import Call, Downloaded, Task, digest

NEVER = "(?!)"


class Wiring:
    """Rules name their outputs with the wildcard `key`, by which the task is found."""

    def __init__(self, plan: Plan, scripts: Path, local_cores: int | None = None) -> None:
        self.plan, self.scripts = plan, scripts
        # A second job makes better use of a core than a second thread does. And a job that
        # asked for both cores would wait for as long as any other could start.
        self._leave_a_core = local_cores == 2 and demands.short_solves_fill_a_core(
            plan.tasks.values()
        )

    def _task(self, wildcards: Any) -> Task:
        return self.plan.tasks[wildcards.key]

    def keys(self, rule: str) -> str:
        """The pattern of the keys that are this rule's to make."""
        return _any_of([key for key, task in self.plan.tasks.items() if task.rule == rule])

    def inputs(self, wildcards: Any) -> list[str]:
        task = self._task(wildcards)
        return [upstream.output for upstream in task.upstream] + [f.path for f in task.files]

    def call(self, wildcards: Any) -> Call:
        task = self._task(wildcards)
        files = [file.path for file in task.files]
        upstream = [other.output for other in task.upstream]
        recorded = [other.output for other in task.upstream if other.rule != "synthesise_weather"]
        asked_mb = self.mem_mb(wildcards, 1)
        return Call(task.call_arguments(), task.settings, upstream, recorded, files, asked_mb)

    def fingerprint(self, wildcards: Any) -> str:
        """Snakemake reruns a job when this changes."""
        task = self._task(wildcards)
        own_files = [file.path for file in task.files if not isinstance(file, Downloaded)]
        return digest([task.settings, self.code(task.rule), list(map(file_fingerprint, own_files))])

    def code(self, rule: str) -> str:
        return code_fingerprint(self.scripts / f"{rule}.py")

    def threads(self, wildcards: Any) -> int:
        return 1 if self._leave_a_core else demands.threads(self._task(wildcards))

    def priority(self, wildcards: Any) -> int:
        return demands.priority(self._task(wildcards))

    def mem_mb(self, wildcards: Any, attempt: int) -> int:
        task = self._task(wildcards)
        return demands.memory_mb(task.rule, task.size, attempt, task.solver_mb)

    def runtime(self, wildcards: Any, attempt: int) -> int:
        task = self._task(wildcards)
        return demands.runtime_minutes(task.rule, task.size, attempt)

    def resources(self, rule: str) -> dict[str, Callable[[Any, int], int]]:
        """For the rules that are no tasks. They grow with the study as a whole."""
        size = self.plan.findings.size
        return {
            "mem_mb": lambda wildcards, attempt: demands.memory_mb(rule, size, attempt),
            "runtime": lambda wildcards, attempt: demands.runtime_minutes(rule, size, attempt),
        }

    def missing_downloads(self, folder: Path) -> str:
        """A file that is in place matches no rule, so that nothing can cause a second download."""
        paths = {Path(file.path) for file in downloads(self.plan)}
        return _any_of(sorted(p.name for p in paths if p.parent == folder and not p.exists()))

    def download_pattern(self, folder: Path) -> str:
        return str(folder / "{file}")

    def source_name(self, wildcards: Any) -> str:
        return source_of(wildcards.file).name


def downloads(plan: Plan) -> list[Downloaded]:
    files = (file for task in plan.tasks.values() for file in task.files)
    return list({file.path: file for file in files if isinstance(file, Downloaded)}.values())


def _any_of(names: list[str]) -> str:
    return "|".join(map(re.escape, names)) or NEVER
