import numpy as np
import pytest
import xarray as xr

from windsite.common.files import atomic_path
from windsite.errors import StoredFileError
from windsite.io.stamped import FORMAT_VERSION, Record, read_dataset, read_record, write_dataset

DATA = xr.Dataset({"x": ("i", np.random.default_rng(0).random(20_000))})


def test_record_travels_downstream(tmp_path):
    record = Record(settings={"b": 2}, notes=["later"])
    record.inherit(Record({"a": None}, ["earlier"], ["load"], {"file": "sum"}))
    write_dataset(DATA, tmp_path / "a.nc", record)
    stored = read_record(tmp_path / "a.nc")
    assert (stored.settings, stored.notes) == ({"a": None, "b": 2}, ["later", "earlier"])
    assert stored.checksums == {"file": "sum"} and stored.versions["numpy"] == np.__version__
    assert read_dataset(tmp_path / "a.nc").attrs["synthetic"] == "load"


def flip_a_bit(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize(
    "damage", [flip_a_bit, lambda b: b[:-999], lambda b: b"", lambda b: b"<html>"]
)
def test_damage_is_named_with_its_cure(tmp_path, damage):
    path = tmp_path / "cached.nc"
    write_dataset(DATA, path)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(StoredFileError, match=r"cached\.nc is damaged.*Delete it"):
        read_dataset(path)


def test_a_later_format_is_refused(tmp_path):
    write_dataset(DATA, tmp_path / "a.nc", Record(format_version=FORMAT_VERSION + 1))
    with pytest.raises(StoredFileError, match="Upgrade windsite"):
        read_dataset(tmp_path / "a.nc")


def test_a_failed_write_keeps_the_old_file_and_leaves_nothing(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("old")
    (tmp_path / ".table.0123abcd.partial.csv").write_text("of a killed run")
    with pytest.raises(StoredFileError, match="No space left"), atomic_path(path) as scratch:
        scratch.write_text("half")
        raise OSError(28, "No space left on device")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("table.csv", "old")]
