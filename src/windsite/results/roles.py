"""How the maps, printed and interactive, tell chosen sites apart."""

import numpy as np
import pandas as pd

LEGACY, SHARED, OWN = "legacy", "shared", "own"
MAP_COLOURS = {
    LEGACY: "#222222",
    SHARED: "#CC79A7",
    "candidate": "#bcc8d0",
    "grid": "#8d8a84",
    "sea": "#f7fafc",
    "land": "#e8e5de",
    "coast": "#a9a69e",
}


def with_roles(sites: pd.DataFrame) -> pd.DataFrame:
    """Add `role`. A site is shared when its partition has several schemes, and all chose it."""
    schemes = sites.groupby("partition")["scheme"].transform("nunique")
    chosen_by = sites.groupby(["partition", "site"])["scheme"].transform("nunique")
    shared = (chosen_by == schemes) & (schemes > 1)
    return sites.assign(
        role=np.select([sites["legacy"].astype(bool), shared], [LEGACY, SHARED], OWN)
    )
