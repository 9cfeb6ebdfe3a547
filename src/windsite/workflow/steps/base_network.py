"""The base network: built in, or the user's."""

from pathlib import Path

import pypsa
import xarray as xr

from windsite.common.notes import note
from windsite.common.period import Period
from windsite.config.sections import Model
from windsite.errors import InputError
from windsite.io.frames import load_dataset
from windsite.io.stamped import read_dataset
from windsite.io.tables.options import InputFile
from windsite.network.built_in import built_in_network
from windsite.network.horizon import at_steps
from windsite.network.inputs import SystemInputs
from windsite.network.network_file import read_network
from windsite.network.own_network import own_network
from windsite.network.pathway import carry_over
from windsite.network.topology import load_by_country
from windsite.workflow.steps.costs import stored_costs

Years = tuple[int, int] | None
"""In a pathway, this year and the one whose solved network is `previous`."""


def build_base_network(
    system: Path, costs: Path, model: Model, previous: Path | None = None, years: Years = None
) -> pypsa.Network:
    inputs = SystemInputs.from_dataset(read_dataset(system), stored_costs(costs))
    return _with_earlier_plant(built_in_network(inputs, model), previous, years)


def prepare_network(
    network: InputFile,
    countries: list[str],
    model: Model,
    previous: Path | None = None,
    years: Years = None,
) -> pypsa.Network:
    return _with_earlier_plant(own_network(Path(network.path), countries, model), previous, years)


def _with_earlier_plant(base: pypsa.Network, previous: Path | None, years: Years) -> pypsa.Network:
    if previous and years:
        carry_over(base, read_network(previous), *years)
    return base


def read_network_load(
    base: Path, countries: list[str], period: Period, step_hours: int
) -> xr.Dataset:
    """What COMP measures coverage against."""
    network = read_network(base)
    load_mw = load_by_country(network).reindex(columns=countries, fill_value=0.0)
    if not (load_mw.sum() > 0).any():
        raise InputError(f"inputs.network has no electric load in {', '.join(countries)}.")
    weights = network.snapshot_weightings
    if (weights["objective"] / weights["stores"]).round(2).nunique() > 1:
        note("Snapshot weightings count in sizing and COST. PROD and COMP weigh all hours alike.")
    return load_dataset(at_steps(load_mw, period.times(step_hours)), step_hours)
