"""Tables to and from stored datasets."""

from pathlib import Path

import pandas as pd
import xarray as xr

from windsite.io.stamped import read_dataset

UNITS = {"lon": "degrees_east", "lat": "degrees_north"}
UNITS_BY_SUFFIX = {"mw": "MW", "gw": "GW", "km2": "km2", "km": "km", "m": "m"}


def frame_to_dataset(frame: pd.DataFrame, prefix: str = "") -> xr.Dataset:
    """A variable per column, along the frame's named index."""
    dimension = prefix + str(frame.index.name)
    variables = {}
    for name, column in frame.items():
        units = UNITS.get(str(name)) or UNITS_BY_SUFFIX.get(str(name).rpartition("_")[2])
        variables[f"{prefix}{name}"] = (
            dimension,
            column.to_numpy(),
            {"units": units} if units else {},
        )
    return xr.Dataset(variables, {dimension: frame.index.to_numpy()})


def dataset_to_frame(dataset: xr.Dataset, index: str, prefix: str = "") -> pd.DataFrame:
    dimension = prefix + index
    columns = {
        str(name).removeprefix(prefix): variable.to_numpy()
        for name, variable in dataset.data_vars.items()
        if variable.dims == (dimension,)
    }
    return pd.DataFrame(columns, pd.Index(dataset[dimension].to_numpy(), name=index))


def read_frame(path: Path, index: str, prefix: str = "") -> pd.DataFrame:
    return dataset_to_frame(read_dataset(path), index, prefix)


def load_dataset(load_mw: pd.DataFrame, step_hours: int) -> xr.Dataset:
    return xr.Dataset(
        {"load_mw": (("time", "country"), load_mw.to_numpy(), {"units": "MW"})},
        {"time": load_mw.index.to_numpy(), "country": list(load_mw.columns)},
        {"step_hours": step_hours},
    )
