"""Lists of wind farms and of hydro plants."""

import math
import re
from collections.abc import Collection
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from windsite.common.land import natural_earth_path, on_land
from windsite.common.notes import note
from windsite.errors import InputError, raise_problems
from windsite.io.tables.messages import listed, setting
from windsite.io.tables.options import InputFile
from windsite.io.tables.records import Field, locate, row_problems
from windsite.io.tables.table import Table, matching
from windsite.readers.duplicate_farms import (
    APPROVED,
    BUILDING,
    exact_repeats,
    find_repeats,
    points_km,
    rank,
)
from windsite.readers.places import COUNTRY, MAX_MW_PER_KM2, SHAPE_AREA
from windsite.readers.publishers import HYDRO_TYPES, OFFSHORE, ONSHORE, OTHER_PLANT, Register
from windsite.readers.registers import megawatts_by, read_plants, stages

MW_PER_TURBINE = (0.05, 30.0)
MAX_BUILT_FARM_MW = 5000.0
MAX_PLANNED_FARM_MW = 50_000.0
# Tidal and wave projects plan machines of this size. Offshore wind projects no longer do.
MAX_MARINE_MW_PER_MACHINE = 2.0
MIN_OFFSHORE_MW = 0.01
USUAL_MAX_FARM_MW = 1500.0

_NEIGHBOUR_KM = 2.5
_NAMED_IN_NOTE, _MOST_NAMED = 4, 100
_CAPACITY = Field(
    "capacity_mw",
    "power_mw installed_capacity_mw capacity_m capacity p_nom leistung_mw puissance_mw "
    "vermogen_mw effekt_mw kapacitet_mw potencia_mw rated_power_mw nennleistung_mw",
    required=True,
    may_be_empty=True,
    low=-math.inf,
)
_FARM_FIELDS = (
    Field(
        "name",
        "farm farm_name wind_farm project_name project site site_name naam navn namn nom nombre",
        "text",
        required=True,
        may_be_empty=True,
    ),
    Field("phase", "phase_name", "text", may_be_empty=True),
    replace(COUNTRY, required=False),
    _CAPACITY,
    Field("status", "development_status statut estado", "text", True, may_be_empty=True),
    Field("turbines", "n_turbines number_of_turbines", may_be_empty=True, low=-math.inf),
    Field("area_km2", SHAPE_AREA, may_be_empty=True),
    Field("start", "start_year year commissioning_year", "text", may_be_empty=True),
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
_TEXTS = ("name", "phase", "country", "technology", "id", "start")
_FARM_COLUMNS = ["name", "country", "lon", "lat", "capacity_mw", "status", "defect", "stage"]
_OTHER_THINGS = re.compile(
    r"\b(?:tidal|wave|marine energy|ofto|cables?|corridor|interconnector|substation"
    r"|met ?mast|mast|lidar)\b",
    re.IGNORECASE,
)


COAST_DEGREES = 0.05
"""How far the drawn coast, or a rounded position, may be off."""
# Natural Earth's countries cover their lakes. These two have wind farms: west, south, east, north.
LAKES = {"IJsselmeer": (5.05, 52.3, 5.9, 53.1), "Vänern": (12.3, 58.35, 14.15, 59.4)}


_HYDRO_FIELDS = (
    Field("name", "plant plant_name project_name id", "text", required=True, may_be_empty=True),
    COUNTRY,
    Field("type", "technology technology_type carrier", "text", required=True),
    Field(
        "capacity_mw",
        "installed_capacity_mw power_mw p_nom capacity",
        required=True,
        may_be_empty=True,
        high=100_000,
        usual_high=2500,
    ),
    Field("storage_mwh", "storage_capacity_mwh", may_be_empty=True, high=3e8),
    Field("status", kind="text", may_be_empty=True),
)
_HYDRO_COLUMNS = ["name", "country", "type", "capacity_mw", "storage_mwh", "lon", "lat"]
MAX_BUILT_HYDRO_MW = 30_000


def read_farms(file: InputFile, existing: Collection[str] = ()) -> pd.DataFrame:
    """name, country, lon, lat, capacity_mw, status, defect, stage and start_year.

    `defect` is empty for a farm to count, or else one of: not a wind farm, onshore, on land,
    unknown position, unknown capacity, absurd capacity, repeat. What is unknown is NaN or empty.
    `stage` is the status in EMODnet's words. A status that is not known is an error, unless it is
    one of those that the caller counts as `existing`.
    """
    sheets = list(read_plants(file, _FARM_FIELDS, "wind", drop_shapeless=True))
    register = sheets[0][2]
    farms = pd.concat([_judged(*sheet, existing) for sheet in sheets], ignore_index=True)
    if (farms["country"] == "").all():
        note(f"{file.name} names no country: each farm goes to the maritime zone that it lies in.")
    sound = farms[farms["defect"] == ""]
    distinct = not register.overlaps if register else (farms["phase"] != "").any()
    repeats = exact_repeats(sound) if distinct else find_repeats(sound)
    farms.loc[list(repeats), "defect"] = "repeat"
    _report(file, farms, repeats)
    if register and register.overlaps:
        _note_bare_points(file, farms[farms["defect"] == ""])
    return farms[[*_FARM_COLUMNS, "start_year"]]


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
        start_year=farms["start"].str.extract(r"((?:19|20)\d\d)")[0].astype(float),
        status=farms["status"].str.lower().str.rstrip("."),
        capacity_mw=farms["capacity_mw"].mask(farms["capacity_mw"] == 0),
    )
    misplaced = _not_offshore_wind(farms, register is not None and register.offshore_only)
    farms["stage"] = stages(table, farms["status"], misplaced == "", existing)
    _refuse_other_unit(table, farms, register)
    return farms.assign(defect=misplaced.mask(misplaced == "", _odd_sizes(farms)))


def _refuse_other_unit(table: Table, farms: pd.DataFrame, register: Register | None) -> None:
    """One impossible farm is flagged. If most are impossible, the whole column is in doubt."""
    built = farms[farms["stage"].isin(["production", "construction"]) & (farms["capacity_mw"] > 0)]
    capacity = built["capacity_mw"]
    impossible = (_odd_sizes(built) == "absurd capacity") | _is_crowded(built)
    impossible |= capacity / built["area_km2"].where(built["area_km2"] > 1) > MAX_MW_PER_KM2
    impossible |= capacity < MIN_OFFSHORE_MW
    found = locate(table, _CAPACITY)
    unstated = register is None and found is not None and not found.states_unit
    if unstated:
        impossible |= capacity > USUAL_MAX_FARM_MW
    if impossible.mean() > 0.5 and (unstated or len(built) >= 3):
        unit = "kW" if capacity.median() > 1 else "GW"
        cure = f"Add the unit to the heading, or give {setting('unit', unit)}."
        raise InputError(
            f"{table.place(impossible.idxmax())}: {capacity[impossible].iloc[0]:g} MW is not "
            f"plausible for this record's size and place, and {impossible.sum()} of {len(built)} "
            f"built records are alike. The capacities may be in {unit}. "
            + (cure if unstated else "Check the unit in their heading, and the decimal mark.")
        )


def _is_crowded(farms: pd.DataFrame) -> pd.Series:
    """Whether more stands around a farm than fits there, as when turbines in kW are read as MW."""
    spots = farms.groupby(["lon", "lat"], as_index=False)["capacity_mw"].max()
    if spots.empty:
        return pd.Series(False, farms.index)
    points = points_km(spots["lon"].to_numpy(), spots["lat"].to_numpy())
    power = spots["capacity_mw"].to_numpy()
    around = KDTree(points).query_ball_point(points, _NEIGHBOUR_KM)
    most_mw = MAX_MW_PER_KM2 * math.pi * _NEIGHBOUR_KM**2
    spots["crowded"] = [len(near) > 1 and power[near].sum() > most_mw for near in around]
    crowded = farms[["lon", "lat"]].merge(spots, how="left")["crowded"]
    return crowded.eq(True).set_axis(farms.index)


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
            (untyped & _is_on_land(farms), "onshore"),
            (offshore & _is_inland(farms), "on land"),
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
        | (capacity > never_built.map({True: MAX_PLANNED_FARM_MW, False: MAX_BUILT_FARM_MW}))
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


def _note_bare_points(file: InputFile, farms: pd.DataFrame) -> None:
    """Such points in EMODnet's list include farms that were never built, or stand on land."""
    built = farms[farms["stage"].map(rank) <= BUILDING]
    outlined = built["area_km2"] > 0
    bare = built[~outlined & ~(built["turbines"] > 0)]
    bare = bare[bare["country"].isin(built["country"][outlined])]
    if len(bare):
        note(
            f"{file.name}: {len(bare)} built farms are only points, with no number of turbines, "
            "and match no outline. They are counted, so check that they exist: "
            f"{megawatts_by(bare['name'], bare['capacity_mw'], _MOST_NAMED)}."
        )


def _report(file: InputFile, farms: pd.DataFrame, repeats: dict[int, int]) -> None:
    names = farms["name"].replace("", "unnamed")
    # Existing farms are named first, as they are the ones that a study counts.
    flagged = farms[farms["defect"] != ""].assign(stage=farms["stage"].map(rank))
    flagged = flagged.sort_values(["stage", "capacity_mw", "name"], ascending=[True, False, True])
    for defect, group in flagged.groupby("defect"):
        count = _NAMED_IN_NOTE
        if defect == "repeat":  # every repeat of an existing farm changes a study's numbers
            count = int(np.clip((group["stage"] <= APPROVED).sum(), count, _MOST_NAMED))
        shown = "; ".join(
            names[row] + (f" (see {names[repeats[row]]})" if row in repeats else "")
            for row in group.index[:count]
        )
        rest = "; `windsite read farms` lists the others" if len(group) > count else ""
        total = group["capacity_mw"].sum()
        note(
            f"{file.name}: {len(group)} of {len(farms)} records"
            + (f", with {total:,.0f} MW," if total else "")
            + f' are flagged "{defect}" and not counted: {shown}{rest}.'
            + _CURES.get(str(defect), "")
        )


def _is_on_land(places: pd.DataFrame) -> np.ndarray:
    return on_land(_land(), places["lon"].to_numpy(float), places["lat"].to_numpy(float))


def _is_inland(places: pd.DataFrame) -> np.ndarray:
    """On land, and neither at the coast nor in one of the lakes."""
    lon, lat = places["lon"], places["lat"]
    inland = np.ones(len(places), bool)
    for east, north in np.ndindex(3, 3):
        around = {
            "lon": lon + (east - 1) * COAST_DEGREES / np.cos(np.radians(lat)),
            "lat": lat + (north - 1) * COAST_DEGREES,
        }
        inland[inland] = _is_on_land(pd.DataFrame(around)[inland])
    for lake in LAKES.values():
        inland &= ~(lon.between(*lake[::2]) & lat.between(*lake[1::2])).to_numpy()
    return inland


@cache
def _land() -> np.ndarray:
    import pyogrio.raw
    import shapely

    return shapely.from_wkb(pyogrio.raw.read(natural_earth_path(), columns=[])[2])


def read_hydro_plants(file: InputFile) -> pd.DataFrame:
    """name, country, type, capacity_mw, storage_mwh (NaN where unknown), lon, lat."""
    sheets = []
    for table, plants, register in read_plants(file, _HYDRO_FIELDS, "hydro"):
        plants = _in_production(table, plants.assign(name=plants.get("name", "")))
        sheets.append(_by_country(table, _typed(table, plants, lenient=register is not None)))
    plants = pd.concat(sheets, ignore_index=True)
    if (unknown := plants["capacity_mw"].isna()).any():
        note(f"{file.name}: left out for lack of a capacity: {listed(plants['name'][unknown])}.")
    return plants[~unknown].reindex(columns=_HYDRO_COLUMNS).reset_index(drop=True)


def _in_production(table: Table, plants: pd.DataFrame) -> pd.DataFrame:
    if "status" in plants:
        every = pd.Series(True, plants.index)
        running = stages(table, plants["status"], every).isin(["production", ""])
        if not running.all():
            others = plants[~running]
            note(
                f"{table.file.name}: {len(others)} plants that are not in production were left "
                f"out: {megawatts_by(others['status'], others['capacity_mw'])}."
            )
        plants = plants[running]
    huge = plants["capacity_mw"][plants["capacity_mw"] > MAX_BUILT_HYDRO_MW]
    raise_problems(row_problems(table, huge, "no plant has {} MW. Check it and its unit."))
    return plants


def _typed(table: Table, plants: pd.DataFrame, lenient: bool) -> pd.DataFrame:
    written = plants["type"]
    types = pd.Series("", plants.index, dtype="str").case_when(
        [(matching(written, words), name) for name, words in HYDRO_TYPES.items()]
    )
    if (unknown := types == "").any() and lenient:
        note(
            f"{table.file.name}: {unknown.sum()} plants of no known type are taken as "
            f"run-of-river: {megawatts_by(written[unknown], plants['capacity_mw'][unknown])}."
        )
    elif unknown.any():
        complaint = "type {} must be ror, reservoir or phs (or HROR, HDAM, HPHS)."
        raise_problems(row_problems(table, written[unknown], complaint))
    return plants.assign(type=types.mask(unknown, "ror"))


def _by_country(table: Table, plants: pd.DataFrame) -> pd.DataFrame:
    """A plant on a border becomes a row for each country's share."""
    if not {"country_2", "share_1_mw", "share_2_mw"} <= set(plants):
        return plants
    shared = plants[(plants["country_2"] != "") & (plants["share_2_mw"] > 0)]
    if len(shared):
        note(f"{table.file.name}: {len(shared)} plants are split between their two countries.")
    first = shared.assign(
        country=shared.get("country_1", shared["country"]),
        capacity_mw=shared["share_1_mw"].fillna(shared["capacity_mw"] - shared["share_2_mw"]),
    )
    second = shared.assign(country=shared["country_2"], capacity_mw=shared["share_2_mw"])
    return pd.concat([plants.drop(shared.index), first, second]).sort_index(kind="stable")
