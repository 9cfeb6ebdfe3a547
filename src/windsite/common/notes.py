"""What the user is told: notes that travel with the data into the report, and a run's events."""

import json
import logging
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

EVENTS_VARIABLE = "WINDSITE_EVENTS"
"""Names the folder from which `windsite run` reads the events of Snakemake and its jobs."""

logger = logging.getLogger(__name__)
_collected: ContextVar[list[str] | None] = ContextVar("notes", default=None)


def note(message: str) -> None:
    """Tell the user, in one sentence, of an assumption or a repair."""
    notes = _collected.get()
    if notes is None:
        logger.warning(message)
    elif message not in notes:
        logger.info(message)
        notes.append(message)


@contextmanager
def collect_notes() -> Iterator[list[str]]:
    """Gather the notes made inside the block, each once."""
    notes: list[str] = []
    token = _collected.set(notes)
    try:
        yield notes
    finally:
        _collected.reset(token)


@contextmanager
def no_notes() -> Iterator[None]:
    """For a trial whose notes the true run will make."""
    was_disabled, logger.disabled = logger.disabled, True
    try:
        with collect_notes():
            yield
    finally:
        logger.disabled = was_disabled


def send_event(kind: str, message: str, **fields: object) -> None:
    """Tell the command that started this process, if there is one, what has happened."""
    if folder := os.environ.get(EVENTS_VARIABLE):
        line = json.dumps({"event": kind, "message": message, **fields}, default=str) + "\n"
        # One file for each host, since a shared file system can garble appends from several.
        path = Path(folder, f"{socket.gethostname()}.jsonl")
        with suppress(OSError), path.open("ab", buffering=0) as file:
            file.write(line.encode())
