"""A table for people to read, whether as LaTeX or in the report."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from windsite.results.labels import PARTITIONS

SIGNIFICANT_DIGITS = 4
MOST_DECIMALS = 3


@dataclass(frozen=True)
class Column:
    name: str
    heading: str
    unit: str = ""
    decimals: int | None = None
    """None suits them to the column's largest value."""
    is_text: bool = False
    is_formatted: bool = False
    """Numbers that come as text, each with its own decimals."""


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    caption: str
    frame: pd.DataFrame
    """What the CSV holds, unrounded."""
    columns: list[Column]
    """What is shown."""
    headings: pd.Series | None = None
    """For each row, the heading that it stands under."""
    shown: pd.DataFrame | None = None
    """Takes the place of `frame` where people need other cells than programs do."""

    def sections(self) -> Iterator[tuple[str, list[list[str]]]]:
        """Each heading with its rows of formatted cells."""
        source = self.frame if self.shown is None else self.shown
        cells = pd.DataFrame({c.name: _formatted(source[c.name], c) for c in self.columns})
        if self.headings is None:
            yield "", cells.to_numpy().tolist()
            return
        for heading, rows in cells.groupby(self.headings, sort=False):
            yield str(heading), rows.to_numpy().tolist()


def filled(frame: pd.DataFrame, columns: list[Column]) -> list[Column]:
    """The columns that hold anything."""
    return [column for column in columns if frame[column.name].notna().any()]


def case_headings(frame: pd.DataFrame) -> pd.Series:
    return frame["partition"].map(PARTITIONS) + ", " + frame["period"]


def format_number(value: float, decimals: int) -> str:
    # Adding zero turns a rounded -0.0 into 0.0.
    return "" if pd.isna(value) else f"{round(value, decimals) + 0.0:,.{decimals}f}"


def _formatted(values: pd.Series, column: Column) -> list[str]:
    if column.is_text or column.is_formatted:
        texts = ["" if pd.isna(value) else str(value) for value in values]
        return [text.upper() for text in texts] if column.name == "scheme" else texts
    numbers = values.astype(float)
    decimals = _decimals_for(numbers) if column.decimals is None else column.decimals
    return [format_number(number, decimals) for number in numbers]


def _decimals_for(numbers: pd.Series) -> int:
    largest = numbers.abs().max()
    if not 0.5 * 10**-MOST_DECIMALS <= largest < math.inf:
        return 0
    whole_digits = math.floor(math.log10(largest)) + 1
    return min(MOST_DECIMALS, max(0, SIGNIFICANT_DIGITS - whole_digits))
