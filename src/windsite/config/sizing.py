"""Settings of the capacity expansion model."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from windsite.config.base import (
    NonNegative,
    Number,
    PeriodLabel,
    Positive,
    PositiveShare,
    Section,
    Several,
    Share,
)

Buildable = Literal["OCGT", "CCGT", "battery", "AC", "DC"]


def _solver_option(value: object) -> object:
    """YAML reads `1e-6` as text."""
    if isinstance(value, str) and "e" in value.lower():
        try:
            return float(value)
        except ValueError:
            pass
    return value


class Model(Section):
    """The economics and rules of the power system."""

    costs: dict[str, dict[str, NonNegative]] = Field(default={})
    """Single values of the cost table to replace, in its units: `{OCGT: {lifetime: 25}}`."""
    site_costs: Literal["flat", "by_site"] = "flat"
    """`by_site`: a site's cost follows its depth and its distance to landfall, and its cable
    loses power. `flat`: one price everywhere, as in the paper."""
    discount_rate: Annotated[Number, Field(ge=0, lt=1)] = 0
    """0 spreads CAPEX evenly over the lifetime."""
    build: list[Buildable] = Field(default=["OCGT", "CCGT", "battery", "AC", "DC"])
    """What may be built besides offshore wind."""
    co2_reduction: Share | None = 0.9
    """The CO2 cap, as the cut from the countries' 1990 emissions. `null`: no cap."""
    co2_price_eur_per_t: NonNegative = 41.85
    """Paid on top of the cap."""
    shedding_eur_per_mwh: Positive | None = 3000
    """Cost of unserved load. `null`: all load must be served."""
    reserve_margin: NonNegative | None = 0.2
    """Firm capacity above peak load at every bus. `null`: no such rule."""
    credit_peak_share: PositiveShare = 0.05
    """A capacity credit is the mean capacity factor in this share of highest-load steps."""
    credit_onshore_and_pv: bool = False
    """Whether the fixed onshore and PV fleet counts towards the reserve margin."""
    ramps_per: Literal["hour", "step"] = "hour"
    """What the cost table's ramp limits apply to. The paper's run used `step`."""
    battery_cyclic: bool = True
    """`false` starts batteries empty and lets them end anywhere, as the paper's run did."""
    battery_charge_ratio: Positive = 1
    """Charging power over discharging power."""
    reservoir_inflow: Literal["electricity", "water"] = "electricity"
    """`electricity` makes output match the statistics. `water` takes the turbine's losses off
    them, as the paper's run did."""
    reservoir_default_hours: Positive = 168
    """Storage, in hours at full power, of reservoirs that have power but no listed energy."""
    phs_default_hours: Positive = 6
    """The same for pumped storage."""
    link_losses: bool = False
    """Whether links lose the cost table's share per 1,000 km."""
    link_max_factor: Annotated[Number, Field(ge=1)] | None = None
    """Caps each link at this multiple of its present capacity. `null`: no cap."""


class Sizing(Section):
    """Which systems are sized, and by which solver."""

    periods: Literal["each_year"] | Several[PeriodLabel] | None = None
    """One solve for each, per scheme and partition. Default: the study's period."""
    solver: str = "auto"
    """`auto`, `structured`, `highs`, or any solver that linopy knows."""
    solver_options: dict[
        str, Annotated[bool | int | float | str, BeforeValidator(_solver_option)]
    ] = Field(default={})
    """Passed to HiGHS or the linopy solver."""
