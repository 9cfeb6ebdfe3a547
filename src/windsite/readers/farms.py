"""Lists of wind farms, such as EMODnet's, with the records that must not be counted flagged."""

import math
import re

import pandas as pd

from windsite.common.notes import note
from windsite.readers.farm_repeats import UNBUILT, find_repeats, stage
from windsite.readers.places import COUNTRY, read_places
from windsite.tabular.options import InputFile
from windsite.tabular.records import Field

MW_PER_TURBINE = (0.05, 30.0)
MAX_BUILT_MW = 5000.0
MAX_PLANNED_MW = 50_000.0
# Tidal and wave projects plan machines of this size. Offshore wind projects no longer do.
MAX_MARINE_MW_PER_MACHINE = 2.0

_NAMED_IN_NOTE = 4
_FIELDS = (
    Field("name", "farm farm_name project_name project site", "text", True, may_be_empty=True),
    COUNTRY,
    Field(
        "capacity_mw",
        "power_mw installed_capacity_mw capacity_m capacity p_nom",
        required=True,
        may_be_empty=True,
        low=-math.inf,
    ),
    Field("status", kind="text", required=True, may_be_empty=True),
    Field("turbines", "n_turbines number_of_turbines", may_be_empty=True, low=-math.inf),
    Field("area_km2", "area_sqkm area_km²", may_be_empty=True),
    Field("technology", "type type_inst", "text", may_be_empty=True),
)
_OTHER_THINGS = re.compile(
    r"\b(?:tidal|wave|marine energy|ofto|cables?|corridor|interconnector|substation"
    r"|met ?mast|mast|lidar)\b",
    re.IGNORECASE,
)


def read_farms(file: InputFile) -> pd.DataFrame:
    """name, country, lon, lat, capacity_mw, status and defect.

    `defect` is empty for a farm to count, or else one of: not a wind farm, unknown capacity,
    absurd capacity, repeat. An unknown capacity is NaN.
    """
    _, farms = read_places(file, _FIELDS, drop_shapeless=True)
    farms = farms.reindex(columns=[*(field.name for field in _FIELDS), "lon", "lat"])
    farms = farms.reset_index(drop=True).assign(
        status=lambda farms: farms["status"].str.lower().str.rstrip("."),
        capacity_mw=lambda farms: farms["capacity_mw"].mask(farms["capacity_mw"] == 0),
    )
    farms["defect"] = _own_defects(farms)
    repeats = find_repeats(farms[farms["defect"] == ""])
    farms.loc[list(repeats), "defect"] = "repeat"
    _report(file, farms, repeats)
    return farms[["name", "country", "lon", "lat", "capacity_mw", "status", "defect"]]


def _own_defects(farms: pd.DataFrame) -> pd.Series:
    """The defects that show in a record by itself."""
    capacity = farms["capacity_mw"]
    turbines = farms["turbines"].where(farms["turbines"] > 0)
    each = capacity / turbines
    unbuilt = farms["status"].map(stage).isin(UNBUILT)
    words = farms["name"] + " " + farms["technology"].astype("str").fillna("")
    other_thing = words.str.contains(_OTHER_THINGS) | (
        unbuilt & (turbines > 1) & each.between(0, MAX_MARINE_MW_PER_MACHINE)
    )
    absurd = (
        (capacity < 0)
        | (capacity > unbuilt.map({True: MAX_PLANNED_MW, False: MAX_BUILT_MW}))
        | (each < MW_PER_TURBINE[0])
        | (each > MW_PER_TURBINE[1])
    )
    return pd.Series("", farms.index, dtype="str").case_when(
        [
            (other_thing, "not a wind farm"),
            (capacity.isna(), "unknown capacity"),
            (absurd, "absurd capacity"),
        ]
    )


def _report(file: InputFile, farms: pd.DataFrame, repeats: dict[int, int]) -> None:
    names = farms["name"].replace("", "unnamed")
    labels = names.copy()
    for repeat, original in repeats.items():
        labels[repeat] = f"{names[repeat]} (see {names[original]})"
    # Farms that stand are named first, as they are the ones that a study counts.
    flagged = farms[farms["defect"] != ""].assign(stage=farms["status"].map(stage))
    flagged = flagged.sort_values(["stage", "capacity_mw", "name"], ascending=[True, False, True])
    for defect, group in flagged.groupby("defect"):
        shown = "; ".join(labels[group.index[:_NAMED_IN_NOTE]])
        rest = "; `windsite read farms` lists the others" if len(group) > _NAMED_IN_NOTE else ""
        total = group["capacity_mw"].sum()
        note(
            f"{file.name}: {len(group)} of {len(farms)} records"
            + (f", with {total:,.0f} MW," if total else "")
            + f' are flagged "{defect}" and not counted: {shown}{rest}.'
        )
