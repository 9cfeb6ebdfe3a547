"""Opening a network that a user made."""

import logging
from pathlib import Path

import pypsa

from windsite.errors import InputError


def open_network(path: Path) -> pypsa.Network:
    logging.getLogger("pypsa").setLevel(logging.WARNING)
    try:
        # PyPSA would ask GitHub for its newest release, with no timeout.
        with pypsa.option_context("general.allow_network_requests", False):
            network = pypsa.Network(path)
    except (OSError, ValueError, KeyError, RuntimeError, AttributeError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"PyPSA cannot open {path.name} as a network ({cause}).") from error
    if network.buses.empty:
        raise InputError(f"{path.name} is no PyPSA network: it has no buses.")
    return network
