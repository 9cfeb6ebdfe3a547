"""The study's cost table, and what each candidate costs by it."""

from pathlib import Path

import pandas as pd
import xarray as xr

from windsite.costs import Costs
from windsite.io.frames import dataset_to_frame, frame_to_dataset, read_frame
from windsite.io.stamped import read_dataset
from windsite.io.tables.options import InputFile
from windsite.readers.costs import read_costs
from windsite.sites.costs import priced_options, with_hubs
from windsite.sites.options import Options
from windsite.sites.vintages import with_earlier_connections


def build_costs(
    costs: InputFile | None, changes: dict[str, dict[str, float]], planning_year: int | None = None
) -> xr.Dataset:
    """The bundled table, with the user's table and `model.costs` on top, in the bundled units."""
    built = Costs.build(costs and read_costs(costs), changes, planning_year)
    values = pd.Series(built.values, name="value")
    table = values.rename_axis(["technology", "parameter"]).reset_index()
    return frame_to_dataset(table.rename_axis("row")).assign_attrs(planning_year=planning_year or 0)


def price_sites(
    candidates: Path,
    connections: Path,
    costs: Path,
    site_costs: str,
    discount_rate: float,
    previous_options: Path | None = None,
) -> xr.Dataset:
    sites = read_frame(candidates, "site")
    stored, prices = read_dataset(connections), stored_costs(costs)
    offered = dataset_to_frame(stored, "connection").rename(columns={"from_site": "site"})
    joins = offered["topology"] == "meshed"
    options = priced_options(sites, prices, site_costs, discount_rate, offered[~joins])
    if "hub_cable_name" in stored.dims:
        cables = dataset_to_frame(stored, "name", "hub_cable_")
        options = with_hubs(options, offered[joins], cables, prices, discount_rate)
    if previous_options:
        options = with_earlier_connections(options, stored_options(previous_options))
    return options.to_dataset()


def stored_costs(path: Path) -> Costs:
    rows = read_frame(path, "row").itertuples()
    values = {(row.technology, row.parameter): row.value for row in rows}
    return Costs(values, int(read_dataset(path).attrs.get("planning_year", 0)) or None)


def stored_options(path: Path) -> Options:
    return Options.from_dataset(read_dataset(path))
