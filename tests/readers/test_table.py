import csv
import gzip
import io
import zipfile

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.inputs import saved

from windsite.common.notes import collect_notes
from windsite.common.spreadsheet import to_csv
from windsite.errors import InputError
from windsite.io.tables import files, table
from windsite.io.tables.options import InputFile
from windsite.io.tables.records import Field, read_named_table, records
from windsite.readers.places import read_sites
from windsite.readers.system_tables import read_links
from windsite.readers.timeseries import read_load

FIELDS = (
    Field("name", kind="text", required=True),
    Field("size_mw", required=True, low=-1e9),
)
CLEAN = "name,size_mw\nSørvest,1.5\nNA,2000\n"


def read(file):
    return records(read_named_table(file, FIELDS), FIELDS).to_numpy().tolist()


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(f"{name}.csv", content)
    return packed.getvalue()


def workbook(**sheets):
    book, packed = openpyxl.Workbook(), io.BytesIO()
    for title, content in sheets.items():
        sheet = book.create_sheet(title)
        for row in content:
            sheet.append(row)
    book.save(packed)
    return packed.getvalue()


names = st.from_regex(r"[a-zøé][a-z0-9øé,;|\"'.-]{0,6}( [a-z]{1,4})?", fullmatch=True)
cents = st.integers(-(10**9), 10**9)


@settings(max_examples=60)
@given(
    content=st.lists(st.tuples(names, cents), min_size=1, max_size=6),
    delimiter=st.sampled_from(",;\t|"),
    marks=st.sampled_from([".", ",", ".,", ",.", ", ", ".'"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    header=st.sampled_from([["name", "size_mw"], [" NAME ", "Size (MW)"]]),
    titles=st.lists(st.sampled_from([[], ["Plants; all, 2020"], ["a", "b", "c"]]), max_size=3),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    step=st.sampled_from([1, -1]),
    pack=st.sampled_from([bytes, gzip.compress, lambda data: zipped(a=data)]),
)
def test_any_way_of_saving_reads_the_same(
    tmp_path_factory,
    content,
    delimiter,
    marks,
    encoding,
    newline,
    header,
    titles,
    quoting,
    step,
    pack,
):
    written = str.maketrans({".": marks[0], ",": marks[1:]})
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=newline, quoting=quoting)
    writer.writerows([*titles, header[::step]])
    for name, number in content:
        writer.writerows([[name, f"{number / 100:,.2f}".translate(written)][::step], ["", ""]])
    file = saved(tmp_path_factory.getbasetemp(), pack(text.getvalue().encode(encoding)))
    assert read(file) == [[name, number / 100] for name, number in content]


SAMPLES = [
    (read_load, b"time,DE,FR\n2019-01-01 00:00,500.5,600\n2019-01-01 01:00,510,610\n"),
    (read_load, b'Time (CET);DE\n"31.03.2019 01:00 - 31.03.2019 02:00";5,5\n31.03.2019 03:00;6\n'),
    (read_sites, b"site,lon,lat,country,potential_mw\nA,2.5,54,GB,100\nB,3,55,NL,\n"),
    (read_links, b"bus0,bus1,carrier,capacity_mw\nDE,FR,AC,100\n"),
]


@settings(max_examples=80)
@given(sample=st.sampled_from(SAMPLES), data=st.data())
def test_damage_gives_a_table_or_a_message_that_names_the_file(tmp_path_factory, sample, data):
    reader, content = sample
    for _ in range(data.draw(st.integers(1, 3))):
        at, cut = data.draw(st.integers(0, len(content))), data.draw(st.integers(0, 20))
        junk = bytes(
            data.draw(st.lists(st.sampled_from(b'0129,;."\n\r #-:eZ\x00\xff'), max_size=3))
        )
        content = content[:at] + junk + content[at + cut :]
    try:
        assert len(reader(saved(tmp_path_factory.getbasetemp(), content))) > 0
    except InputError as error:
        assert "input.csv" in str(error)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("cp1252"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        f"\ufeff```csv\n{CLEAN}```\n",
        CLEAN + "Total,2001.5\nSource: a survey\n",
        "name,size\n,[GW]\nSørvest,0.0015\nNA,2\n",
        "name,size_mw,\nSørvest,1.5,\n# a remark\nname,size_mw,\nNA,2\u00a0000,,\n",
        "name,size_kw\nSørvest,1500\nNA,2e6",
        workbook(
            notes=[["About"]],
            data=[["Title"], ["name", "size_mw"], ["Sørvest", "1,5"], ["NA", 2000]],
        ),
    ],
    ids=range(8),
)
def test_untidy_files_read_as_the_clean_one(tmp_path, content):
    assert read(saved(tmp_path, content)) == [["Sørvest", 1.5], ["NA", 2000]]


@pytest.mark.parametrize(
    ("content", "flag", "options", "expected"),
    [
        ("name;size_mw\na;1.234\n", "--decimal", {"decimal": ","}, ["a", 1234]),
        ("name;size_mw\na;1,234\n", "--decimal", {"decimal": ","}, ["a", 1.234]),
        ('name,size_mw\na,"1,234"\n', "--decimal", {"decimal": "."}, ["a", 1234]),
        (
            workbook(s=[["name", "size_mw", "x"], ["a", "1.234", 0.5]]),
            "--decimal",
            {"decimal": ","},
            ["a", 1234],
        ),
        (
            "name,size_mw\nЛидия,1\n".encode("cp1251"),
            "--encoding",
            {"encoding": "cp1251"},
            ["Лидия", 1],
        ),
        (zipped(a=CLEAN, b="name,size_mw\nb,1\n"), "--member", {"member": "b.csv"}, ["b", 1]),
        (
            workbook(**{n: [["name", "size_mw"], [n, 1.234]] for n in "ab"}),
            "--sheet",
            {"sheet": "B"},
            ["b", 1.234],
        ),
    ],
    ids=range(7),
)
def test_an_ambiguity_names_the_setting_that_settles_it(tmp_path, content, flag, options, expected):
    with pytest.raises(InputError, match=f"{flag} .*`{flag[2:]}: "):
        read(saved(tmp_path, content))
    assert read(saved(tmp_path, content, **options)) == [expected]


def test_other_cells_settle_the_decimal_mark(tmp_path):
    assert read(saved(tmp_path, "name;size_mw;x\na;1.234;0,5\n")) == [["a", 1234]]
    assert read(saved(tmp_path, "name;size_mw\na;1.234\nb;0.5\n"))[0] == ["a", 1.234]


def test_a_guessed_code_page_is_reported(tmp_path):
    with collect_notes() as notes:
        read(saved(tmp_path, CLEAN.encode("cp1252")))
    assert "cp1252" in notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("name,size_mw\n", "no rows"),
        ("<!DOCTYPE html><p>429", "web page"),
        (b"\x89HDF\r\n", "NetCDF"),
        (gzip.compress(CLEAN.encode())[:-9], "cut-off"),
        (CLEAN + '"open,3\nb,4\n', "line 4: a quote"),
        (CLEAN + "a,1,5\n", "line 4: 3 cells"),
        (CLEAN + "\n\na,inf\n", "line 6, column 'size_mw': 'inf' is not a number"),
        (CLEAN + "a,1e999\n", "not a number"),
        ("name,size_mw,x\na,1,2\nb,1", "middle of a row"),
        ("name,size_mw,Size MW\na,1,2\n", "twice"),
        ("name,size_mw\n,GW\na,1\n", "contradicts"),
        (CLEAN.encode() + b"\xe9,1\n", "line 4: the text is not"),
        (gzip.compress(zipped(a=gzip.compress(b"x"))), "deeper than the limit"),
        (zipped(**{str(n): "" for n in range(1001)}), "limit of 1000 files"),
        (CLEAN + "," * 1_000_001, "1,000,000 in a line"),
        ("name,size_mw" + ",x" * 20_000, "20,000 columns"),
    ],
    ids=range(17),
)
def test_a_broken_file_is_refused_with_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, content))


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda data: zipped(a=data)])
@pytest.mark.parametrize(
    ("module", "limit"),
    [(files, "MAX_TABLE_BYTES"), (table, "MAX_CELLS"), (table, "MAX_LINES")],
)
def test_limits_hold_however_the_file_is_packed(tmp_path, monkeypatch, pack, module, limit):
    monkeypatch.setattr(module, limit, 1000)
    with pytest.raises(InputError, match="limit"):
        read(saved(tmp_path, pack(CLEAN.encode() + b"a,1\n" * 2000)))


@pytest.mark.parametrize("count", range(1, 10))
def test_rows_survive_the_edges_of_blocks(tmp_path, monkeypatch, count):
    monkeypatch.setattr(table, "_CELLS_PER_BLOCK", 6)
    content = "name,size_mw\n" + "".join(f"n{n},{n}\n" for n in range(count))
    assert read(saved(tmp_path, content)) == [[f"n{n}", n] for n in range(count)]


def test_a_folder_or_a_missing_file_is_named(tmp_path):
    for path, message in ((tmp_path, "is a folder"), (tmp_path / "x.csv", "does not exist")):
        with pytest.raises(InputError, match=message):
            read(InputFile(path=path))


def test_formulas_are_written_as_text_and_read_back_unchanged(tmp_path):
    frame = pd.DataFrame({"name": ["=1+1", "@a", "-b", "-2"], "size_mw": -1.5, "+x": 0})
    text = to_csv(frame)
    assert text == "name,size_mw,'+x\n'=1+1,-1.5,0\n'@a,-1.5,0\n'-b,-1.5,0\n-2,-1.5,0\n"
    assert [name for name, _ in read(saved(tmp_path, text))] == frame["name"].tolist()
