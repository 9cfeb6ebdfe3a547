"""Refuse a solved network that belongs to another model, since its prices would bound nothing."""

import numpy as np
import pandas as pd
import pypsa

from windsite.errors import InputError
from windsite.network.constraints import capacity_rows
from windsite.network.solving.result import SOLVE_RESULT_KEY

_COMPONENTS = ("Generator", "Load", "StorageUnit", "Store", "Link", "Line", "GlobalConstraint")


def check_solved_start(name: str, solved: pypsa.Network, expected: pypsa.Network) -> None:
    if SOLVE_RESULT_KEY not in solved.meta:
        raise InputError(f"The network of '{name}' is not solved. Solve it or leave it out.")
    if difference := _first_difference(solved, expected):
        raise InputError(
            f"The network of '{name}' differs in its {difference} from the model that COST "
            "chooses with. Leave it out, and it will be solved again."
        )


def _first_difference(solved: pypsa.Network, expected: pypsa.Network) -> str | None:
    if not solved.snapshots.equals(expected.snapshots):
        return "time steps"
    for network in (solved, expected):
        network.calculate_dependent_values()  # as a solve does, to a line with a standard type
    for kind in _COMPONENTS:
        one, other = solved.components[kind], expected.components[kind]
        if set(one.static.index) != set(other.static.index):
            return f"{kind}s"
        if other.static.empty:
            continue
        inputs = other.defaults.index[other.defaults["status"] != "Output"]
        numbers = other.static.select_dtypes(["number", "bool"]).columns.intersection(inputs)
        for attribute in numbers:
            if not _agree(one.static[[attribute]].T, other.static[[attribute]].T):
                return f"{kind} {attribute}"
        for attribute in inputs.intersection(list(other.dynamic)):
            if not other.dynamic[attribute].empty and not _agree(
                solved.get_switchable_as_dense(kind, attribute), other.dynamic[attribute]
            ):
                return f"{kind} {attribute}"
    rows = [_row_sums(network) for network in (solved, expected)]
    if set(rows[0]) != set(rows[1]) or not _agree(*rows):
        return "reserve margins or other capacity constraints"
    return None


def _row_sums(network: pypsa.Network) -> pd.DataFrame:
    return pd.DataFrame(
        {
            row.name: [row.rhs, sum(sum(terms.values()) for terms in row.terms.values())]
            for row in capacity_rows(network)
        }
    )


def _agree(found: pd.DataFrame, wanted: pd.DataFrame) -> bool:
    values = found[wanted.columns].to_numpy(float)
    return np.allclose(values, wanted.to_numpy(float), rtol=1e-6, atol=1e-9, equal_nan=True)
