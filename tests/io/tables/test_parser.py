"""The CSV parser against Python's own writer, and against damage. fuzz.py goes on from here."""

import csv
import io

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support.inputs import saved
from support.parsing import SAMPLES, refusal_of

from windsite.errors import InputError
from windsite.io.tables.records import Field, read_named_table

HEADER = ["name", "size", "remark", "year"]
FIELDS = [Field(name) for name in HEADER]
remarks = st.text('ab ø,;|\t"\n\r', max_size=25)
rows = st.tuples(st.sampled_from(["a", "b c"]), st.integers(0, 99), remarks, st.integers(0, 9))


@settings(max_examples=80)
@example([("a", 1, "a, b,\nb, a, b", 2)], ",", "\n", csv.QUOTE_MINIMAL, "utf-8")
@given(
    content=st.lists(rows, min_size=1, max_size=5),
    delimiter=st.sampled_from(",;\t|"),
    newline=st.sampled_from(["\n", "\r\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_every_cell_comes_back(tmp_path_factory, content, delimiter, newline, quoting, encoding):
    lines = []
    for row in [HEADER, *content]:
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter, quoting=quoting).writerow(row)
        lines.append(text.getvalue().removesuffix("\r\n") + newline)
    file = saved(tmp_path_factory.getbasetemp(), "".join(lines).encode(encoding))
    cells = read_named_table(file, FIELDS).cells.to_numpy().tolist()
    assert cells == [[str(cell).strip() for cell in row] for row in content]


@pytest.mark.parametrize("opens", range(4))
@pytest.mark.parametrize("closes", range(4))
@pytest.mark.parametrize("distance", [1, 2])
def test_two_stray_quotes_never_swallow_a_row_in_silence(tmp_path, opens, closes, distance):
    content = [[f"n{row}", "1", "text", "2"] for row in range(5)]
    content[1][opens] = '"' + content[1][opens]
    content[1 + distance][closes] += '"'
    text = "".join(",".join(row) + "\n" for row in [HEADER, *content])
    with pytest.raises(InputError, match="line 3"):
        read_named_table(saved(tmp_path, text), FIELDS)


@settings(max_examples=60)
@given(
    kind=st.sampled_from(sorted(SAMPLES)),
    edits=st.lists(
        st.tuples(st.integers(0, 400), st.integers(0, 12), st.text('",;\n-.:09e #', max_size=3)),
        min_size=1,
        max_size=3,
    ),
)
def test_a_damaged_file_is_read_or_refused_by_name(tmp_path_factory, kind, edits):
    text = SAMPLES[kind]
    for start, length, new in edits:
        start %= len(text) + 1
        text = text[:start] + new + text[start + length :]
    refusal = refusal_of(saved(tmp_path_factory.getbasetemp(), text), kind)
    assert refusal is None or "input.csv" in refusal
