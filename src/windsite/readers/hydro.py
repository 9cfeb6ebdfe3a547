"""Hydro plants, as the JRC, Global Energy Monitor and powerplantmatching list them."""

import pandas as pd

from windsite.common.notes import note
from windsite.errors import raise_problems
from windsite.io.tables.messages import listed
from windsite.io.tables.options import InputFile
from windsite.io.tables.records import Field, row_problems
from windsite.io.tables.table import Table
from windsite.readers.places import COUNTRY
from windsite.readers.publishers.plants import HYDRO_TYPES
from windsite.readers.registers import matching, megawatts_by, read_plants
from windsite.readers.stages import stages

_FIELDS = (
    Field("name", "plant plant_name project_name id", "text", required=True, may_be_empty=True),
    COUNTRY,
    Field("type", "technology technology_type carrier", "text", required=True),
    Field(
        "capacity_mw",
        "installed_capacity_mw power_mw p_nom capacity",
        required=True,
        may_be_empty=True,
        high=100_000,
        si_unit="W",
    ),
    Field("storage_mwh", "storage_capacity_mwh", may_be_empty=True, si_unit="Wh"),
    Field("status", kind="text", may_be_empty=True),
)
_COLUMNS = ["name", "country", "type", "capacity_mw", "storage_mwh", "lon", "lat"]
MAX_BUILT_MW = 30_000


def read_hydro_plants(file: InputFile) -> pd.DataFrame:
    """name, country, type, capacity_mw, storage_mwh (NaN where unknown), lon, lat."""
    sheets = []
    for table, plants, register in read_plants(file, _FIELDS, "hydro"):
        plants = _in_production(table, plants.assign(name=plants.get("name", "")))
        sheets.append(_by_country(table, _typed(table, plants, lenient=register is not None)))
    plants = pd.concat(sheets, ignore_index=True)
    if (unknown := plants["capacity_mw"].isna()).any():
        note(f"{file.name}: left out for lack of a capacity: {listed(plants['name'][unknown])}.")
    return plants[~unknown].reindex(columns=_COLUMNS).reset_index(drop=True)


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
    huge = plants["capacity_mw"][plants["capacity_mw"] > MAX_BUILT_MW]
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
