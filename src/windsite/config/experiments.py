"""Settings for sweeps, held-out weather and the report."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from windsite.common.period import Period
from windsite.config.base import (
    Count,
    NonNegative,
    PeriodLabel,
    Positive,
    PositiveShare,
    Section,
    Several,
    as_list,
)
from windsite.config.offshore import Smoothing
from windsite.config.siting import Partition, Scheme

Colour = Annotated[str, Field(pattern=r"^#[0-9a-fA-F]{6}$")]


class Sweep(Section):
    """Further systems to size: every combination of its lists."""

    schemes: Several[Scheme] | None = None
    """Default: `siting.schemes`."""
    partitions: Several[Partition] | None = None
    """Default: `siting.partitions`."""
    periods: Literal["each_year"] | Several[PeriodLabel] | None = None
    """Default: `sizing.periods`."""
    capex_factors: Several[NonNegative] = Field(default=[1.0])
    """Multiples of the yearly cost of new offshore wind."""


class Sensitivity(Section):
    """PROD and COMP chosen again for every combination of these lists. Nothing is sized."""

    smoothing: Several[Smoothing] = Field(default=["gaussian", "published"])
    """Forms of power-curve smoothing."""
    shares: Several[Positive] = Field(default=[0.2, 0.3, 0.4])
    """Values of `siting.coverage.share`."""
    threshold_shares: Several[PositiveShare] = Field(default=[0.25, 0.5, 0.75])
    """Values of `siting.coverage.threshold_share`."""
    runs: Count = 2
    """Annealing runs for each combination."""


class Experiments(Section):
    """Runs beyond the study's own. A case that two of them share is solved once."""

    sweeps: Annotated[list[Sweep], BeforeValidator(as_list)] = Field(default=[])
    sensitivity: Sensitivity | None = None


class Fold(Section):
    """Sites chosen on one period and judged on another."""

    choose: PeriodLabel
    """The weather that sites and the design are chosen on."""
    judge: PeriodLabel
    """The held-out weather."""

    @model_validator(mode="after")
    def _is_held_out(self) -> Self:
        if shared := Period.parse(self.choose) & Period.parse(self.judge):
            raise ValueError(f"choose and judge share {shared}, so it would not be held out")
        return self


class Validation(Section):
    """Whether the sites hold in other weather."""

    folds: Literal["leave_one_year_out"] | Annotated[list[Fold], BeforeValidator(as_list)] = Field(
        default=[]
    )
    """Pairs of periods, or every year judged in turn with sites chosen on the others."""
    fixed_design: bool = True
    """Also size on the choosing period, and run those capacities through the held-out one."""


class Colours(Section):
    """One for each scheme, throughout."""

    prod: Colour = "#E69F00"
    """PROD's colour."""
    comp: Colour = "#0072B2"
    """COMP's colour."""
    cost: Colour = "#009E73"
    """COST's colour."""


class Report(Section):
    """Figures and the report. Nothing here causes a solve."""

    colours: Colours = Colours()
    compare_with_paper: bool = False
    """Set each published number beside this study's."""
