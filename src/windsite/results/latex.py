"""Tables as LaTeX, for `\\input`. They need the packages booktabs, graphicx and longtable."""

import re
from itertools import groupby

from windsite.results.table import Table

ROWS_PER_PAGE = 40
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
    """A float that shrinks to the line's width, or a longtable if it would not fit a page."""
    align = "".join("l" if column.is_text else "r" for column in table.columns)
    caption = escape(f"{table.title}. {table.caption}")
    if warning:
        caption += rf" \textbf{{{escape(warning)}}}"
    caption = rf"\caption{{{caption}}}\label{{tab:{table.name}}}"
    body = _body(table)
    if sum(line.endswith((r"\\", r"\\*")) for line in body) > ROWS_PER_PAGE:
        size = r"\tiny" if len(table.columns) > 10 else r"\scriptsize"
        lines = [
            r"% Needs \usepackage{booktabs,longtable}",
            rf"\begingroup{size}\setlength{{\tabcolsep}}{{2pt}}",
            rf"\begin{{longtable}}{{{align}}}",
            *(caption + r"\\", *_head(table), r"\endfirsthead"),
            *(*_head(table), r"\endhead", *body),
            r"\end{longtable}\endgroup",
        ]
    else:
        lines = [
            r"% Needs \usepackage{booktabs,graphicx}",
            r"\begin{table}\centering\small\setlength{\tabcolsep}{4pt}",
            caption + r"\smallskip",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{align}}}",
            *(*_head(table), *body),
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


def _body(table: Table) -> list[str]:
    lines: list[str] = []
    for heading, rows in table.sections():
        if lines:
            lines.append(r"\addlinespace")
        if heading:
            width = len(table.columns)
            lines.append(rf"\multicolumn{{{width}}}{{l}}{{\textit{{{escape(heading)}}}}} \\*")
        lines += [_row([re.sub(r"^-(?=\d)", "$-$", escape(cell)) for cell in row]) for row in rows]
    return [*lines, r"\bottomrule"]


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
