"""The failures that a user can correct. Commands print them without a traceback."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Self


class WindsiteError(Exception):
    """The base of all these errors. Its message names the cause, the place and what to do."""


class InputError(WindsiteError, ValueError):
    """A setting, an argument or an input file cannot be used."""


class RetrievalError(WindsiteError):
    """A download failed."""


class StoredFileError(WindsiteError):
    """A cached file is damaged, cannot be written, or comes from a later release."""


class SolveError(WindsiteError):
    """The solver did not prove an optimum."""


class InfeasibleError(SolveError):
    """No solution satisfies the model's constraints."""


class UnboundedError(SolveError):
    """The model's cost can fall without limit."""


def raise_problems(problems: Iterable[str]) -> None:
    """Raise one error that lists every problem, if there is any."""
    found = list(dict.fromkeys(problems))
    if len(found) == 1:
        raise InputError(found[0])
    if found:
        raise InputError(f"{len(found)} problems:\n" + "\n".join(f"- {line}" for line in found))


class Problems:
    """Lets several checks fail, and raises what they found as one error when the block ends."""

    def __init__(self) -> None:
        self.found: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None:
            raise_problems(self.found)

    @contextmanager
    def caught(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.found += problems_in(str(error))


def problems_in(message: str) -> list[str]:
    """The reverse of `raise_problems`."""
    first, *listed = message.split("\n- ")
    return listed if first.endswith(" problems:") else [message]
