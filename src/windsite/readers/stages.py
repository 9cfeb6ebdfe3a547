"""How far a project has come, whatever its publisher calls that."""

import re
from collections.abc import Collection

import pandas as pd

from windsite.errors import InputError, raise_problems
from windsite.io.tables.languages import plain_key
from windsite.io.tables.messages import listed, quoted, setting
from windsite.io.tables.options import InputFile
from windsite.io.tables.table import Table
from windsite.readers.publishers.statuses import STAGES

NAMES = [name for name in STAGES if name]


def stage_of(status: str) -> str | None:
    key = plain_key(status)
    return next((name for name, words in STAGES.items() if re.fullmatch(words, key)), None)


def stages(
    table: Table, statuses: pd.Series, matters: pd.Series, existing: Collection[str] = ()
) -> pd.Series:
    """Empty for no status. One that is unknown is an error where it `matters`, unless it is among
    those that the user counts as `existing`."""
    own, counted = _own_meanings(table.file), set(map(plain_key, existing))
    known = {status: own.get(plain_key(status)) or stage_of(status) for status in statuses.unique()}
    unknown = [s for s, stage in known.items() if stage is None and plain_key(s) not in counted]
    rows = statuses[matters & statuses.isin(unknown)]
    raise_problems(
        f"{table.place(line)}: the status {quoted(status)} is not known"
        f" ({(rows == status).sum()} in all). Say which of {listed(NAMES)} it means, as in "
        f"{setting('statuses', repr(plain_key(status) + '=planned'))}."
        for line, status in rows.drop_duplicates().iloc[:10].items()
    )
    return statuses.map(known).fillna("").astype("str")


def _own_meanings(file: InputFile) -> dict[str, str]:
    meanings = {}
    for pair in filter(str.strip, (file.statuses or "").split(",")):
        status, _, meaning = pair.rpartition("=")
        if not status or not (stage := stage_of(meaning)):
            raise InputError(
                f"{file.name}: in its statuses, {quoted(pair)} must be a status, = and one of "
                f"{listed(NAMES)}."
            )
        meanings[plain_key(status)] = stage
    return meanings
