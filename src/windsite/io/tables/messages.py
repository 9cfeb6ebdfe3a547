"""Wording that all readers share."""

from collections.abc import Iterable

import pandas as pd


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


def period(first: pd.Timestamp, last: pd.Timestamp) -> str:
    start = f"{first:%Y-%m-%d %H:%M}"
    return start if first == last else f"{start} to {last:%Y-%m-%d %H:%M}"
