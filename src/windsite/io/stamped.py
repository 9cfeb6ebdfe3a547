"""The NetCDF files between steps, each with a record of what made it."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import xarray as xr

from windsite.common.files import atomic_path, write_failure
from windsite.errors import StoredFileError

FORMAT_VERSION = 1
RECORD_ATTRIBUTE = "windsite_record"
RECORDED_PACKAGES = (
    "windsite snakemake atlite xarray geopandas numpy scipy pandas numba pypsa linopy highspy"
)
_UNREADABLE = OSError, RuntimeError, ValueError, AttributeError


@cache
def package_versions() -> dict[str, str]:
    return {name: metadata.version(name) for name in RECORDED_PACKAGES.split()}


@dataclass
class Record:
    """Where a stored file comes from, the files upstream of it included."""

    settings: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    synthetic: list[str] = field(default_factory=list)
    """Names of the inputs that were made up. Empty when everything is real."""
    checksums: dict[str, str] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=lambda: dict(package_versions()))
    format_version: int = FORMAT_VERSION

    def inherit(self, upstream: "Record") -> None:
        self.settings = upstream.settings | self.settings
        self.notes = list(dict.fromkeys(self.notes + upstream.notes))
        self.synthetic = sorted({*self.synthetic, *upstream.synthetic})
        self.checksums |= upstream.checksums

    def to_json(self) -> str:
        return json.dumps(asdict(self), default=str)

    @classmethod
    def from_json(cls, text: str, path: str | Path) -> "Record":
        fields = json.loads(text)
        if fields["format_version"] > FORMAT_VERSION:
            raise StoredFileError(
                f"{path} has format version {fields['format_version']}, and this release reads "
                f"up to {FORMAT_VERSION}. Upgrade windsite."
            )
        return cls(**fields)


def write_dataset(dataset: xr.Dataset, path: str | Path, record: Record | None = None) -> None:
    """Write `dataset` whole or not at all, with checksums that expose later damage."""
    record = record or Record()
    stamped = dataset.drop_encoding().compute()
    stamped.attrs = dataset.attrs | {RECORD_ATTRIBUTE: record.to_json()}
    if record.synthetic:
        stamped.attrs["synthetic"] = ", ".join(record.synthetic)
    encoding = {
        name: {"fletcher32": True}
        for name, variable in stamped.variables.items()
        if variable.dtype.kind in "fiubM" and variable.ndim and variable.size
    }
    with atomic_path(path) as scratch:
        try:
            stamped.to_netcdf(scratch, engine="netcdf4", encoding=encoding)
        except RuntimeError as error:  # netCDF4 reports a full disk this way
            raise write_failure(path, error) from error


@contextmanager
def open_dataset(path: str | Path) -> Iterator[xr.Dataset]:
    """Open a stored file lazily. Damage met while reading inside the block is named."""
    try:
        dataset = xr.open_dataset(path, engine="netcdf4")
    except _UNREADABLE as error:
        raise _damaged(path, error) from error
    with dataset:
        _record_in(dataset.attrs, path)
        try:
            yield dataset
        except RuntimeError as error:
            if not str(error).startswith("NetCDF"):
                raise
            raise _damaged(path, error) from error


def read_dataset(path: str | Path) -> xr.Dataset:
    with open_dataset(path) as dataset:
        return dataset.load()


def read_record(path: str | Path) -> Record:
    """It decodes no variable, of which a network has hundreds."""
    try:
        with xr.backends.NetCDF4DataStore.open(Path(path).absolute()) as store:
            attributes = dict(store.get_attrs())
    except _UNREADABLE as error:
        raise _damaged(path, error) from error
    return _record_in(attributes, path)


def _record_in(attributes: Mapping[Any, Any], path: str | Path) -> Record:
    if RECORD_ATTRIBUTE not in attributes:
        raise _damaged(path, "it has no windsite record")
    try:
        return Record.from_json(attributes[RECORD_ATTRIBUTE], path)
    except (ValueError, KeyError, TypeError) as error:
        raise _damaged(path, "its record cannot be read") from error


def _damaged(path: str | Path, cause: object) -> StoredFileError:
    return StoredFileError(
        f"The cached file {path} is damaged ({cause}). Delete it and run again: it will be rebuilt."
    )
