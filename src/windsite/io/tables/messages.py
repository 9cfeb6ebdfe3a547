"""Wording that all readers share."""

from collections.abc import Iterable
from datetime import datetime

from windsite.errors import InputError


def setting(key: str, value: str) -> str:
    """Name a reading option both as a flag and as a config key."""
    flag = key.replace("_", "-")
    return f"`--{flag} {value}` (in a config, `{key}: {value}` beside the file's `path`)"


def listed(items: Iterable[object], most: int = 12) -> str:
    texts = [str(item)[:80] for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def quoted(cell: object) -> str:
    text = str(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def period(first: datetime, last: datetime) -> str:
    start = f"{first:%Y-%m-%d %H:%M}"
    return start if first == last else f"{start} to {last:%Y-%m-%d %H:%M}"


def choice_error(finding: str, options: Iterable[object], key: str) -> InputError:
    """For a file that holds several things, of which the reading option `key` must name one."""
    return InputError(f"{finding} {listed(options, 20)}. Choose one with {setting(key, 'NAME')}.")
