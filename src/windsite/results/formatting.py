"""Tables for people to read, in the report or as LaTeX (which needs booktabs and graphicx)."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import pandas as pd

from windsite.results.labels import PARTITIONS, SCHEMES

SIGNIFICANT_DIGITS = 4
MOST_DECIMALS = 3
SCHEME_NAMES = {scheme: scheme.upper() for scheme in SCHEMES} | {"baseline": "Baseline"}
LINES_PER_PAGE = 40
_ESCAPES = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    # A row that starts with [ or * would be read as an option of the line break before it.
    | {character: "{" + character + "}" for character in "[]*"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)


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


SITE = Column("site", "Site", is_text=True)
COUNTRY = Column("country", "Country", is_text=True)
SCHEME = Column("scheme", "Scheme", is_text=True)
PRICES = [
    Column("power_price_eur_per_mwh", "Power price", "EUR/MWh", 1),
    Column("co2_price_eur_per_t", "CO2 price", "EUR/t", 0),
]


@dataclass
class Table:
    name: str
    title: str
    caption: str
    frame: pd.DataFrame
    """What the CSV holds, unrounded."""
    columns: list[Column]
    """What is shown. Those that hold nothing are left out."""
    headings: pd.Series | None = None
    """For each row, the heading that it stands under."""
    shown: pd.DataFrame | None = None
    """Takes the place of `frame` where people need other cells than programs do."""

    def __post_init__(self) -> None:
        source = self.frame if self.shown is None else self.shown
        self.columns = [
            c for c in self.columns if c.name in source and source[c.name].notna().any()
        ]

    @property
    def heading_runs(self) -> list[list[Column]]:
        """Neighbouring columns with one heading stand under it together."""
        return [list(run) for _, run in groupby(self.columns, lambda column: column.heading)]

    def sections(self) -> Iterator[tuple[str, list[list[str]]]]:
        """Each heading with its rows of formatted cells."""
        source = self.frame if self.shown is None else self.shown
        cells = pd.DataFrame({c.name: _formatted(source[c.name], c) for c in self.columns})
        if self.headings is None:
            yield "", cells.to_numpy().tolist()
            return
        for heading, rows in cells.groupby(self.headings, sort=False):
            yield str(heading), rows.to_numpy().tolist()


def case_headings(frame: pd.DataFrame) -> pd.Series:
    return frame["partition"].map(PARTITIONS) + ", " + frame["period"]


def system_headings(frame: pd.DataFrame) -> pd.Series:
    return case_headings(frame) + ": " + frame["scheme"].str.upper()


def format_number(value: float, decimals: int) -> str:
    # Adding zero turns a rounded -0.0 into 0.0.
    return "" if pd.isna(value) else f"{round(value, decimals) + 0.0:,.{decimals}f}"


def _formatted(values: pd.Series, column: Column) -> list[str]:
    if column.is_text or column.is_formatted:
        texts = ["" if pd.isna(value) else str(value) for value in values]
        return (
            [SCHEME_NAMES.get(text, text) for text in texts] if column.name == "scheme" else texts
        )
    numbers = values.astype(float)
    decimals = _decimals_for(numbers) if column.decimals is None else column.decimals
    return [format_number(number, decimals) for number in numbers]


def _decimals_for(numbers: pd.Series) -> int:
    largest = numbers.abs().max()
    if not 0.5 * 10**-MOST_DECIMALS <= largest < math.inf:
        return 0
    whole_digits = math.floor(math.log10(largest)) + 1
    return min(MOST_DECIMALS, max(0, SIGNIFICANT_DIGITS - whole_digits))


def escape(text: str) -> str:
    return re.sub(r"[\s\x00-\x1f\x7f]+", " ", text).translate(_ESCAPES)


def to_latex(table: Table, warning: str = "") -> str:
    """One float for each page of rows, shrunk to the line's width if it is wider."""
    align = "".join("l" if column.is_text else "r" for column in table.columns)
    stamp = rf" \textbf{{{escape(warning)}}}" if warning else ""
    lines = [r"% Needs \usepackage{booktabs,graphicx}"]
    for number, page in enumerate(_pages(table)):
        lines.append(r"\begin{table}\centering\small\setlength{\tabcolsep}{4pt}")
        if number:
            lines.append(rf"Table~\ref{{tab:{table.name}}}, continued.{stamp}\par")
        else:
            caption = escape(f"{table.title}. {table.caption}") + stamp
            lines.append(rf"\caption{{{caption}}}\label{{tab:{table.name}}}")
        lines += [
            r"\smallskip\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{align}}}",
            *_head(table),
            *page,
            r"\bottomrule",
            r"\end{tabular}}",
            r"\end{table}",
        ]
    return "\n".join(lines) + "\n"


def _head(table: Table) -> list[str]:
    headings, rules, position = [], "", 1
    for run in table.heading_runs:
        heading, span = run[0].heading, len(run)
        if span > 1:
            headings.append(rf"\multicolumn{{{span}}}{{c}}{{{escape(heading)}}}")
            rules += rf"\cmidrule(l){{{position}-{position + span - 1}}}"
        else:
            headings.append(escape(heading))
        position += span
    units = [escape(column.unit) for column in table.columns]
    return [
        r"\toprule",
        _row(headings) + rules,
        *([_row(units)] if any(units) else []),
        r"\midrule",
    ]


def _pages(table: Table) -> list[list[str]]:
    """A page breaks inside a section only if that is longer than a page."""
    pages: list[list[str]] = [[]]
    for heading, rows in table.sections():
        title = rf"\multicolumn{{{len(table.columns)}}}{{l}}{{\textit{{{escape(heading)}}}}} \\"
        lines = [_row([re.sub(r"^-(?=\d)", "$-$", escape(cell)) for cell in row]) for row in rows]
        for start in range(0, len(lines), LINES_PER_PAGE):
            block = [title] * bool(heading) + lines[start : start + LINES_PER_PAGE]
            if pages[-1] and len(pages[-1]) + len(block) > LINES_PER_PAGE:
                pages.append([])
            pages[-1] += [r"\addlinespace"] * bool(pages[-1]) + block
    return pages


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
