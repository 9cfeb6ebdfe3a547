"""The report's opening: which scheme is cheapest, by how much, and how far from the bound."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from windsite.common.period import Period
from windsite.results.comparisons import (
    FOLD,
    at_reference_capex,
    cheapest_schemes,
    main_period,
    tolerance,
)
from windsite.results.labels import (
    IN_SAMPLE,
    OUT_OF_SAMPLE,
    PARTITIONS,
    count_of,
    in_order,
    join_words,
    money_unit,
    partitions_in,
    schemes_in,
    with_digits,
)
from windsite.results.site_tables import NOTHING_PAYS, nothing_pays, with_built
from windsite.results.store import Findings

NOTABLE_SHED_GWH = 1e-3
CLOSE_TO_BOUND = 1e-4


@dataclass(frozen=True)
class Answer:
    headlines: list[str]
    """One sentence for each partition."""
    caveats: list[str]


def answer(findings: Findings) -> Answer:
    systems = at_reference_capex(findings.systems)
    if systems.empty:
        return Answer(["No system was sized at the reference costs, so none is cheapest."], [])
    headlines, caveats, quoted = [], [], []
    for partition in partitions_in(systems):
        rows = systems[systems["partition"] == partition]
        is_main = rows["period"] == main_period(rows)
        validation = findings.validation[findings.validation["partition"] == partition]
        headlines.append(f"{PARTITIONS[partition]}, {_cheapest_sentence(rows[is_main])}.")
        if others := [*_other_periods(rows[~is_main], schemes_in(rows)), *_held_out(validation)]:
            later = "".join(f" {sentence[0].upper()}{sentence[1:]}." for sentence in others[1:])
            caveats.append(f"{PARTITIONS[partition]}, {others[0]}.{later}")
        quoted.append(rows[is_main])
    main = pd.concat(quoted)
    warnings = [note for note in findings.record.notes if note.startswith("Warning: ")]
    return Answer(
        headlines,
        [*_sample(main, findings), *caveats, *_empty_sites(findings), *_limits(main), *warnings],
    )


def _cheapest_sentence(case: pd.DataFrame) -> str:
    costs = case.set_index("scheme")["objective_meur"].sort_values(kind="stable")
    winners = cheapest_schemes(case)
    divisor, unit = money_unit(costs.iloc[0])
    cost = f"{with_digits(costs.iloc[0] / divisor, 3)} {unit}"
    period = case["period"].iloc[0]
    if len(costs) == 1:
        verdict = f"{_names(winners)}, the only scheme sized, costs {cost} over {period}"
    elif len(winners) == 1:
        verdict = f"{_names(winners)} gives the cheapest system over {period}: {cost}"
    else:
        verdict = (
            f"{_names(winners)} tie for the cheapest system over {period}, within the solver's "
            f"tolerance: {cost}"
        )
    margins = [
        f"{_saving(costs.iloc[0], higher)} below {str(scheme).upper()}"
        for scheme, higher in costs.drop(winners).items()
    ]
    margins += _distance_from_bound(case, costs.iloc[0])
    return f"{verdict}, {join_words(margins)}" if margins else verdict


def _saving(cost_meur: float, higher_meur: float) -> str:
    """Credits for retired plant can make a cost negative, and a share meaningless."""
    if cost_meur > 0:
        return _percent(1 - cost_meur / higher_meur)
    return f"{with_digits(higher_meur - cost_meur, 2)} million EUR"


def _distance_from_bound(case: pd.DataFrame, cost_meur: float) -> list[str]:
    bound_meur = case["lower_bound_meur"].max()
    if not bound_meur > 0:
        return []
    above = cost_meur / bound_meur - 1
    if abs(above) <= tolerance(case):
        return ["at the lower bound on any siting, within the solver's tolerance"]
    if above < 0:
        return [f"{_percent(-above)} below the lower bound, which therefore does not hold"]
    distance = _percent(above) if above >= CLOSE_TO_BOUND else f"less than {CLOSE_TO_BOUND:.2%}"
    return [f"{distance} above the lower bound on any siting"]


def _other_periods(systems: pd.DataFrame, schemes: list[str]) -> Iterator[str]:
    if cases := _cases_to_compare(systems, ["period"]):
        sentence = f"over {count_of(len(cases), 'other period')}, {_tally(cases)}"
        everywhere = set.intersection(*(set(case["scheme"]) for case in cases))
        if absent := [scheme for scheme in schemes if scheme not in everywhere]:
            sentence += f" ({_names(absent)} not sized in every period)"
        yield sentence


def _held_out(validation: pd.DataFrame) -> Iterator[str]:
    designs = {"sized": "the system sized anew", "fixed": "capacities fixed"}
    unseen = validation[validation["sample"] == OUT_OF_SAMPLE].dropna(subset="objective_meur")
    for design, words in designs.items():
        if cases := _cases_to_compare(unseen[unseen["design"] == design], FOLD):
            yield f"on {count_of(len(cases), 'held-out period')} with {words}, {_tally(cases)}"


def _cases_to_compare(rows: pd.DataFrame, case: list[str]) -> list[pd.DataFrame]:
    return [same for _, same in rows.groupby(case) if len(same) > 1]


def _tally(cases: list[pd.DataFrame]) -> str:
    """Such as 'PROD is cheapest in 3 and COST in 1'."""
    winners = [cheapest_schemes(case) for case in cases]
    wins = Counter(names[0].upper() for names in winners if len(names) == 1).most_common()
    ties = sum(len(names) > 1 for names in winners)
    if len(wins) == 1 and not ties:
        pairs = (tuple(case["objective_meur"].nsmallest(2)) for case in cases)
        leads = sorted(pairs, key=lambda pair: (pair[1] - pair[0]) / (abs(pair[1]) or 1))
        span = " to ".join(dict.fromkeys([_saving(*leads[0]), _saving(*leads[-1])]))
        tally = f"{wins[0][0]} is cheapest{' in each' if len(cases) > 1 else ''}, by {span}"
    else:
        parts = [
            f"{name} {'in' if rank else 'is cheapest in'} {number}"
            for rank, (name, number) in enumerate(wins)
        ]
        tally = join_words(parts + [f"the cheapest schemes tie in {ties}"] * bool(ties))
    return tally


def _sample(main: pd.DataFrame, findings: Findings) -> Iterator[str]:
    seen = schemes_in(main[main["sample"] != OUT_OF_SAMPLE])
    if not seen:
        yield "These costs are out-of-sample: the sites were chosen on other weather."
        return
    wholly = (main.loc[main["scheme"].isin(seen), "sample"] == IN_SAMPLE).all()
    sentence = (
        f"These costs are {'' if wholly else 'at least partly '}in-sample for {_names(seen)}: the "
        "sites were chosen on the weather that they are evaluated on."
    )
    if "cost" in seen and main["scheme"].nunique() > 1:
        sentence += " That favours COST, which is chosen to make this very cost low."
    if findings.validation.empty and not (findings.systems["sample"] == OUT_OF_SAMPLE).any():
        sentence += " No weather was held out."
    yield sentence


def _empty_sites(findings: Findings) -> Iterator[str]:
    if nothing_pays(findings.built):
        yield NOTHING_PAYS
        return
    sites = with_built(findings.sites, findings)
    new = sites[~sites["legacy"].astype(bool)]
    for partition in partitions_in(new[new["empty"]]):
        empty = in_order(new[new["partition"] == partition], "scheme").groupby("scheme", sort=False)
        counts = [
            f"{number:,} of {str(scheme).upper()}'s {size:,}"
            for scheme, (number, size) in empty["empty"].agg(["sum", "size"]).iterrows()
            if number
        ]
        yield (
            f"{PARTITIONS[partition]}, not every chosen site is worth building. Of the new sites, "
            f"the sized system leaves empty {join_words(counts)}."
        )


def _limits(main: pd.DataFrame) -> Iterator[str]:
    for period, hours in main[["period", "hours"]].drop_duplicates().to_numpy():
        if abs(hours / Period.parse(period).hours - 1) > 0.01:
            yield (
                f"The network weights the snapshots of {period} as {hours:,} hours, and costs and "
                "energies are for that many."
            )
    if main["lower_bound_meur"].isna().all():
        yield (
            "There is no lower bound, so a cheaper siting may exist. The bound comes with the "
            "COST scheme, on the period that it is chosen for."
        )
    shedding = in_order(main[main["shed_gwh"] > NOTABLE_SHED_GWH], "scheme")
    if len(shedding):
        most = with_digits(shedding["shed_gwh"].max(), 2)
        names = _names(schemes_in(shedding))
        yield f"Load is shed under {names}, up to {most} GWh. Its price is part of the cost."


def _names(schemes: list[str]) -> str:
    return join_words(scheme.upper() for scheme in schemes)


def _percent(share: float) -> str:
    return f"{with_digits(100 * share, 2)}%"
