"""Linear constraints on capacities that travel inside a network.

The reserve margins, tied link ratings and site counts are all of this one form. They are kept
in `network.meta`, so a saved network can be solved again with them.
"""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import pypsa

CAPACITY_ROWS_KEY = "windsite_capacity_rows"


@dataclass(frozen=True)
class CapacityRow:
    """sum(coefficient x total capacity) <sense> rhs. Fixed assets count with their rating."""

    name: str
    terms: dict[str, dict[str, float]]
    """Coefficients by component ("Generator", "Link", ...), then by asset name."""
    sense: Literal["<=", ">=", "=="]
    rhs: float
    dual: float | None = None
    """After a solve: the change of the objective per unit of `rhs`."""


def capacity_rows(network: pypsa.Network) -> list[CapacityRow]:
    return [CapacityRow(**row) for row in network.meta.get(CAPACITY_ROWS_KEY, [])]


def set_capacity_rows(network: pypsa.Network, rows: list[CapacityRow]) -> None:
    network.meta = {**network.meta, CAPACITY_ROWS_KEY: [asdict(row) for row in rows]}
