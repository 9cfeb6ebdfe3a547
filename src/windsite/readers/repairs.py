"""Every change that is made to a series: a note for the reader, and a row for each run of hours."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from windsite.common.notes import note
from windsite.readers.gaps import periods, runs

COLUMNS = ["country", "repair", "first_utc", "last_utc", "hours", "detail"]
DATES_IN_A_NOTE = 10


@dataclass
class Repairs:
    rows: list[tuple] = field(default_factory=list)

    def add(self, name: str, kind: str, hours: pd.DatetimeIndex, detail: str = "") -> None:
        hour = np.timedelta64(1, "h")
        self.rows += [(name, kind, a, b, int((b - a) / hour) + 1, detail) for a, b in runs(hours)]

    def table(self) -> pd.DataFrame:
        table = pd.DataFrame(self.rows, columns=COLUMNS).drop_duplicates()
        times = dict.fromkeys(["first_utc", "last_utc"], "M8[ns]")
        table = table.astype(times | {"hours": int})
        return table.sort_values(["country", "first_utc"], kind="stable", ignore_index=True)


def note_hours(label: str, what: str, hours: pd.DatetimeIndex) -> None:
    if len(hours):
        note(f"{label}: {len(hours):,} h {what}: {periods(hours, DATES_IN_A_NOTE)}.")
