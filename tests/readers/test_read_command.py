import argparse
import subprocess
import sys

import pytest
from support.inputs import hourly_csv, saved

from windsite.cli import read
from windsite.errors import InputError
from windsite.io.tables.options import InputFile


def run(*arguments):
    parser = argparse.ArgumentParser()
    read.add_arguments(parser)
    return read.run(parser.parse_args(map(str, arguments)))


def test_every_option_has_a_flag():
    assert {*read.OPTIONS, "path", "rank", "means"} == set(InputFile.model_fields)


def test_importing_the_command_loads_nothing_heavy():
    code = "import sys, windsite.cli.read; print({'pandas', 'pydantic'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_table_goes_to_stdout_and_repairs_to_stderr(tmp_path, capsys):
    file = saved(tmp_path, hourly_csv("2019-01-01 01:00", load=[1.1, None, 1.3]))
    assert run("load", file.path, "--country", "uk", "--unit", "GW", "--timezone", "CET") == 0
    out, err = capsys.readouterr()
    assert out.split() == ["time,GB", *(f"2019-01-01T0{h}:00:00Z,1{h + 1}00" for h in range(3))]
    assert "GB: filled 1 h" in err


def test_a_long_gap_is_shown_empty_and_then_fails(tmp_path, capsys):
    file = saved(tmp_path, hourly_csv("2019", DE=[500] * 9, IT=[400, *[None] * 7, 400]))
    with pytest.raises(InputError, match="IT: no values"):
        run("load", file.path)
    assert "2019-01-01T01:00:00Z,500,\n" in capsys.readouterr().out
    assert run("load", file.path, "--only", "de") == 0


def test_fractions_are_checked_as_capacity_factors_unless_told_otherwise(tmp_path):
    file = saved(tmp_path, hourly_csv("2019", A=[0.5] * 20 + [1.7]))
    with pytest.raises(InputError, match="out of the range 0 to 1"):
        run("series", file.path)
    assert run("series", file.path, "--quantity", "runoff") == 0


def test_names_stay_text(tmp_path, capsys):
    run("sites", saved(tmp_path, "site,lon,lat,country\n=1+1,-2,54,GB\n").path)
    assert capsys.readouterr().out == "site,lon,lat,country\n'=1+1,-2,54,GB\n"


def test_wind(real_data, capsys):
    run("wind", real_data / "weather/era5_samples/old_cds_north_sea_2019.nc")
    lines = capsys.readouterr().out.splitlines()
    assert (lines[0], len(lines)) == ("time,lon,lat,speed", 8761)
    assert lines[1].startswith("2019-01-01T00:00:00Z,7.75,54.5,")


@pytest.mark.parametrize(
    "flag",
    ["--timezone", "--encoding", "--delimiter", "--decimal", "--max-gap-hours", "--from-year"],
)
def test_a_bad_value_names_its_flag(flag):
    with pytest.raises(InputError, match=flag):
        run("load", "any.csv", flag, "nonsense")
