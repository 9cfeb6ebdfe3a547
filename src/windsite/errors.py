"""The failures a user can mend. Commands print them without a traceback."""

from collections.abc import Iterable


class WindsiteError(Exception):
    """Base class. The message names the cause, the place and the cure."""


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
