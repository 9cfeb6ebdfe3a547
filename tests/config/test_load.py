from pathlib import Path

import pytest

from windsite.config.load import gather_settings, parse_yaml, read_yaml, validate
from windsite.errors import InputError

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    "path", [ROOT / "config.yaml", *ROOT.glob("examples/*.yaml")], ids=lambda p: p.stem
)
def test_examples_are_valid_and_their_resolved_form_is_the_same_study(path, request):
    data = request.getfixturevalue("real_data") if path.stem == "pypsa-eur" else None
    config = validate(gather_settings(path, [], data))
    assert config.name == read_yaml(path)["name"]
    assert repr(validate(config.model_dump(mode="json"))) == repr(config)


def test_the_demo_is_the_defaults_with_site_costs_wakes_and_targets_in_gw():
    demo = read_yaml(ROOT / "config.yaml")
    assert demo.pop("model") == {"site_costs": "by_site"}
    assert demo.pop("conversion")["wakes"] == "neighbours"
    assert demo.pop("connection") == {"routing": "sea"}
    assert (demo.pop("planning_year"), demo["siting"].pop("target_rule")) == (2040, "build")
    del demo["screening"], demo["potential"], demo["experiments"]
    assert validate(demo) == validate({})


def test_one_real_input_ends_all_synthetic_defaults():
    inputs = validate({"inputs": {"load": "load.csv", "pv": "synthetic"}}).inputs
    assert (inputs.weather, inputs.farms, inputs.pv) == ("download", "download", "synthetic")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"contries": ["GB"]}, "contries is not a setting. Did you mean countries?"),
        ({"siting": {"runs": 3}}, "Did you mean siting.search.runs?"),
        ({"siting": {"shar": 3}}, "Did you mean siting.coverage.share?"),
        ({"inputs": {"load": {"path": "a", "timezon": "UTC"}}}, "inputs.load.timezone?"),
        ({"countries": ["GB", False]}, 'write "NO" in quotes'),
        ({"countries": ["GB", "uk"]}, "GB is listed twice"),
        ({"countries": ["AT", "CH"]}, "none of AT, CH has an offshore target"),
        ({"siting": {"counts": {"GB": 0}}}, "siting.counts.GB is 0"),
        ({"siting": {"counts": {"FR": 3}}}, "FR is not one of the study's countries"),
        ({"sizing": {"periods": [2018]}}, "2018 is not within the study's period"),
        ({"sizing": {"periods": ["2017-13"]}}, "sizing.periods[0]: '2017-13' is not a period"),
        ({"validation": {"folds": "leave_one_year_out"}}, "at least two years"),
        ({"validation": {"folds": {"choose": 2017, "judge": "2017-03"}}}, "share 2017-03"),
        ({"model": {"reserve_margin": True}}, "not true or false"),
        ({"model": {"discount_rate": float("nan")}}, "model.discount_rate is nan"),
        ({"name": "../elsewhere"}, "name is '../elsewhere'"),
        ({"inputs": {"sites": {"table": "a", "wind_speed": "b"}}}, "height_m go together"),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(InputError) as raised:
        validate(settings)
    assert message in str(raised.value)


def test_every_mistake_is_listed_at_once():
    with pytest.raises(InputError, match=r"^3 problems"):
        validate({"sed": 1, "step_hours": 5, "siting": {"period": 2001}})


def test_yaml_has_no_surprises():
    text = "a: [NO, off, 1e-6, 1.5e3, 12:00:00, 010, 2019-05-02, true, null]"
    values = ["NO", "off", 1e-6, 1500.0, "12:00:00", "010", "2019-05-02", True, None]
    assert parse_yaml(text, "here") == {"a": values}


ALIASES = "a0: &a0 [x, x]\n" + "".join(
    f"a{i}: &a{i} [*a{i - 1}, *a{i - 1}]\n" for i in range(1, 40)
)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"seed: 1\nseed: 2", "line 2: the key 'seed' appears twice"),
        (b"a: [1\nb: 2", "line 2"),
        (b"- a list", "key: value"),
        (b"\nname: K\xf8ge", "line 2: not UTF-8"),
        (b"a: " + b"[" * 5000, "nested deeper"),
        (ALIASES.encode(), "expands to more"),
        (b"a: &a [*a]", "expands to more"),
        (b"#" * 2_000_000, "larger than"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_are_refused(tmp_path, content, message):
    (tmp_path / "study.yaml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_yaml(tmp_path / "study.yaml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows_and_settings_from_the_command_line(tmp_path, encoding):
    (tmp_path / "study.yaml").write_text("name: Køge\r\nsiting:\r\n", encoding)
    changes = ["siting.search.runs=5", "countries=[NO, UK]", "report.colours.prod=#112233"]
    config = validate(gather_settings(tmp_path / "study.yaml", changes))
    assert (config.name, config.siting.search.runs, config.countries) == ("Køge", 5, ["NO", "GB"])
    assert (config.report.colours.prod, config.data_dir) == ("#112233", str(tmp_path))
