"""A study's weather from Zarr stores, on disk or on a server."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pandas as pd

from windsite.common.files import is_address, is_store
from windsite.common.period import Period
from windsite.io.download.remote_store import remote_fields
from windsite.io.download.store_choice import public_store
from windsite.io.download.web import Progress
from windsite.io.weather.extract import Sampling
from windsite.io.weather.field import ROUGHNESS, Field
from windsite.io.weather.files import checked, open_fields
from windsite.io.weather.gather import gather, study_needs

logger = logging.getLogger(__name__)
REQUESTS_AT_ONCE = 8


@contextmanager
def open_anywhere(address: str | Path) -> Iterator[list[Field]]:
    """The fields of a file, a store on disk, or a store at an address."""
    if is_address(address):
        yield checked(remote_fields(str(address)))
    else:
        with open_fields(address) as fields:
            yield fields


def retrieve_store(
    addresses: Sequence[str | Path] | None,
    period: Period,
    cells: pd.DataFrame | None,
    land: pd.DataFrame | None,
    target: str | Path,
    sampling: Sampling = "nearest",
) -> None:
    """Save what `extract_weather` will ask for as `target`, which it reads like any other file.

    Without `addresses` the public store that suits this installation is read. Its roughness is
    left out, since only one of them has any and the choice must not change the result.
    """
    chosen = addresses or [public_store().url]
    with ExitStack() as stack:
        fields = [f for address in chosen for f in stack.enter_context(open_anywhere(address))]
        fields = [field for field in fields if addresses or field.quantity != ROUGHNESS]
        needs = study_needs(fields, period, cells, land, sampling)
        blocks = sum(1 for need in needs for _ in need.blocks())
        logger.info("Reading %d blocks from %s.", blocks, ", ".join(map(str, chosen)))
        waits_for_servers = any(map(is_address, chosen)) and all(map(is_store, chosen))
        progress = Progress("Reading the weather", blocks, "blocks")
        gather(needs, target, REQUESTS_AT_ONCE if waits_for_servers else 1, progress.show)
