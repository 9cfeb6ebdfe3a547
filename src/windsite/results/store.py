"""A study's findings as one NetCDF file, so that redrawing solves nothing again."""

import json
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from windsite.errors import StoredFileError
from windsite.io.stamped import RECORD_ATTRIBUTE, Record, read_dataset, write_dataset
from windsite.results.findings import Findings

LAYOUT_ATTRIBUTE = "windsite_findings"
TABLES = tuple(field.name for field in fields(Findings) if field.type is pd.DataFrame)


def save_findings(findings: Findings, path: str | Path) -> None:
    """The series keep their names. Each column of a table is the variable `table.column`."""
    columns: dict[str, xr.Variable] = {}
    dtypes = {}
    for table in TABLES:
        frame = getattr(findings, table)
        dtypes[table] = {name: str(dtype) for name, dtype in frame.dtypes.items()}
        columns |= {f"{table}.{name}": _encode(table, frame[name]) for name in frame}
    layout = {"config": findings.config, "dtypes": dtypes, "attrs": findings.series.attrs}
    dataset = findings.series.assign(columns)
    dataset.attrs = {LAYOUT_ATTRIBUTE: json.dumps(layout, default=str)}
    write_dataset(dataset, path, findings.record)


def load_findings(path: str | Path) -> Findings:
    dataset = read_dataset(path)
    if LAYOUT_ATTRIBUTE not in dataset.attrs:
        raise StoredFileError(f"{path} holds no findings. Use results/<study name>/findings.nc.")
    layout = json.loads(dataset.attrs[LAYOUT_ATTRIBUTE])
    tables = {
        table: pd.DataFrame(
            {name: _decode(dataset[f"{table}.{name}"], dtype) for name, dtype in dtypes.items()}
        )
        for table, dtypes in layout["dtypes"].items()
    }
    series = dataset.drop_vars([f"{table}.{name}" for table in tables for name in tables[table]])
    series.attrs = layout["attrs"]
    record = Record.from_json(dataset.attrs[RECORD_ATTRIBUTE], path)
    return Findings(config=layout["config"], record=record, series=series, **tables)


def _encode(table: str, column: pd.Series) -> xr.Variable:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        return xr.Variable(f"{table}_row", column.to_numpy())
    # NetCDF strings have no checksum and no missing value, and end at the first NUL.
    cells = [None if cell is pd.NA else cell for cell in column.tolist()]
    text = json.dumps(cells, default=lambda c: c.item() if isinstance(c, np.generic) else str(c))
    characters = np.frombuffer(text.encode("ascii"), dtype=np.uint8)
    return xr.Variable(f"{table}_{column.name}_byte", characters, {"format": "JSON"})


def _decode(variable: xr.DataArray, dtype: str) -> pd.Series:
    values = variable.to_numpy()
    is_json = variable.attrs.get("format") == "JSON"
    return pd.Series(json.loads(values.tobytes()) if is_json else values, dtype=dtype)
