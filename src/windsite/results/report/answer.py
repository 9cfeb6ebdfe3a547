"""The report's opening: what is built and what it costs, how the schemes rank, and the caveats."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windsite.common.period import Period
from windsite.results.comparisons import (
    FOLD,
    ROW,
    at_reference_capex,
    cheapest_schemes,
    lead_system,
    main_period,
    tolerance,
)
from windsite.results.formatting import PRICES
from windsite.results.labels import (
    IN_SAMPLE,
    OUT_OF_SAMPLE,
    PARTITIONS,
    as_gw,
    count_of,
    in_order,
    join_words,
    money_unit,
    partitions_in,
    schemes_in,
    with_digits,
)
from windsite.results.planning import RULE_MEANINGS
from windsite.results.scenarios import compared_scenarios, in_every_scenario, lead_siting
from windsite.results.site_tables import NOTHING_PAYS, nothing_pays, with_built
from windsite.results.store import Findings

NOTABLE_SHED_GWH = 1e-3
MOST_NAMED_SCENARIOS = 3
SAME_COST = 1e-5
CLOSE_TO_BOUND = 1e-4


@dataclass(frozen=True)
class Answer:
    headlines: list[str]
    """The decision: what is built, against which target, and at what cost."""
    rankings: list[str]
    """For each partition, which scheme is cheapest. Empty where no scheme builds anything."""
    caveats: list[str]


def answer(findings: Findings) -> Answer:
    systems = at_reference_capex(findings.systems)
    if systems.empty:
        return Answer(["No system was sized at the reference costs, so none is cheapest."], [], [])
    rankings, caveats, quoted = [], [], []
    for partition in reversed(partitions_in(systems)):
        rows = systems[systems["partition"] == partition]
        is_main = rows["period"] == main_period(rows)
        validation = findings.validation[findings.validation["partition"] == partition]
        rankings.append(f"{PARTITIONS[partition]}, {_cheapest_sentence(rows[is_main])}.")
        if others := [*_other_periods(rows[~is_main], schemes_in(rows)), *_held_out(validation)]:
            later = "".join(f" {sentence[0].upper()}{sentence[1:]}." for sentence in others[1:])
            caveats.append(f"{PARTITIONS[partition]}, {others[0]}.{later}")
        quoted.append(rows[is_main])
    main = pd.concat(quoted)
    warnings = [note for note in findings.record.notes if note.startswith("Warning: ")]
    headlines = [*_pathway(findings), *_decision(findings), *_grid(findings), *_scenarios(findings)]
    limits = [*_limits(main), *warnings]
    if nothing_pays(findings.built):
        return Answer(headlines, [], [NOTHING_PAYS, *_what_targets_mean(findings), *limits])
    first = [*_what_targets_mean(findings), *_sample(main, findings)]
    return Answer(headlines, rankings, [*first, *caveats, *_empty_sites(findings), *limits])


def _decision(findings: Findings) -> Iterator[str]:
    system = lead_system(findings.systems).iloc[0]
    new, built = as_gw(1e3 * system["new_offshore_gw"]), as_gw(1e3 * system["offshore_gw"])
    if nothing_pays(findings.built):
        what = f"No new offshore wind is built. The system keeps its existing {built}"
    else:
        what = (
            f"{PARTITIONS[system['partition']]}, {system['scheme'].upper()} builds {new} of new "
            f"offshore wind. With the existing farms that makes {built}"
        )
    if len(findings.pathway_costs):
        what = f"In the study's own case, {what[0].lower()}{what[1:]}"
    yield f"{what}, against targets of {as_gw(1e3 * _target_gw(findings, system))}."
    cost = f"{_money(system['objective_meur'])} over {system['period']}"
    yield f"The system costs {cost}{_against_baseline(system)}.{_prices(system)}"


def _target_gw(findings: Findings, system: pd.Series) -> float:
    rows = findings.targets[findings.targets[ROW].eq(system[ROW]).all(axis=1)]
    return float((rows if len(rows) else findings.counts)["target_gw"].sum())


def _against_baseline(system: pd.Series) -> str:
    baseline = system.get("baseline_meur", np.nan)
    difference = system["objective_meur"] - baseline
    if pd.isna(difference):
        return ""
    if abs(difference) <= SAME_COST * abs(baseline):
        return ", the same as with no new offshore wind"
    share = f" ({_percent(abs(difference) / baseline)})" if baseline > 0 else ""
    side = "more" if difference > 0 else "less"
    return f", which is {_money(abs(difference))}{share} {side} than with no new offshore wind"


def _prices(system: pd.Series) -> str:
    power, co2 = (system.get(column.name, np.nan) for column in PRICES)
    if pd.isna(power):
        return ""
    sentence = f" Load pays {power:,.0f} EUR/MWh on average"
    if pd.isna(co2):
        return f"{sentence}."
    cap = f"prices a tonne at {with_digits(co2, 2)} EUR" if co2 > 0 else "does not bind"
    return f"{sentence}, and the CO2 cap {cap}."


def _grid(findings: Findings) -> Iterator[str]:
    for _, row in findings.grid_costs.merge(lead_system(findings.systems)[ROW]).iterrows():
        widest = {"meshed_meur": "hubs and landings abroad", "any_meur": "landings abroad"}
        if choices := [words for name, words in widest.items() if pd.notna(row[name])]:
            change = _change(-row["saving_meur"], row["objective_meur"])
            yield f"Against landing every farm at home, a grid that may have {choices[0]} {change}."


def _pathway(findings: Findings) -> Iterator[str]:
    if len(costs := findings.pathway_costs):
        years = costs.merge(lead_siting(findings, costs))
        steps = [f"{as_gw(1e3 * row.offshore_gw)} in {row.year}" for row in years.itertuples()]
        scheme, partition = years[["scheme", "partition"]].iloc[0]
        first, last = years.iloc[0], years.iloc[-1]
        yield (
            f"{PARTITIONS[partition]}, {scheme.upper()}'s pathway brings offshore wind to "
            f"{join_words(steps)}. The system's total cost, which includes existing plant, "
            f"goes from {_money(first['total_cost_meur'])} to "
            f"{_money(last['total_cost_meur'])}."
        )


def _scenarios(findings: Findings) -> Iterator[str]:
    if findings.scenarios.empty:
        return
    others = compared_scenarios(findings)
    siting = lead_siting(findings, others)
    rows = others.merge(siting).dropna(subset="difference_meur")
    rows = rows.sort_values("difference_meur", key=abs, ascending=False).head(MOST_NAMED_SCENARIOS)
    changes = [
        f"“{row.scenario}” {_change(row.difference_meur, row.objective_meur)}"
        for _, row in rows.iterrows()
    ]
    if changes:
        always = in_every_scenario(findings).merge(siting)
        yield (
            f"Of the scenarios, {join_words(changes)}. All of them build "
            f"{as_gw(always['least_new_mw'].sum())} on the same {count_of(len(always), 'site')}."
        )


def _change(difference_meur: float, cost_meur: float) -> str:
    if abs(difference_meur) <= SAME_COST * abs(cost_meur):
        return "costs the same"
    return f"{'adds' if difference_meur > 0 else 'saves'} {_money(abs(difference_meur))}"


def _money(meur: float) -> str:
    divisor, unit = money_unit(meur)
    return f"{with_digits(meur / divisor, 3)} {unit}"


def _what_targets_mean(findings: Findings) -> Iterator[str]:
    if findings.target_rule != "build":
        yield RULE_MEANINGS[findings.target_rule]


def _cheapest_sentence(case: pd.DataFrame) -> str:
    costs = case.set_index("scheme")["objective_meur"].sort_values(kind="stable")
    winners = cheapest_schemes(case)
    cost = _money(costs.iloc[0])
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
    sites = with_built(findings)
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
