"""Tables as LaTeX, for `\\input`. They need the packages booktabs and graphicx."""

import re
from itertools import groupby

from windsite.results.readable import Table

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
    for heading, neighbours in groupby(column.heading for column in table.columns):
        span = len(list(neighbours))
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
