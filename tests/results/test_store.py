from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from support.findings import full_findings, make_findings, with_hostile_names, without

from windsite.errors import StoredFileError
from windsite.io.stamped import read_record, write_dataset
from windsite.results.store import TABLES, load_findings, save_findings


def assert_round_trip(findings, path):
    save_findings(findings, path)
    loaded = load_findings(path)
    assert loaded.config == findings.config
    assert loaded.record == findings.record
    xr.testing.assert_identical(loaded.series, findings.series)
    for name, table in vars(findings).items():
        if isinstance(table, pd.DataFrame):
            pd.testing.assert_frame_equal(getattr(loaded, name), table, check_exact=True)


def test_full_findings_come_back_exactly(tmp_path):
    assert_round_trip(with_hostile_names(full_findings()), tmp_path / "findings.nc")


def test_empty_tables_keep_their_columns_and_types(tmp_path):
    findings = without(make_findings(), *TABLES)
    findings.sites = make_findings().sites.iloc[:0]
    findings.links = pd.DataFrame()
    assert_round_trip(findings, tmp_path / "findings.nc")


def test_missing_values_of_every_type_come_back(tmp_path):
    odd = pd.DataFrame(
        {
            "text": ["NA", None, "", "a\0b"],
            "count": pd.array([1, None, 2**60 + 1, 0], dtype="Int64"),
            "number": [np.nan, np.inf, 9.969209968386869e36, 5e-324],
            "mixed": pd.Series([None, np.int64(2), "2", True], dtype=object),
        }
    )
    assert_round_trip(replace(make_findings(), links=odd), tmp_path / "findings.nc")


@settings(max_examples=5)
@given(names=st.lists(st.text(), min_size=8))
def test_any_text_comes_back(tmp_path_factory, names):
    findings = replace(make_findings(), links=pd.DataFrame({"bus0": names}), config={"name": names})
    assert_round_trip(findings, tmp_path_factory.mktemp("text") / "findings.nc")


def test_the_file_is_stamped(tmp_path):
    save_findings(make_findings(), tmp_path / "findings.nc")
    assert read_record(tmp_path / "findings.nc").synthetic == ["weather"]


def test_another_stored_file_is_refused(tmp_path):
    write_dataset(xr.Dataset({"x": 1}), tmp_path / "other.nc")
    with pytest.raises(StoredFileError, match=r"other\.nc holds no findings"):
        load_findings(tmp_path / "other.nc")
