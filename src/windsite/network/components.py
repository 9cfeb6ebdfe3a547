"""Adding components to a network without PyPSA's silent fallbacks."""

from typing import Any

import numpy as np
import pandas as pd
import pypsa

from windsite.errors import InputError
from windsite.sites import options

EXISTING = "existing"
"""Extra column: capacity that exists before the study, and is not charged as new."""
EXISTING_COST = "existing_cost"
"""Extra column: fixed operating cost over the horizon per unit of that capacity."""
RATINGS = {
    "Generator": "p_nom",
    "StorageUnit": "p_nom",
    "Link": "p_nom",
    "Store": "e_nom",
    "Line": "s_nom",
    "Transformer": "s_nom",
}
OFFSHORE = options.OFFSHORE
"""The carrier of our sites, and of the existing farms beside them."""
HUB_CABLE = "offshore_dc"
"""The carrier of the links between hubs and shores."""
MAY_BE_INFINITE = ("p_nom_max",)


def add(network: pypsa.Network, component: str, names: pd.Index, **attributes: Any) -> None:
    """Add one component per name. Values are taken by position, series by column position.

    PyPSA would turn a NaN into the default, and only warn of a repeated name or misspelt attribute.
    """
    if names.empty:
        return
    present = network.components[component]
    known = {*present.defaults.index, EXISTING, EXISTING_COST, "country"}
    if unknown := attributes.keys() - known:
        raise KeyError(f"{component} has no attribute {sorted(unknown)}")
    if names.has_duplicates or names.isin(present.static.index).any():
        every = present.static.index.append(names)
        raise InputError(f"Two {component}s would be called '{every[every.duplicated()][0]}'.")
    values = {}
    for attribute, value in attributes.items():
        array = np.asarray(value)
        if array.dtype.kind == "f":
            bad = np.isnan(array) if attribute in MAY_BE_INFINITE else ~np.isfinite(array)
            if bad.any():
                name = names[np.nonzero(bad)[-1][0]] if array.ndim else names[0]
                raise InputError(f"{component} '{name}' has no finite value for {attribute}.")
        if array.ndim == 2:
            values[attribute] = pd.DataFrame(array.astype(float), network.snapshots, names)
        else:
            values[attribute] = pd.Series(array, names) if array.ndim else value
    network.add(component, names, **values)


def named(index: pd.Index, suffix: str) -> pd.Index:
    return pd.Index([f"{name} {suffix}" for name in index], dtype=str)


def add_carriers(network: pypsa.Network, *names: str) -> None:
    add(network, "Carrier", pd.Index(names).difference(network.carriers.index))


def series(network: pypsa.Network, component: str, attribute: str) -> np.ndarray:
    """An input or a result as (steps, assets). A result that is zero throughout is not stored."""
    assets = network.components[component]
    if attribute in assets.static and assets.defaults["status"].get(attribute) != "Output":
        return network.get_switchable_as_dense(component, attribute).to_numpy(float)
    frame = assets.dynamic.get(attribute, pd.DataFrame())
    return frame.reindex(network.snapshots, columns=assets.static.index).fillna(0).to_numpy(float)
