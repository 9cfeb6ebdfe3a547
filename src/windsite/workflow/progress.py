"""The progress of a run: a bar for each stage in a terminal, and a line for each elsewhere."""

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

from windsite.workflow import TARGETS

STAGES = ("Downloads", "Candidates", "Weather", "Power system", "Siting", "Sizing", "Results")
OTHER_STAGE = "Other steps"
_BY_VERB = {
    **dict.fromkeys(("retrieve", "download", "gather"), "Downloads"),
    **dict.fromkeys(("select", "sweep"), "Siting"),
    "solve": "Sizing",
    **dict.fromkeys(("collect", "write", "draw", "plot", "value"), "Results"),
}
_BY_OBJECT = {
    "weather|capacity_factors|wind|wake": "Weather",
    "area|cell|candidate|site|farm": "Candidates",
    "load|system|network": "Power system",
}
_LOG_ENTRY = re.compile(r"^\d{4}-\d\d-\d\d [\d:,]+ ([A-Z]+) (\S+): ", re.MULTILINE)
_TAIL_BYTES = 4096


def stage_of(rule: str) -> str:
    """Rules are named verb, then object. The verb decides, or else the object."""
    verb, _, rest = rule.partition("_")
    objects = (stage for words, stage in _BY_OBJECT.items() if re.search(words, rest))
    return _BY_VERB.get(verb) or next(objects, OTHER_STAGE)


@dataclass
class Job:
    rule: str
    title: str
    log: Path | None

    def entries(self, only_last: bool = False) -> list[tuple[str, str, str]]:
        """The level, the logger and the message of each entry in its log."""
        try:
            with (self.log or Path()).open("rb") as file:
                file.seek(max(0, file.seek(0, 2) - _TAIL_BYTES) if only_last else 0)
                _, *parts = _LOG_ENTRY.split(file.read().decode(errors="replace"))
        except OSError:
            return []
        return list(zip(parts[::3], parts[1::3], map(str.strip, parts[2::3]), strict=True))

    def notes(self) -> list[str]:
        return [
            message
            for level, logger, message in self.entries()
            if logger == "windsite.common.notes"
            or (level == "WARNING" and logger.startswith("windsite"))
        ]

    def cause(self) -> str:
        """Why it failed, if it could say. Of a traceback, the last line comes first."""
        errors = [
            entry[2] for entry in self.entries() if entry[:2] == ("ERROR", "windsite.workflow.job")
        ]
        if not errors:
            return ""
        message, is_bug, traceback = errors[-1].partition("\nTraceback (most recent call last):")
        raised = [line for line in traceback.splitlines() if re.match(r"[\w.]+(: |$)", line)]
        return f"{raised[-1]}\n{message}" if is_bug and raised else message

    def latest(self) -> str:
        own = [entry for entry in self.entries(only_last=True) if entry[1].startswith("windsite")]
        return (
            own[-1][2].partition("\n")[0] if own and own[-1][1] != "windsite.workflow.job" else ""
        )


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


class Run:
    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self.stages: dict[str, Stage] = {}
        self.failed: dict[int, Job] = {}
        self.errors: list[str] = []
        """Snakemake's own."""
        self.is_up_to_date = self.has_started = False
        self._noted: set[str] = set()

    def take(self, event: Mapping[str, Any]) -> Iterator[str | Stage]:
        """Yields what the user should hear of: lines of text, and each stage as it is finished."""
        kind, number = event.get("event"), event.get("jobid", event.get("job_id", -1))
        stage = next((stage for stage in self.stages.values() if number in stage.running), None)
        if kind == "run_info" and not self.stages:
            self._plan(event.get("stats", {}))
        elif kind == "job_info":
            self._start(number, event)
        elif kind == "job_finished" and stage:
            yield from self._new("Note", stage.stop(number).notes())
            stage.done += 1
            if stage.done == stage.total:
                yield stage
        elif kind == "job_error" and stage:
            job = self.failed[number] = stage.stop(number)
            if any(other.running for other in self.stages.values()):
                cause = job.cause().partition("\n")[0] or "It gave no reason."
                yield f"Failed: {job.title}. {cause}\nWaiting for the jobs that are running."
        elif kind == "error":
            self.errors.append(event["message"].strip())
        elif event["level"] == "WARNING" and not self.failed:
            yield from self._new("Snakemake", [event["message"].strip()])
        elif event["message"].startswith("Nothing to be done"):
            self.is_up_to_date = True

    def _plan(self, jobs_by_rule: Mapping[str, int]) -> None:
        stages = {name: Stage(name) for name in (*STAGES, OTHER_STAGE)}
        for rule, count in jobs_by_rule.items():
            if rule not in (*TARGETS, "total"):
                stages[stage_of(rule)].total += count
        self.stages = {name: stage for name, stage in stages.items() if stage.total}

    def _start(self, number: int, event: Mapping[str, Any]) -> None:
        self.has_started, rule = True, event["rule_name"]
        self.failed.pop(number, None)  # it is tried again
        if rule not in TARGETS and (stage := self.stages.get(stage_of(rule))):
            log = next((self.directory / path for path in event.get("log") or ()), None)
            stage.start(number, Job(rule, event.get("rule_msg") or rule, log))

    def _new(self, label: str, messages: list[str]) -> Iterator[str]:
        for message in messages:
            if message not in self._noted:
                self._noted.add(message)
                yield message if message.startswith("Warning: ") else f"{label}: {message}"


LOG_LINES_SHOWN = 20
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class Display:
    """Follows the file of events. Everything that Snakemake and its jobs print is in `log`."""

    def __init__(self, directory: Path, events: Path, log: Path) -> None:
        self.run, self.log = Run(directory), log
        self._events, self._unread = events.open("rb"), b""
        console = Console(stderr=True, highlight=False, markup=False, emoji=False)
        is_terminal = sys.stderr.isatty() and console.is_interactive
        self._live = Live(console=console, auto_refresh=False) if is_terminal else None

    def __enter__(self) -> Self:
        if self._live:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.update()
        self._events.close()
        if self._live:
            self._live.update(self._table(has_ended=True))
            self._live.stop()

    def update(self) -> None:
        *lines, self._unread = (self._unread + self._events.read()).split(b"\n")
        for line in lines:
            with contextlib.suppress(json.JSONDecodeError):  # cut short by a full disk
                for news in self.run.take(json.loads(line)):
                    self._tell(news)
        if self._live:
            self._live.update(self._table(), refresh=True)

    def _tell(self, news: str | Stage) -> None:
        if isinstance(news, Stage):
            if self._live:
                return
            jobs = f"{news.total} job{'s' * (news.total > 1)}"
            news = f"{news.name}: {jobs} in {duration(news.seconds)}"
        if self._live:
            self._live.console.print(_plain(news))
        else:
            with contextlib.suppress(OSError):  # the run goes on when its reader has left
                print(_plain(news), file=sys.stderr, flush=True)

    def _table(self, has_ended: bool = False) -> Table | str:
        if not self.run.stages:
            return "" if has_ended else "Working out what to do"
        table = Table.grid(padding=(0, 2), expand=True)
        for justify in ("left", "left", "right", "right"):
            table.add_column(justify=justify, no_wrap=True)
        table.add_column(no_wrap=True, overflow="ellipsis", ratio=1)
        for stage in self.run.stages.values():
            doing = ""
            if stage.running and not has_ended:
                job, *others = stage.running.values()
                more = f" (+{len(others)})" if others else ""
                doing = ". ".join(filter(None, [job.title + more, job.latest()]))
            table.add_row(
                Text(stage.name, "bold" if stage.running else "" if stage.done else "dim"),
                ProgressBar(stage.total, stage.done, width=12, complete_style="cyan"),
                f"{stage.done}/{stage.total}",
                duration(stage.seconds) if stage.seconds else "",
                Text(_plain(doing), "dim"),
            )
        return table

    def finish(self) -> None:
        """After a run that went well."""
        if self.run.is_up_to_date:
            self._tell("Nothing to be done: everything is up to date.")
        elif not self.run.has_started:  # Snakemake was asked for something other than a run
            print(self._printed(), end="")

    def failure(self, reported: list[str]) -> str:
        """The cause first, then where it happened. `reported` is what the steps left word of."""
        jobs = self.run.failed.values()
        causes = [*reported, *(job.cause() for job in jobs)]
        if not any(causes):
            causes = self._unexplained() if jobs else self.run.errors[:1]
        if not any(causes):
            causes = self._printed().splitlines()[-LOG_LINES_SHOWN:]
        places = [f"Failed: {job.title}" + f". Its log: {job.log}" * bool(job.log) for job in jobs]
        lines = [*dict.fromkeys(filter(None, causes)), *places, f"The whole run's log: {self.log}"]
        return _plain("\n".join(lines))

    def _unexplained(self) -> list[str]:
        """A job that could not start, or was killed, has written no cause into its own log."""
        printed = self._printed()
        if raised := re.findall(r"^Traceback .*\n(?: .*\n)+(\S.*)", printed, re.MULTILINE):
            return raised[:1]
        if re.search(r"SIGKILL|Killed|exit status 137|OUT_OF_MEMORY", printed):
            return ["A job was killed, most often for want of memory. Try fewer --cores."]
        return [*self.run.errors[:1], "A job stopped without giving a reason."]

    def _printed(self) -> str:
        return self.log.read_text("utf-8", errors="replace")


def duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60:02d} min"
    return f"{minutes} min {rest:02d} s" if minutes else f"{rest} s"


def _plain(text: str) -> str:
    """Names from a user's files must not steer the terminal."""
    return _CONTROL_CHARACTERS.sub("?", text)
