"""Lists of wind farms, with the records that must not be counted as offshore wind flagged."""

import math
import re
from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from windsite.common.notes import note
from windsite.io.tables.options import InputFile
from windsite.io.tables.records import Field
from windsite.io.tables.table import Table
from windsite.readers.ashore import is_inland, is_on_land
from windsite.readers.farm_repeats import exact_repeats, find_repeats, rank
from windsite.readers.places import COUNTRY
from windsite.readers.publishers.plants import OFFSHORE, ONSHORE, OTHER_PLANT, Register
from windsite.readers.registers import matching, read_plants
from windsite.readers.stages import stages

MW_PER_TURBINE = (0.05, 30.0)
MAX_BUILT_MW = 5000.0
MAX_PLANNED_MW = 50_000.0
# Tidal and wave projects plan machines of this size. Offshore wind projects no longer do.
MAX_MARINE_MW_PER_MACHINE = 2.0

_NAMED_IN_NOTE = 4
_FIELDS = (
    Field(
        "name",
        "farm farm_name wind_farm project_name project site site_name naam navn namn nom nombre",
        "text",
        required=True,
        may_be_empty=True,
    ),
    Field("phase", "phase_name", "text", may_be_empty=True),
    replace(COUNTRY, required=False),
    Field(
        "capacity_mw",
        "power_mw installed_capacity_mw capacity_m capacity p_nom leistung_mw puissance_mw "
        "vermogen_mw effekt_mw kapacitet_mw potencia_mw",
        required=True,
        may_be_empty=True,
        low=-math.inf,
        si_unit="W",
    ),
    Field("status", "development_status statut estado", "text", True, may_be_empty=True),
    Field("turbines", "n_turbines number_of_turbines", may_be_empty=True, low=-math.inf),
    Field("area_km2", "area_sqkm area_km²", may_be_empty=True),
    Field(
        "technology",
        "technology_type type type_inst carrier",
        "text",
        leading="installation_type onshore_offshore",
        may_be_empty=True,
    ),
)
_CURES = {
    "onshore": " Where no type is given, the position decides: give a farm in a lake the "
    "technology offshore.",
    "on land": " Their type is offshore, so check their positions.",
}
_TEXTS = ("name", "phase", "country", "technology", "id")
_COLUMNS = ["name", "country", "lon", "lat", "capacity_mw", "status", "defect", "stage"]
_OTHER_THINGS = re.compile(
    r"\b(?:tidal|wave|marine energy|ofto|cables?|corridor|interconnector|substation"
    r"|met ?mast|mast|lidar)\b",
    re.IGNORECASE,
)


def read_farms(file: InputFile, existing: Collection[str] = ()) -> pd.DataFrame:
    """name, country, lon, lat, capacity_mw, status, defect and stage.

    `defect` is empty for a farm to count, or else one of: not a wind farm, onshore, on land,
    unknown position, unknown capacity, absurd capacity, repeat. What is unknown is NaN or empty.
    `stage` is the status in EMODnet's words. A status that is not known is an error, unless it is
    one of those that the caller counts as `existing`.
    """
    sheets = list(read_plants(file, _FIELDS, "wind", drop_shapeless=True))
    register = sheets[0][2]
    farms = pd.concat([_judged(*sheet, existing) for sheet in sheets], ignore_index=True)
    if (farms["country"] == "").all():
        note(f"{file.name} names no country: each farm goes to the maritime zone that it lies in.")
    sound = farms[farms["defect"] == ""]
    distinct = not register.overlaps if register else (farms["phase"] != "").any()
    repeats = exact_repeats(sound) if distinct else find_repeats(sound)
    farms.loc[list(repeats), "defect"] = "repeat"
    _report(file, farms, repeats)
    return farms[_COLUMNS]


def _judged(
    table: Table, farms: pd.DataFrame, register: Register | None, existing: Collection[str]
) -> pd.DataFrame:
    """The records with their stages, and with the defects that show in a record by itself."""
    farms = farms.assign(**{name: farms.get(name, "") for name in _TEXTS})
    farms = farms.reindex(columns=list(dict.fromkeys([*farms, "turbines", "area_km2"])))
    phase = farms["phase"].mask(farms["phase"].str.fullmatch("-*"), "")
    needs_phase = farms["name"].duplicated(keep=False) | (farms["name"] == "")
    farms = farms.assign(
        name=(farms["name"] + " " + phase.where(needs_phase, "")).str.strip(),
        phase=phase,
        status=farms["status"].str.lower().str.rstrip("."),
        capacity_mw=farms["capacity_mw"].mask(farms["capacity_mw"] == 0),
    )
    misplaced = _not_offshore_wind(farms, register is not None and register.offshore_only)
    farms["stage"] = stages(table, farms["status"], misplaced == "", existing)
    return farms.assign(defect=misplaced.mask(misplaced == "", _odd_sizes(farms)))


def _not_offshore_wind(farms: pd.DataFrame, offshore_only: bool) -> pd.Series:
    """The type decides between land and sea. Where none is given, the position does."""
    kind = farms["technology"]
    onshore, offshore = matching(kind, ONSHORE), matching(kind, OFFSHORE) | offshore_only
    other_thing = (farms["name"] + " " + kind).str.contains(_OTHER_THINGS)
    untyped = onshore == offshore
    return pd.Series("", farms.index, dtype="str").case_when(
        [
            (other_thing | (matching(kind, OTHER_PLANT) & ~offshore), "not a wind farm"),
            (onshore & ~untyped, "onshore"),
            (farms["lon"].isna(), "unknown position"),
            (untyped & is_on_land(farms), "onshore"),
            (offshore & is_inland(farms), "on land"),
        ]
    )


def _odd_sizes(farms: pd.DataFrame) -> pd.Series:
    capacity = farms["capacity_mw"]
    turbines = farms["turbines"].where(farms["turbines"] > 0)
    each = capacity / turbines
    unbuilt = farms["stage"].isin(["approved", "planned", ""])
    marine = unbuilt & (turbines > 1) & each.between(0, MAX_MARINE_MW_PER_MACHINE)
    never_built = unbuilt | (farms["stage"] == "cancelled")
    absurd = (
        (capacity < 0)
        | (capacity > never_built.map({True: MAX_PLANNED_MW, False: MAX_BUILT_MW}))
        | (each < MW_PER_TURBINE[0])
        | (each > MW_PER_TURBINE[1])
    )
    return pd.Series("", farms.index, dtype="str").case_when(
        [
            (marine, "not a wind farm"),
            (capacity.isna(), "unknown capacity"),
            (absurd, "absurd capacity"),
        ]
    )


def _report(file: InputFile, farms: pd.DataFrame, repeats: dict[int, int]) -> None:
    names = farms["name"].replace("", "unnamed")
    # Farms that stand are named first, as they are the ones that a study counts.
    flagged = farms[farms["defect"] != ""].assign(stage=farms["stage"].map(rank))
    flagged = flagged.sort_values(["stage", "capacity_mw", "name"], ascending=[True, False, True])
    for defect, group in flagged.groupby("defect"):
        shown = "; ".join(
            names[row] + (f" (see {names[repeats[row]]})" if row in repeats else "")
            for row in group.index[:_NAMED_IN_NOTE]
        )
        rest = "; `windsite read farms` lists the others" if len(group) > _NAMED_IN_NOTE else ""
        total = group["capacity_mw"].sum()
        note(
            f"{file.name}: {len(group)} of {len(farms)} records"
            + (f", with {total:,.0f} MW," if total else "")
            + f' are flagged "{defect}" and not counted: {shown}{rest}.'
            + _CURES.get(str(defect), "")
        )
