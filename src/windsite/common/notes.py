"""What was assumed or repaired in the inputs. Notes travel with the data into the report."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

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
