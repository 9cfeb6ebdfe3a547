"""Networks on disk: plain PyPSA files that also carry windsite's record."""

from dataclasses import asdict
from pathlib import Path

import pypsa

from windsite.io.stamped import Record, read_dataset, write_dataset

CASE_KEY = "windsite_case"
RECORD_KEY = "windsite_record"


def write_network(network: pypsa.Network, path: str | Path, record: Record) -> None:
    record.inherit(Record(synthetic=network.meta.get(RECORD_KEY, {}).get("synthetic", [])))
    network.name = Path(path).stem + (" (SYNTHETIC inputs)" if record.synthetic else "")
    network.meta = {**network.meta, RECORD_KEY: asdict(record)}
    write_dataset(network.export_to_netcdf(), path, record)


def read_network(path: str | Path) -> pypsa.Network:
    network = pypsa.Network()
    # PyPSA would ask GitHub for its newest release, with no timeout.
    with pypsa.option_context("general.allow_network_requests", False):
        network.import_from_netcdf(read_dataset(path))
    return network
