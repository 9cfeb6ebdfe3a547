"""Hourly series by country, from files or made up."""

from collections.abc import Sequence
from typing import Literal

import pandas as pd

from windsite.common.period import Period
from windsite.io.tables.options import InputFile
from windsite.readers.complete import load_series
from windsite.readers.repairs import Repairs
from windsite.sites.outlines import bus_positions, read_outlines
from windsite.synthetic.system import synthetic_series


def country_series(
    kind: Literal["load", "onshore", "pv"],
    source: list[InputFile] | str,
    countries: Sequence[str],
    period: Period,
    outlines: InputFile | None,
    seed: int,
    repairs: Repairs | None = None,
) -> pd.DataFrame:
    hours = period.times()
    if not countries:
        return pd.DataFrame(index=hours)
    if isinstance(source, list):
        return load_series(
            source, countries, hours, "load" if kind == "load" else "capacity_factor", repairs
        )
    return synthetic_series(kind, bus_positions(read_outlines(outlines), countries), hours, seed)
