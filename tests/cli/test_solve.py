"""`windsite solve`, from a file to a file."""

import pandas as pd
import pypsa
import pytest
import xarray as xr

from windsite.cli.main import main
from windsite.network.solving import solve as solving


@pytest.fixture
def files(tmp_path):
    def write(**gas):
        network = pypsa.Network(snapshots=pd.date_range("2019-01-01", periods=3, freq="h"))
        network.add("Bus", ["town", "port"])
        network.add("Load", "town", bus="town", p_set=[1, 7, 2])
        network.add("Link", "cable", bus0="port", bus1="town", p_nom=100)
        plant = {"p_nom_extendable": True, "capital_cost": 10, "marginal_cost": 2} | gas
        network.add("Generator", "gas", bus="port", **plant)
        network.export_to_netcdf(tmp_path / "in.nc")
        (tmp_path / "out.nc").write_text("an earlier result")
        return ["solve", str(tmp_path / "in.nc"), "--output", str(tmp_path / "out.nc")]

    return write


@pytest.mark.parametrize("solver", ["auto", "structured"])
def test_plain_pypsa_opens_the_answer(files, solver, capfd):
    words = files()
    assert main([*words, "--solver", solver, "--threads", "1"]) == 0
    solved = pypsa.Network(words[-1])
    assert solved.objective == pytest.approx(7 * 10 + 10 * 2)
    assert solved.buses_t.marginal_price["town"].tolist() == pytest.approx([2, 12, 2], abs=1e-4)
    (line,) = capfd.readouterr().out.splitlines()
    assert line.startswith("Objective 90")


@pytest.mark.parametrize(
    ("gas", "cause"),
    [
        ({"p_nom_max": 5}, ["infeasible", "bus 'town'", "2019-01-01 01:00:00", "up to 2"]),
        ({"capital_cost": -1}, ["unbounded", "'gas'"]),
    ],
)
def test_no_optimum_is_located_and_the_output_stays(files, gas, cause, capsys, tmp_path):
    assert main(files(**gas)) == 1
    message = capsys.readouterr().err
    assert [words for words in cause if words not in message] == [], message
    assert (tmp_path / "out.nc").read_text() == "an earlier result"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.nc", "out.nc"]


def test_a_network_too_large_is_refused_before_its_model_is_built(files, monkeypatch, capsys):
    monkeypatch.setattr(solving, "usable_memory_mb", lambda: 100)
    monkeypatch.delattr(solving, "build_model")
    assert main(files()) == 1
    assert "needs about 500 MB" in capsys.readouterr().err


def test_files_that_will_not_do(files, tmp_path, capsys):
    _, network, _, output = files()
    xr.Dataset({"wind": ("time", [1.0])}).to_netcdf(weather := tmp_path / "weather.nc")
    for source, target, cause in (
        (tmp_path / "absent.nc", output, "no file"),
        (output, tmp_path / "new.nc", "cannot open"),
        (weather, output, "weather.nc"),
        (network, network, "the network itself"),
        (network, tmp_path / "out.csv", "ends in .nc"),
    ):
        assert main(["solve", str(source), "--output", str(target)]) == 1
        assert cause in capsys.readouterr().err
