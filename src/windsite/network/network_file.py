"""Reading and writing networks: a user's own, and ours, which also carry windsite's record."""

import logging
from dataclasses import asdict
from pathlib import Path

import pypsa

from windsite.errors import InputError
from windsite.io.stamped import Record, read_dataset, write_dataset
from windsite.network.carriers import style_carriers

CASE_KEY = "windsite_case"
RECORD_KEY = "windsite_record"


def write_network(network: pypsa.Network, path: str | Path, record: Record) -> None:
    record.inherit(Record(synthetic=network.meta.get(RECORD_KEY, {}).get("synthetic", [])))
    network.name = Path(path).stem + (" (SYNTHETIC inputs)" if record.synthetic else "")
    if CASE_KEY in network.meta:
        style_carriers(network)
    network.meta = {**network.meta, RECORD_KEY: asdict(record)}
    write_dataset(network.export_to_netcdf(), path, record)


def read_network(path: str | Path) -> pypsa.Network:
    network = pypsa.Network()
    # PyPSA would ask GitHub for its newest release, with no timeout.
    with pypsa.option_context("general.allow_network_requests", False):
        network.import_from_netcdf(read_dataset(path))
    return network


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
