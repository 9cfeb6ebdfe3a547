"""The progress of a run: a bar for each stage in a terminal, and a line for each elsewhere.

Snakemake's logger and the jobs send their events with `windsite.common.notes.send_event`.
"""

import contextlib
import json
import re
import sys
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from windsite.workflow import SUFFIX_MARK, TARGETS

STAGES = ("Downloads", "Candidates", "Weather", "Power system", "Siting", "Sizing", "Results")
OTHER_STAGE = "Other steps"
NO_WORK = (*TARGETS, "check", "copy_identical_file", "total")
KILLED = "A job was killed, most often for want of memory. Try fewer --cores."
UNSTARTED = "A job could not start. The whole run's log says why."
LOG_LINES_SHOWN = 20
_BY_VERB = {
    "retrieve": "Downloads",
    **dict.fromkeys(("select", "sweep"), "Siting"),
    "solve": "Sizing",
    **dict.fromkeys(("collect", "write", "draw"), "Results"),
}
_BY_OBJECT = {
    "weather|capacity_factors|wind|wake": "Weather",
    "area|cell|candidate|site|farm|connection|target": "Candidates",
    "load|profile|system|network|costs": "Power system",
}
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def stage_of(rule: str) -> str:
    """Rules are named verb, then object. The verb decides, or else the object."""
    verb, _, rest = rule.partition(SUFFIX_MARK)[0].partition("_")
    objects = (stage for words, stage in _BY_OBJECT.items() if re.search(words, rest))
    return _BY_VERB.get(verb) or next(objects, OTHER_STAGE)


@dataclass
class Job:
    title: str
    log: str
    """As Snakemake names it. The job's own events carry the same name."""


@dataclass
class Stage:
    name: str
    total: int = 0
    done: int = 0
    running: dict[int, Job] = field(default_factory=dict)
    _earlier_seconds: float = 0.0
    _busy_since: float = 0.0

    @property
    def seconds(self) -> float:
        """The time in which at least one of its jobs ran."""
        return self._earlier_seconds + (time.monotonic() - self._busy_since) * bool(self.running)

    def start(self, number: int, job: Job) -> None:
        self._earlier_seconds, self._busy_since = self.seconds, time.monotonic()
        self.running[number] = job

    def stop(self, number: int) -> Job:
        self._earlier_seconds, self._busy_since = self.seconds, time.monotonic()
        return self.running.pop(number)


class Progress:
    """The state of a run, as far as the files in its folder of events have been read."""

    def __init__(self, events: Path) -> None:
        self.events, self._offsets = events, dict[Path, int]()
        self.stages: dict[str, Stage] = {}
        self.failed: dict[int, Job] = {}
        self.latest: dict[str, str] = {}
        """What each job that has started said last, by its log."""
        self.causes: dict[str, str] = {}
        """Why each job failed, by its log. The Snakefile's own failure has no log."""
        self.notes: dict[str, list[str]] = {}
        """Each note, with the logs of the jobs that made it."""
        self.errors: dict[str, str] = {}
        """Snakemake's own messages, by the name of their exception."""
        self.is_up_to_date = self.has_plan = False

    def read(self) -> list[str | Stage]:
        """What is new for the user: lines of text, and each stage as it is finished."""
        news: list[str | Stage] = []
        for path in sorted(self.events.glob("*.jsonl")):
            with path.open("rb") as file:
                file.seek(self._offsets.get(path, 0))
                *lines, unfinished = file.read().split(b"\n")
                self._offsets[path] = file.tell() - len(unfinished)
            for line in lines:
                with contextlib.suppress(json.JSONDecodeError):  # cut short by a full disk
                    news += self._take(json.loads(line))
        return news

    def _take(self, event: Mapping[str, Any]) -> Iterator[str | Stage]:
        kind, message = event["event"], event["message"].strip()
        number = event.get("jobid", event.get("job_id", -1))
        stage = next((stage for stage in self.stages.values() if number in stage.running), None)
        if kind == "run_info" and not self.has_plan:
            self._plan(event.get("stats", {}))
        elif kind == "job_info":
            self._start(number, event)
        elif kind == "job_finished" and stage:
            stage.stop(number)
            stage.done += 1
            if stage.done == stage.total:
                yield stage
        elif kind == "job_error" and stage:
            job = self.failed[number] = stage.stop(number)
            cause = self.causes.setdefault(job.log, KILLED if job.log in self.latest else UNSTARTED)
            if any(other.running for other in self.stages.values()):
                yield f"Failed: {job.title}. {cause.splitlines()[0]}"
                yield "Waiting for the jobs that are running."
        elif kind == "status":
            self.latest[event["log"]] = message.partition("\n")[0]
        elif kind == "failure":
            self.causes[event.get("log", "")] = message
        elif kind == "note":
            if message not in self.notes:
                yield note_line(message, derived_study_of(event["log"]))
            self.notes.setdefault(message, []).append(event["log"])
        elif kind == "error":
            self.errors.setdefault(event.get("exception", ""), message)
        elif kind == "warning" and not self.failed:
            yield f"Snakemake: {message}"
        elif kind == "up_to_date":
            self.is_up_to_date = True

    def _plan(self, jobs_by_rule: Mapping[str, int]) -> None:
        stages = {name: Stage(name) for name in (*STAGES, OTHER_STAGE)}
        for rule, count in jobs_by_rule.items():
            if rule.partition(SUFFIX_MARK)[0] not in NO_WORK:
                stages[stage_of(rule)].total += count
        self.stages = {name: stage for name, stage in stages.items() if stage.total}
        self.has_plan = True

    def _start(self, number: int, event: Mapping[str, Any]) -> None:
        rule, log = event["rule_name"], next(iter(event.get("log") or ()), "")
        if self.failed.pop(number, None):  # it is tried again
            self.causes.pop(log, None)
        name, _, study = rule.partition(SUFFIX_MARK)
        if name not in NO_WORK and (stage := self.stages.get(stage_of(rule))):
            title = (event.get("rule_msg") or name) + (f" ({study})" if study else "")
            stage.start(number, Job(title, log))

    def failure_lines(self, log: Path) -> list[str]:
        """Why the run failed. `log` holds all that Snakemake printed, as a last resort."""
        causes = list(self.causes.values()) or list(self.errors.values())[:1]
        return list(dict.fromkeys(causes)) or _text_of(log).splitlines()[-LOG_LINES_SHOWN:]


class Display:
    """Shows the progress on standard error. All that Snakemake and its jobs print is in `log`."""

    def __init__(self, progress: Progress, directory: Path, log: Path) -> None:
        self.progress, self.directory, self.log = progress, directory, log
        console = Console(
            stderr=True, force_jupyter=False, highlight=False, markup=False, emoji=False
        )
        is_terminal = sys.stderr.isatty() and console.is_interactive
        self._live = Live(console=console, auto_refresh=False) if is_terminal else None

    def __enter__(self) -> Self:
        if self._live:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.update()
        if self._live:
            self._live.update(self._table(has_ended=True))
            self._live.stop()

    def update(self) -> None:
        for news in self.progress.read():
            if isinstance(news, str):
                self._print(news)
            elif not self._live:
                jobs = f"{news.total} job{'s' * (news.total > 1)}"
                self._print(f"{news.name}: {jobs} in {duration(news.seconds)}")
        if self._live:
            self._live.update(self._table(), refresh=True)

    def _print(self, text: str) -> None:
        if self._live:
            self._live.console.print(printable(text))
        else:
            with contextlib.suppress(OSError):  # the run goes on when its reader has left
                print(printable(text), file=sys.stderr, flush=True)

    def _table(self, has_ended: bool = False) -> Table | str:
        if not self.progress.stages:
            return "" if has_ended else "Working out what to do"
        table = Table.grid(padding=(0, 2), expand=True)
        for justify in ("left", "left", "right", "right"):
            table.add_column(justify=justify, no_wrap=True)
        table.add_column(no_wrap=True, overflow="ellipsis", ratio=1)
        for stage in self.progress.stages.values():
            doing = ""
            if stage.running and not has_ended:
                job, *others = stage.running.values()
                title = job.title + (f" (+{len(others)})" if others else "")
                doing = ". ".join(filter(None, [title, self.progress.latest.get(job.log)]))
            table.add_row(
                Text(stage.name, "bold" if stage.running else "" if stage.done else "dim"),
                ProgressBar(stage.total, stage.done, width=12, complete_style="cyan"),
                f"{stage.done}/{stage.total}",
                duration(stage.seconds) if stage.seconds else "",
                Text(printable(doing), "dim"),
            )
        return table

    def finish(self) -> None:
        """After a run that went well."""
        if self.progress.is_up_to_date:
            self._print("Nothing to be done: everything is up to date.")
        elif not self.progress.has_plan:
            print(_text_of(self.log), end="")  # Snakemake was asked for something other than a run

    def failure(self) -> str:
        """The cause first, then where it happened."""
        lines = self.progress.failure_lines(self.log)
        for job in self.progress.failed.values():
            place = f". Its log: {self.directory / job.log}" if job.log else ""
            lines.append(f"Failed: {job.title}{place}")
        return printable("\n".join([*lines, f"The whole run's log: {self.log}"]))


def note_line(message: str, study: str = "") -> str:
    """`study` names the scenario or year that the note belongs to."""
    kind = "Warning" if message.startswith("Warning: ") else "Note"
    return f"{kind}{f' ({study})' if study else ''}: {message.removeprefix('Warning: ')}"


def derived_study_of(log: str) -> str:
    """Such as `scenarios.cheap`, for a job of that scenario. It is empty for the study itself."""
    parts = Path(log).parts
    return ".".join(parts[2:4]) if parts[2:3] in (("scenarios",), ("pathway",)) else ""


def duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60:02d} min"
    return f"{minutes} min {rest:02d} s" if minutes else f"{rest} s"


def printable(text: str) -> str:
    """Names from a user's files must not steer the terminal."""
    return _CONTROL_CHARACTERS.sub("?", text)


def _text_of(log: Path) -> str:
    return log.read_text("utf-8", errors="replace")
