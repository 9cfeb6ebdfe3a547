"""Hydro plants, as in the JRC hydro-power database."""

import pandas as pd

from windsite.common.names import header_key
from windsite.common.notes import note
from windsite.errors import raise_problems
from windsite.readers.places import COUNTRY, read_places
from windsite.tabular.messages import listed
from windsite.tabular.options import InputFile
from windsite.tabular.records import Field, row_problems

_FIELDS = (
    Field("name", "plant plant_name id", "text", required=True, may_be_empty=True),
    COUNTRY,
    Field("type", "technology carrier", "text", required=True),
    Field(
        "capacity_mw",
        "installed_capacity_mw power_mw p_nom capacity",
        required=True,
        may_be_empty=True,
        high=30_000,
    ),
    Field("storage_mwh", "storage_capacity_mwh", may_be_empty=True),
)
_TYPES = {
    **dict.fromkeys(("hror", "ror", "runofriver"), "ror"),
    **dict.fromkeys(("hdam", "reservoir", "dam"), "reservoir"),
    **dict.fromkeys(("hphs", "phs", "pumpedstorage", "pumpedhydro"), "phs"),
}


def read_hydro_plants(file: InputFile) -> pd.DataFrame:
    """name, country, type, capacity_mw, storage_mwh (NaN where unknown), lon, lat."""
    table, plants = read_places(file, _FIELDS)
    types = plants["type"].map(lambda name: _TYPES.get(header_key(name)))
    raise_problems(
        row_problems(
            table,
            plants["type"][types.isna()],
            "type {} must be ror, reservoir or phs (or HROR, HDAM, HPHS).",
        )
    )
    unknown = plants["capacity_mw"].isna()
    if unknown.any():
        note(f"{file.name}: left out for lack of a capacity: {listed(plants['name'][unknown])}.")
    columns = [*(field.name for field in _FIELDS), "lon", "lat"]
    return plants.assign(type=types)[~unknown].reindex(columns=columns).reset_index(drop=True)
