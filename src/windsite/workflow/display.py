"""Showing a run: a bar for each stage in a terminal, and a line for each anywhere else."""

import contextlib
import json
import re
import sys
from pathlib import Path
from typing import Self

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from windsite.workflow.stages import Run, Stage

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
