"""The corridors between the countries of a study."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyproj

from windsite.common.notes import note
from windsite.errors import raise_problems
from windsite.network.inputs import LINK_COLUMNS

BUNDLED_CORRIDORS = Path(__file__).parents[1] / "data" / "corridors.csv"


def bundled_corridors() -> pd.DataFrame:
    return pd.read_csv(BUNDLED_CORRIDORS, keep_default_na=False)


def corridors_between(links: pd.DataFrame, positions: pd.DataFrame) -> pd.DataFrame:
    """The links with both ends in `positions`. Unless given, a length runs from bus to bus."""
    links = links.reindex(columns=LINK_COLUMNS).astype({"capacity_mw": float, "length_km": float})
    ends_inside = links[["bus0", "bus1"]].isin(list(positions.index)).sum(axis=1)
    if leaving := int((ends_inside == 1).sum()):
        note(
            f"{leaving} links to countries outside the study are left out, and with them all trade."
        )
    links = links[ends_inside == 2].reset_index(drop=True)
    start, end = (positions.loc[links[bus], ["lon", "lat"]].to_numpy() for bus in ("bus0", "bus1"))
    metres = [pyproj.Geod(ellps="WGS84").inv(*a, *b)[2] for a, b in zip(start, end, strict=True)]
    links["length_km"] = links["length_km"].fillna(pd.Series(np.array(metres) / 1000))
    raise_problems(
        f"The link {link.bus0}-{link.bus1} has no length. Give length_km in inputs.links, or lon "
        "and lat of both ends in inputs.capacities."
        for link in links[~(links["length_km"] > 0)].itertuples()
    )
    alone = positions.index.difference([*links["bus0"], *links["bus1"]])
    if len(positions) > 1 and len(alone):
        note(f"No link reaches {', '.join(alone)}: each meets its own load.")
    # Parallel links of one kind and length are one corridor.
    flipped = links["bus0"] > links["bus1"]
    links.loc[flipped, ["bus0", "bus1"]] = links.loc[flipped, ["bus1", "bus0"]].to_numpy()
    merged = links.groupby(["bus0", "bus1", "carrier", "length_km"], as_index=False).sum()
    return merged[LINK_COLUMNS]
