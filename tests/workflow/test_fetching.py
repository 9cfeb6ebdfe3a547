"""What a study says of its downloads and licences before it runs. Nothing is fetched."""

import re
import sys

import pytest
import xarray as xr
from support.studies import SMALL, windsite, write_config
from support.weather import era5

from windsite import run_study
from windsite.cli.main import main
from windsite.cli.study import example_file
from windsite.config.load import gather_settings, validate
from windsite.errors import InputError
from windsite.io.download import sources
from windsite.workflow.caching import SharedFiles
from windsite.workflow.fetching import confirm_downloads, download_lines, licence_lines
from windsite.workflow.paths import resolve_files


def north_sea(folder, *assignments):
    config = validate(gather_settings(example_file("north-sea"), assignments, folder), "north-sea")
    return SharedFiles(resolve_files(config, folder), folder)


@pytest.mark.parametrize(("has_icechunk", "low", "high"), [(True, 1.3, 2.2), (False, 5.5, 6)])
def test_north_sea_stays_under_6_gb(tmp_path, cache, monkeypatch, has_icechunk, low, high):
    monkeypatch.setattr(sources, "_has_icechunk", lambda: has_icechunk)
    text = "\n".join(download_lines(north_sea(tmp_path)))
    assert low < float(re.search(r"in all: about ([\d.]+) GB", text)[1]) < high
    assert ("If it fails" in text) == has_icechunk


@pytest.fixture
def terminal(monkeypatch, capsys):
    """Call it with the answer. It returns the list of questions."""

    def terminal(answer):
        questions = []
        for stream in ("stdin", "stdout"):
            monkeypatch.setattr(f"sys.{stream}.isatty", lambda: True)
        monkeypatch.setattr("builtins.input", lambda text: questions.append(text) or answer)
        return questions

    return terminal


def test_only_a_large_download_on_a_terminal_is_asked_about(tmp_path, cache, capsys, terminal):
    changed = ["scenarios.dear.model.site_costs=flat"]
    study = validate(gather_settings(example_file("north-sea"), changed, tmp_path), "north-sea")
    confirm_downloads(study, tmp_path, "all")
    assert capsys.readouterr().out.count("natura.tiff") == 1
    questions = terminal("")
    confirm_downloads(study, tmp_path, "all", ask=False)
    confirm_downloads(study, tmp_path, "candidates")
    assert not questions
    assert main(["run", "--example", "north-sea", "--directory", str(tmp_path)]) == 1
    assert "GB? [y/N]" in questions[0] and not list(tmp_path.iterdir())
    terminal("Y")
    confirm_downloads(study, tmp_path, "all")


def test_run_study_shows_the_size_first_and_never_asks(
    tmp_path, cache, capsys, terminal, monkeypatch
):
    questions = terminal("")
    monkeypatch.setattr("windsite.workflow.launch.run_snakemake", lambda *_: sys.exit())
    with pytest.raises(SystemExit):
        run_study(example_file("north-sea"), tmp_path)
    assert "Downloads in all" in capsys.readouterr().err and not questions


def test_every_input_has_its_licence_also_when_it_is_in_place(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/ninja_onshore.csv").touch()
    study = north_sea(tmp_path, "inputs.pv=store", "inputs.costs=mine.csv").study
    lines = dict(line.removeprefix("Licence of ").split(": ", 1) for line in licence_lines(study))
    assert "forbids commercial use" in lines["onshore"] and "you supply" in lines["costs"]
    assert lines["pv, weather"].startswith("CC BY 4.0")
    assert {"zones", "bathymetry", "farms", "exclusions", "load", "runoff"} <= set(lines)


def test_series_from_the_weather_need_weather_over_land(tmp_path):
    with pytest.raises(InputError, match="set pv to store"):
        north_sea(tmp_path, "inputs.weather=download", "inputs.pv=weather")


def test_a_study_takes_onshore_wind_and_pv_from_its_weather(tmp_path):
    grid = era5(lon=[n / 4 for n in range(4, 28)], lat=[n / 4 for n in range(212, 196, -1)])
    zero = 0 * grid["u100"].drop_attrs()
    light = zero + 1.5e6 * (grid["valid_time"].dt.hour == 12)
    weather = {"u100": zero + 8, "v100": zero, "ssrd": light, "t2m": zero + 283}
    xr.Dataset(weather).to_netcdf(tmp_path / "era5.nc")
    inputs = dict.fromkeys(("zones", "bathymetry", "farms", "load"), "synthetic")
    inputs |= {"weather": "era5.nc", "onshore": "weather", "pv": "weather", "runoff": "none"}
    write_config(tmp_path, SMALL | {"countries": ["BE"], "period": "2019-03-02", "inputs": inputs})
    system = f"resources/{SMALL['name']}/system.nc"
    output = windsite(tmp_path, "run", "study.yaml", "--target", system, "--cores", "1")
    assert "no bias correction" in output
    made = xr.load_dataset(tmp_path / system).squeeze("country")
    assert made["onshore"].to_numpy() == pytest.approx(0.44, abs=0.02)
    assert made["pv"].to_numpy().nonzero()[0].tolist() == [3]  # 09:00 to 12:00
