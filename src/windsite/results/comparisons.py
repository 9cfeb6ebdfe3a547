"""Like-for-like comparisons of the sized systems."""

from collections.abc import Sequence

import pandas as pd

from windsite.results.labels import PARTITIONS, in_order, periods_in, schemes_in
from windsite.results.store import Findings

CASE = ["period", "partition", "capex_factor"]
"""Systems that agree in these differ in their sites alone."""
FOLD = ["fold", "period", "partition", "design"]
"""The same for the held-out experiment. Within a fold, `chosen_on` can differ by scheme."""
SYSTEM = [*CASE, "scheme"]
ROW = ["period", "partition", "scheme"]
"""What names a row of a table whose costs are at the reference CAPEX."""
LEAST_TOLERANCE = 1e-6
NEGLIGIBLE_MW = 1.0
"""Less than one turbine, and more than a solver's noise."""


def at_reference_capex(frame: pd.DataFrame) -> pd.DataFrame:
    return in_order(frame[frame["capex_factor"] == 1], *ROW)


def main_period(systems: pd.DataFrame) -> str:
    """The period with a lower bound. Or else, of those with most systems, the first longest."""
    bounded = systems[systems["lower_bound_meur"].notna()]
    rows = systems if bounded.empty else bounded
    sized = rows.groupby("period")["scheme"].transform("size")
    rows = rows[sized == sized.max()]
    hours = rows.groupby("period")["hours"].max()
    # A leap day does not make a year the longest.
    return next(period for period in periods_in(rows) if hours[period] > 0.99 * hours.max())


def main_systems(systems: pd.DataFrame, partition: str | None = None) -> pd.DataFrame:
    """The systems that represent a partition, or each, in maps and headlines: one a scheme."""
    if partition is None:
        return pd.concat(main_systems(systems, key) for key in reversed(PARTITIONS))
    rows = at_reference_capex(systems[systems["partition"] == partition])
    return rows[rows["period"] == main_period(rows)] if len(rows) else rows


def cheapest_systems(systems: pd.DataFrame) -> pd.DataFrame:
    """The cheapest main system of each partition."""
    by_cost = main_systems(systems).sort_values(["partition", "objective_meur"], kind="stable")
    return by_cost.drop_duplicates("partition", ignore_index=True)


def lead_system(systems: pd.DataFrame) -> pd.DataFrame:
    """The one that the report leads with, sited by country if any is. No row if none was sized."""
    return cheapest_systems(systems).head(1)


def main_built(findings: Findings) -> pd.DataFrame:
    """The rows of `built` for the main systems, with their hours and their candidates' columns."""
    about = findings.candidates.drop(columns=findings.built.columns.drop("site"), errors="ignore")
    main = main_systems(findings.systems)[[*SYSTEM, "hours"]]
    return findings.built.merge(main).merge(about, on="site")


def main_cables(findings: Findings) -> pd.DataFrame:
    return findings.cables.merge(main_systems(findings.systems)[ROW])


def against_first_scheme(frame: pd.DataFrame, case: Sequence[str]) -> pd.DataFrame:
    """Add each cost's difference from the first scheme's in the same case."""
    baseline = schemes_in(frame)[0]
    costs = frame["objective_meur"].where(frame["scheme"] == baseline)
    reference = costs.groupby([frame[key] for key in case]).transform("max")
    difference = 100 * (frame["objective_meur"] / reference.where(reference > 0) - 1)
    return frame.assign(baseline=baseline, cost_difference_percent=difference)


def above_cheapest_percent(frame: pd.DataFrame, case: Sequence[str]) -> pd.Series:
    """NaN where a case has one scheme only."""
    costs = frame.groupby(list(case))["objective_meur"]
    least = costs.transform("min").where(costs.transform("count") > 1)
    return 100 * (frame["objective_meur"] / least.where(least > 0) - 1)


def tolerance(case: pd.DataFrame) -> float:
    """The relative difference in cost that the solves of one case cannot resolve."""
    return max(LEAST_TOLERANCE, float(case["gap"].astype(float).abs().nlargest(2).sum()))


def cheapest_schemes(case: pd.DataFrame) -> list[str]:
    """Several when they tie within the solver's tolerance."""
    least = case["objective_meur"].min()
    return schemes_in(case[case["objective_meur"] - least <= tolerance(case) * abs(least)])
