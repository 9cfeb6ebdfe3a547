"""The paper's published numbers beside this study's."""

from collections.abc import Iterator
from importlib import resources

import pandas as pd

from windsite.results import tables
from windsite.results.comparisons import CASE, against_first_scheme
from windsite.results.formatting import Column, Table, format_number
from windsite.results.labels import PARTITIONS
from windsite.results.store import Findings

PAPER = (
    "Radu et al., “Assessing the Impact of Offshore Wind Siting Strategies on the Design of the "
    "European Power System”"
)
PAPER_PERIOD = "2010-2019"
PAPER_YEARS = [str(year) for year in range(2010, 2020)]
PAPER_CAPEX_FACTORS = [0.25, 0.5, 0.75, 1.0, 1.25]
KEY = ["quantity", "country", "scheme", "partition", "period"]
Value = tuple[tuple[str, ...], float]


def read_published() -> pd.DataFrame:
    """Values stay text, so that they keep the digits that were printed."""
    with (resources.files("windsite") / "data" / "published.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, dtype=str, keep_default_na=False)


def paper_comparison(findings: Findings) -> Table | None:
    if not findings.config.get("report", {}).get("compare_with_paper"):
        return None
    printed = read_published()
    ours = dict([*_counts(findings), *_siting(findings), *_systems(findings), *_margins(findings)])
    frame = printed.astype({"published": float})
    keys = frame[KEY].itertuples(index=False, name=None)
    frame["ours"] = pd.Series([ours.get(key) for key in keys], dtype=float)
    frame["difference"] = frame["ours"] - frame["published"]
    # A percentage of a percentage, or of a number printed as 0.01, would only mislead.
    scale = frame["published"].abs().where(frame["unit"] != "%")
    frame["difference_percent"] = 100 * frame["difference"] / scale.where(scale >= 1)
    caption = f"Published in {PAPER}. Blank where this study did not run the case."
    if "wake_loss" in findings.sites and findings.sites["wake_loss"].any():
        caption += " Our capacity factors and windows are net of wakes, which the paper leaves out."
    if findings.record.synthetic:
        frame["warning"] = "No reproduction: ours comes from synthetic inputs."
        caption = (
            "This is no reproduction: our numbers come from synthetic inputs, so neither agreement "
            f"nor disagreement says anything about the paper. {caption}"
        )
    columns = [
        Column("label", "Quantity", is_text=True),
        Column("case", "Case", is_text=True),
        Column("unit", "Unit", is_text=True),
        Column("published", "Published", is_formatted=True),
        Column("ours", "Ours", is_formatted=True),
        Column("difference", "Difference", "absolute", is_formatted=True),
        Column("difference_percent", "Difference", "%", 1),
    ]
    title = "Published numbers beside ours"
    shown = _shown(frame, printed["published"])
    return Table("paper_comparison", title, caption, frame, columns, _headings(frame), shown)


def _headings(frame: pd.DataFrame) -> pd.Series:
    partition = frame["partition"].map(PARTITIONS).str.lower()
    return (frame["source"] + ", " + partition).fillna(frame["source"])


def _shown(frame: pd.DataFrame, printed: pd.Series) -> pd.DataFrame:
    decimals = printed.str.partition(".")[2].str.len()
    case = frame["country"] + frame["scheme"].str.upper() + " " + frame["period"]
    numbers = {
        name: list(map(format_number, frame[name], decimals))
        for name in ("published", "ours", "difference")
    }
    return frame.assign(case=case.str.strip(), **numbers)


def _counts(findings: Findings) -> Iterator[Value]:
    for country, counts in findings.counts.set_index("country").iterrows():
        for quantity, value in counts.items():
            yield (str(quantity), str(country), "", "", ""), value


def _siting(findings: Findings) -> Iterator[Value]:
    """Only sites chosen on the paper's ten years are the paper's cases."""
    siting = findings.siting[findings.siting["period"] == PAPER_PERIOD]
    for row in siting.itertuples():
        case = ("", row.scheme, row.partition)
        yield ("covered_windows", *case, PAPER_PERIOD), row.covered_windows
        yield ("capacity_factor_percent", *case, PAPER_PERIOD), 100 * row.mean_capacity_factor
        series = findings.series["capacity_factor"].sel(scheme=row.scheme, partition=row.partition)
        for year, factor in series.to_series().groupby(lambda time: time.year).mean().items():
            yield ("capacity_factor_percent", *case, str(year)), 100 * factor
    for partition in siting["partition"].unique():
        sites = findings.sites[findings.sites["partition"] == partition]
        prod, comp = (sites[sites["scheme"] == scheme] for scheme in ("prod", "comp"))
        if len(prod) and len(comp):
            shared = comp["site"].isin(prod["site"])
            pair = ("", "comp", partition, PAPER_PERIOD)
            yield ("shared_sites", *pair), shared.sum()
            yield ("shared_new_sites_percent", *pair), 100 * shared[~comp["legacy"]].mean()


def _systems(findings: Findings) -> Iterator[Value]:
    for row in tables.design_figures(findings).itertuples():
        case = ("", row.scheme, row.partition, row.period)
        yield ("objective_beur", *case), row.objective_meur / 1e3
        for column in tables.DESIGN_COLUMNS.values():
            yield (column.name, *case), getattr(row, column.name)
    for row in tables.technology_totals(findings, PAPER_PERIOD).itertuples():
        case = ("", row.scheme, row.partition, row.period)
        yield (f"{row.technology}_capex_beur", *case), row.capex_meur / 1e3
        yield (f"{row.technology}_opex_beur", *case), row.opex_meur / 1e3


def _margins(findings: Findings) -> Iterator[Value]:
    """COMP's cost against PROD's. A range needs every case that the paper's range spans."""
    if not (findings.systems["scheme"] == "prod").any():
        return
    margins = against_first_scheme(findings.systems, CASE)
    for partition, rows in margins[margins["scheme"] == "comp"].groupby("partition"):
        percent = rows.set_index(["period", "capex_factor"])["cost_difference_percent"]
        case = ("", "comp", str(partition))
        ranges = {("years", PAPER_PERIOD): [(year, 1.0) for year in PAPER_YEARS]}
        for period in rows["period"].unique():
            yield ("cost_difference_percent", *case, period), percent.get((period, 1.0))
            ranges["capex", period] = [(period, factor) for factor in PAPER_CAPEX_FACTORS]
        for (over, period), cases in ranges.items():
            spanned = percent.reindex(cases)
            yield (f"least_difference_over_{over}", *case, period), spanned.min(skipna=False)
            yield (f"most_difference_over_{over}", *case, period), spanned.max(skipna=False)
