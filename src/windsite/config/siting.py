"""Settings for choosing sites."""

from typing import Annotated, Literal

from pydantic import Field

from windsite.config.base import (
    Count,
    Country,
    NonNegative,
    PeriodLabel,
    Positive,
    PositiveShare,
    Section,
    Several,
    Whole,
)

Scheme = Literal["prod", "comp", "cost"]
Partition = Literal["europe", "country"]


class Coverage(Section):
    """When a time window counts as covered."""

    share: Positive = 0.3
    """Share of the load that offshore wind should meet."""
    reference: Literal["site", "common"] = "site"
    """A site covers a window when its capacity factor reaches share x load, divided by its
    potential x the number of sites (`site`, the paper's) or by the total target (`common`)."""
    threshold_share: PositiveShare = 0.5
    """Share of the chosen sites, rounded up, that must cover a window."""
    threshold: Count | None = None
    """Or that number of sites itself."""
    window_steps: Count = 1
    """Length of a window, in model steps. Windows overlap."""


class Search(Section):
    """How COMP searches."""

    method: Literal["best", "paper"] = "best"
    """`paper`: the relaxation, then the paper's annealing, and nothing else."""
    runs: Count = 30
    """Independent annealing runs."""
    iterations: Count = 5000
    """Iterations of a run."""
    neighbours: Count = 500
    """Swaps scored in an iteration."""
    radius: Count = 1
    """Sites exchanged in a swap."""


class Siting(Section):
    """Which sets of sites are chosen."""

    schemes: Several[Scheme] = Field(default=["prod", "comp", "cost"])
    """`prod`: most output. `comp`: most covered windows. `cost`: the cheapest system."""
    partitions: Several[Partition] = Field(default=["europe", "country"])
    """`europe`: the total count, anywhere in the study. `country`: each country's own count."""
    targets_gw: dict[Country, NonNegative] = Field(default={})
    """Offshore targets that replace the paper's, country by country. 0: no sites there, though its
    existing farms stay."""
    counts: dict[Country, Annotated[Whole, Field(ge=1)]] = Field(default={})
    """Numbers of sites that replace those worked out from the targets."""
    period: PeriodLabel | None = None
    """The weather that sites are chosen on. Default: the study's period."""
    cost_period: PeriodLabel | None = None
    """The part of it that COST is chosen on. Default: all of it. In a fold, COST takes the part of
    this that the fold chooses on, or else the fold's whole choosing period."""
    cost_max_solves: Annotated[Whole, Field(ge=2)] = 6
    """Most sizing solves that COST may spend."""
    coverage: Coverage = Coverage()
    search: Search = Search()
