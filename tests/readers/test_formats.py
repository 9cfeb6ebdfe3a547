"""Workbooks of every age, what is saved under their name, and the formats that are not read."""

import bz2
import io
import lzma
import struct
import zipfile
from datetime import datetime, time

import pytest
import xlwt
from support.inputs import saved

from windsite.common.notes import collect_notes
from windsite.errors import InputError
from windsite.readers.geodata import read_geodata
from windsite.readers.places import read_sites
from windsite.readers.power_curves import read_power_curve
from windsite.readers.timeseries import read_load

ROWS = [["time", "DE"], ["2019-01-01 00:00", 1234.5], ["2019-01-01 01:00", 1.234]]


def bare_biff(version):
    """A worksheet as Excel 2, 3 and 4 wrote it: records, with no container around them."""

    def record(code, content):
        return struct.pack("<HH", code, len(content)) + content

    old = version == 2
    data = record({2: 0x009, 3: 0x209, 4: 0x409}[version], b"\0\0\x10\0" + b"\0\0" * (not old))
    data += record(0x43, bytes(4)) if old else record({3: 0x243, 4: 0x443}[version], bytes(12))
    for row, cells in enumerate(ROWS):
        for column, cell in enumerate(cells):
            place = struct.pack("<HH", row, column) + bytes(3 if old else 2)
            if isinstance(cell, str):
                text = struct.pack("<B" if old else "<H", len(cell)) + cell.encode()
                data += record(0x004 if old else 0x204, place + text)
            else:
                data += record(0x003 if old else 0x203, place + struct.pack("<d", cell))
    return data + record(0x0A, b"")


def biff8():
    book, packed = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("Notes").write(0, 0, "Made up")
    sheet = book.add_sheet("Load")
    styles = [xlwt.easyxf(num_format_str=form) for form in ("dd.mm.yyyy", "hh:mm", "0")]
    rows = [[datetime(2019, 1, 1), time(hour), ROWS[hour + 1][1]] for hour in (0, 1)]
    for row, cells in enumerate([["date", "time", "DE"], *rows]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell, styles[column])
    book.save(packed)
    return packed.getvalue()


def zipped(name, content=b"x"):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr(name, content)
    return packed.getvalue()


HTML = """<html><head><style>td {color: red}</style></head><body><table>
<tr><td colspan=3>Made&nbsp;up</td></tr><tr><th>date<th>time<th><b>DE</b></tr>
<tr><td rowspan="2">2019-01-01</td><td>00:00</td><td>1.234,5</td></tr>
<tr><td>01:00</td><td> 1,234 </td></tr></table></body></html>"""
XML = """<?xml version="1.0"?><?mso-application progid="Excel.Sheet"?>
<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"
 xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet"><Worksheet ss:Name="A"><Table>
<Row><Cell ss:MergeAcross="1"><Data ss:Type="String">time</Data></Cell>
<Cell><Data ss:Type="String">DE</Data></Cell></Row>
<Row><Cell><Data ss:Type="DateTime">2019-01-01T00:00:00.000</Data></Cell>
<Cell ss:Index="3"><Data ss:Type="Number">1234.5</Data></Cell></Row>
<Row><Cell><Data ss:Type="DateTime">2019-01-01T01:00:00.000</Data></Cell><Cell/>
<Cell><Data ss:Type="Number">1.234</Data></Cell></Row></Table></Worksheet></Workbook>"""
CSV = "".join(f"{time},{value}\n" for time, value in ROWS).encode()
READ = {
    **{f"BIFF{version}": bare_biff(version) for version in (2, 3, 4)},
    **{"BIFF8": biff8(), "BIFF8 in a zip": zipped("a.xls", biff8())},
    **{"HTML": HTML, "HTML in UTF-16": HTML.encode("utf-16"), "XML": XML},
    **{"text": CSV.replace(b",", b"\t").replace(b"1.234", b"1.2340")},
    **{"bzip2": bz2.compress(CSV), "xz": lzma.compress(CSV)},
}


@pytest.mark.parametrize("kind", READ)
def test_whatever_is_saved_as_xls_is_read(tmp_path, kind):
    load = read_load(saved(tmp_path, READ[kind], "load.xls"))["DE"]
    assert [[f"{hour:%Y-%m-%d %H:%M}", value] for hour, value in load.items()] == ROWS[1:]


@pytest.mark.parametrize("kind", ["BIFF2", "BIFF8", "HTML", "XML", "bzip2", "xz"])
def test_half_a_file_is_refused_by_name(tmp_path, kind):
    with pytest.raises(InputError, match=r"load\.xls .*(again|Correct it)"):
        read_load(saved(tmp_path, READ[kind][: len(READ[kind]) * 2 // 5], "load.xls"))


NOT_READ = {
    "OpenDocument": zipped("content.xml"),
    r"\.xlsb": zipped("xl/workbook.bin"),
    "Word document": zipped("word/document.xml"),
    "KMZ": zipped("doc.kml"),
    "password-protected": b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"),
    "Parquet": b"PAR1\x15\x04",
    "GeoTIFF": b"II*\x00\x08",
    "NetCDF": b"\x89HDF\r\n",
    "7z": b"7z\xbc\xaf\x27\x1c",
    "PDF": b"%PDF-1.4",
    "KML": b'<?xml version="1.0"?>\n<kml xmlns="k">',
    "an XML file": b'<GL_MarketDocument xmlns="urn:a">',
    "a web page": b"<!DOCTYPE html><table><tr><td>Not found</td></tr></table>",
    "Git LFS": b"version https://git-lfs.github.com/spec/v1\noid sha256:1",
    "JSON": b'[{"time": 1}]',
}


@pytest.mark.parametrize("read", [read_load, read_sites, read_geodata, read_power_curve])
def test_other_formats_are_named_and_never_called_damaged(tmp_path, read):
    for kind, content in NOT_READ.items():
        with pytest.raises(InputError, match=rf"^data\.csv is .*{kind}.*(Save|Unpack|again)") as no:
            read(saved(tmp_path, content, "data.csv"))
        assert "damaged" not in str(no.value)


def wasp(*tables):
    parts = []
    for density, rated_w, cut_out in tables:
        points = [(4, 0.1 * rated_w), (8, 0.5 * rated_w), (12, rated_w), (30, rated_w)]
        parts.append(
            f'<PerformanceTable AirDensity="{density}"><StartStopStrategy HighSpeedCutOut='
            f'"{cut_out}"/><DataTable>'
            + "".join(f'<DataPoint WindSpeed="{v}" PowerOutput="{p}"/>' for v, p in points)
            + "</DataTable></PerformanceTable>"
        )
    return f"<WindTurbineGenerator>{''.join(parts)}</WindTurbineGenerator>"


def test_of_a_wasp_file_the_full_mode_in_standard_air_is_used(tmp_path):
    text = wasp((0.95, 7e6, 30), (1.225, 5e6, 30), (1.225, 6e6, 25), (1.3, 8e6, 30))
    with collect_notes() as notes:
        curve = read_power_curve(saved(tmp_path, text)).to_numpy().tolist()
    assert curve == [[4, 600], [8, 3000], [12, 6000], [25, 6000], [25, 0]]
    assert "for 0.95, 1.225, 1.3 kg/m3, the curve for air of 1.225" in notes[0]
    for faulty, message in [(wasp(), "no data points"), (text.replace('"12"', '"x"'), "WindSpeed")]:
        with pytest.raises(InputError, match=message):
            read_power_curve(saved(tmp_path, faulty))


@pytest.mark.parametrize(
    "text",
    ["5,0\n10,2\n20,2\n", "Wind speed [km/h];Power (MW);Ct\n18;0;1\n36;0,002;1\n72;0,002;1\n"],
)
def test_a_curve_without_a_header_or_in_other_units(tmp_path, text):
    assert read_power_curve(saved(tmp_path, text)).to_numpy().tolist() == [[5, 0], [10, 2], [20, 2]]
