"""Small input files for the readers' tests."""

import pandas as pd

from windsite.tabular.options import InputFile


def saved(folder, content, name="input.csv", **options):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return InputFile(path=path, **options)


def hours(start, count):
    return pd.date_range(start, periods=count, freq="h")


def hourly_csv(start, **columns):
    frame = pd.DataFrame(columns)
    return frame.set_axis(hours(start, len(frame))).to_csv(index_label="time")
