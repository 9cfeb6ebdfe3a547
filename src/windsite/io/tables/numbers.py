"""Numbers as people write them: either decimal mark, grouped thousands, marks for no value."""

import math
import re
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from windsite.errors import InputError
from windsite.io.tables.messages import quoted, setting

MISSING = frozenset(
    {"", "-", "--", "\u2013", "\u2014", ":", "n/e", "n/a", "na", "n.a.", "nan", "null", "none"}
    | {"#n/a", "#nv", "<na>"}
)
_PLAIN = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_EITHER_WAY = r"[+-]?[1-9][0-9]{0,2}\.[0-9]{3}"  # 1.234
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{grouping} '\u2019][0-9]{{3}})+)"
        rf"(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?"
    )
    for mark, grouping in ((".", ","), (",", "."))
}


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark with which it is a number."""
    text = cell.replace("\u2212", "-").removeprefix("'")
    if text.startswith('="'):
        text = text[1:].strip('"')
    divisor = 100 if text.endswith("%") else 1
    text = text.removesuffix("%").rstrip()
    values = {
        mark: float(re.sub(rf"[^0-9eE+\-{mark}]", "", text).replace(",", ".")) / divisor
        for mark, form in _FORMS.items()
        if form.fullmatch(text)
    }
    return {mark: value for mark, value in values.items() if math.isfinite(value)}


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell proves to be decimal."""
    return {next(iter(found)) for found in map(readings, cells) if len(found) == 1}


def parse_numbers(
    cells: pd.Series,
    place: Callable[[int], str],
    decimal: str | None,
    other_marks: Callable[[], set[str]],
    point_is_decimal: bool,
) -> np.ndarray:
    """Floats for a column. A cell such as 1.234 follows its column, or else its table."""
    codes, distinct = pd.factorize(cells)
    if decimal != "," and (values := _plain_numbers(distinct, point_is_decimal)) is not None:
        return values[codes]

    def where(position: int) -> str:
        line = cells.index[np.argmax(codes == position)]
        return f"{place(line)}: {quoted(distinct[position])}"

    texts = distinct.tolist()
    options = [readings(text) for text in texts]
    marks = {decimal} if decimal else {next(iter(o)) for o in options if len(o) == 1}
    values = np.full(len(texts), np.nan)
    for position, (text, found) in enumerate(zip(texts, options, strict=True)):
        if text.lower() in MISSING:
            continue
        if not found or (decimal and decimal not in found):
            mark = f" with the decimal mark '{decimal}'" if decimal else ""
            raise InputError(f"{where(position)} is not a number{mark}. Correct or empty the cell.")
        if len(set(found.values())) == 1:
            values[position] = next(iter(found.values()))
            continue
        marks = marks or other_marks() or ({"."} if point_is_decimal and "." in text else set())
        if len(marks) != 1:
            low, high = sorted(found.values(), key=abs)
            raise InputError(
                f"{where(position)} is ambiguous: it could be {low:g} or {high:g}. "
                f"Name the decimal mark, point or comma, as in {setting('decimal', repr(','))}."
            )
        values[position] = found[next(iter(marks))]
    return values[codes]


def _plain_numbers(distinct: pd.Index, point_is_decimal: bool) -> np.ndarray | None:
    """The fast path, for columns that hold nothing but ordinary numbers and gaps."""
    plain = np.asarray(distinct.str.fullmatch(_PLAIN))
    if not all(text.lower() in MISSING for text in distinct[~plain]):
        return None
    if not point_is_decimal and distinct.str.fullmatch(_EITHER_WAY).any():
        return None
    values = np.full(len(distinct), np.nan)
    values[plain] = distinct[plain].to_numpy(dtype=object).astype(float)
    return None if np.isinf(values).any() else values
