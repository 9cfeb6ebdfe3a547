"""Whether the results hold in other weather, and under other siting settings."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from windsite.common.period import HOURS_PER_YEAR
from windsite.results.comparisons import FOLD, against_first_scheme
from windsite.results.figures.style import (
    DASHES,
    GREY,
    INK,
    MARKERS,
    Drawing,
    label_categories,
    legend_above,
    panels,
    plot_samples,
    sample_keys,
    scheme_keys,
    side_by_side,
)
from windsite.results.labels import (
    PARTITIONS,
    in_order,
    partitions_in,
    scheme_colours,
    schemes_in,
)
from windsite.results.store import Findings

SWEPT = {"share": "Share of load to cover", "threshold_share": "Share of sites needed"}


def held_out_comparison(findings: Findings) -> Drawing | None:
    validation = findings.validation
    if (validation["period"] == validation["fold"]).all():
        return None
    data = against_first_scheme(in_order(validation, "period", "fold", "scheme"), FOLD)
    data["covered_percent"] = 100 * data["covered_windows"] / data["windows"]
    data["cost_meur_per_year"] = data["objective_meur"] * HOURS_PER_YEAR / data["hours"]
    folds = data.loc[data["period"] != data["fold"], ["fold", "period"]].drop_duplicates()
    folds = folds.rename(columns={"period": "held_out"}).assign(x=range(len(folds)))
    # An in-sample figure stands beside every period that was held out from it.
    points = data.merge(folds, on="fold")
    points = points[(points["period"] == points["fold"]) | (points["period"] == points["held_out"])]
    measures = _measures(points)
    partitions, schemes = partitions_in(data), schemes_in(data)
    colours = scheme_colours(findings.config)
    height = 0.9 + 1.25 * max(len(measures), 2)
    figure, grid = panels(len(measures), len(partitions), height, sharex=True, sharey="row")
    for row, (label, column, rows) in zip(grid, measures, strict=True):
        for axes, partition in zip(row, partitions, strict=True):
            _draw_folds(axes, rows[rows["partition"] == partition], column, schemes, colours)
        row[0].set_ylabel(label)
        if column == "shed_gwh":
            largest = max(rows[column].max(), 1.0)
            row[0].set_ylim(-0.08 * largest, 1.1 * largest)
    labels = folds["held_out"]
    if labels.duplicated().any():
        labels = labels + "\ndesigned on " + folds["fold"]
    for column_axes, partition in zip(grid.T, partitions, strict=True):
        column_axes[0].set_title(PARTITIONS[partition])
        label_categories(column_axes[-1], list(labels), 100 // len(partitions))
        column_axes[-1].set_xlabel("Held-out period")
    figure.align_ylabels()
    keys = [*scheme_keys(schemes, colours, linestyle="none"), *sample_keys(points["sample"])]
    if any(column == "co2_mt" and rows["co2_cap_mt"].notna().any() for _, column, rows in measures):
        keys.append(Line2D([], [], color=INK, lw=0.8, ls=DASHES[1], label="CO₂ cap"))
    legend_above(figure, keys)
    caption = (
        "Open markers evaluate the sites on the held-out period, and filled ones on the period "
        "that they were chosen on. A sized system has its capacities optimised for the period of "
        "evaluation. A fixed one keeps those of the period that it was designed on. Covered "
        "windows are counted with wakes."
    )
    others = data.loc[data["chosen_on"] != data["fold"], ["scheme", "chosen_on", "fold"]]
    footnote = " ".join(
        f"{scheme.upper()}'s sites were chosen on {chosen_on}, not on {fold}."
        for scheme, chosen_on, fold in others.drop_duplicates().to_numpy()
    )
    data = data.drop(columns=["network", "solver", "gap"])
    data["fold"] = data.pop("fold")
    return Drawing(figure, data, "In and out of sample", caption, footnote)


def siting_sensitivity(findings: Findings) -> Drawing | None:
    if findings.sensitivity.empty:
        return None
    data = findings.sensitivity.copy()
    data["covered_percent"] = 100 * data["covered_windows"] / data["windows"]
    along, across = sorted(SWEPT, key=lambda setting: -data[setting].nunique())
    levels = sorted(data[across].unique())
    dashes = {level: DASHES[index % len(DASHES)] for index, level in enumerate(levels)}
    partitions, smoothings = partitions_in(data), data["smoothing"].unique()
    colours = scheme_colours(findings.config)
    height = 0.9 + 2.0 * len(partitions)
    figure, grid = panels(len(partitions), len(smoothings), height, sharex=True, sharey=True)
    for row, partition in zip(grid, partitions, strict=True):
        for axes, smoothing in zip(row, smoothings, strict=True):
            case = data[(data["partition"] == partition) & (data["smoothing"] == smoothing)]
            for (scheme, level), own in in_order(case, along).groupby(["scheme", across]):
                line = {"color": colours[scheme], "ls": dashes[level], "marker": MARKERS[scheme]}
                axes.plot(100 * own[along], own["covered_percent"], ms=3, **line)
        row[0].set_ylabel(f"{PARTITIONS[partition]}\nWindows covered (%)")
    for column, smoothing in zip(grid.T, smoothings, strict=True):
        column[0].set_title(f"Smoothing: {smoothing}")
        column[-1].set_xlabel(f"{SWEPT[along]} (%)")
    if data[along].nunique() <= 7:
        grid[0, 0].set_xticks(100 * data[along].unique())
    keys = scheme_keys(schemes_in(data), colours)
    for level in levels:
        label = f"{100 * level:g}% {SWEPT[across].removeprefix('Share ')}"
        keys.append(Line2D([], [], color=GREY, ls=dashes[level], label=label))
    legend_above(figure, keys, 5)
    caption = (
        "The sites are chosen anew for each smoothing of the power curve, each share of the load "
        "that they are to cover, and each share of them that must produce for a window to count. "
        "Covered windows are counted with wakes."
    )
    footnote = "In-sample: each point is evaluated on the weather that its sites were chosen on."
    return Drawing(figure, data, "Covered windows under other siting settings", caption, footnote)


def _measures(points: pd.DataFrame) -> list[tuple[str, str, pd.DataFrame]]:
    """The label, the column and the rows of each panel that has something to show."""
    schemes = schemes_in(points)
    cost, unit = "cost_difference_percent", f"against {schemes[0].upper()} (%)"
    if len(schemes) == 1:
        # Costs over periods of different length would not compare.
        cost, unit = "cost_meur_per_year", "(M EUR per 8,760 h)"
    sized, fixed = (points[points["design"] == design] for design in ("sized", "fixed"))
    covered = points.dropna(subset="covered_percent")
    covered = covered.drop_duplicates(["scheme", "partition", "x", "period"])
    measures = [
        ("Windows\ncovered (%)", "covered_percent", covered),
        (f"Sized: cost\n{unit}", cost, sized),
        (f"Fixed: cost\n{unit}", cost, fixed),
        ("Fixed: shed\nload (GWh)", "shed_gwh", fixed),
        ("Fixed:\nCO₂ (Mt)", "co2_mt", fixed),
    ]
    return [(label, name, rows) for label, name, rows in measures if rows[name].notna().any()]


def _draw_folds(
    axes: Axes, rows: pd.DataFrame, column: str, schemes: list[str], colours: dict[str, str]
) -> None:
    for scheme, offset in zip(schemes, side_by_side(len(schemes), 0.8), strict=True):
        own = rows[rows["scheme"] == scheme]
        # Equal values in and out of sample would hide each other.
        paired = own.duplicated("x", keep=False)
        x = own["x"] + offset + paired * np.where(own["period"] == own["fold"], -0.06, 0.06)
        for _, pair in own[column].groupby(own["x"]):
            axes.plot(x[pair.index], pair, color=colours[scheme], lw=0.7)
        plot_samples(axes, x, own[column], own["sample"], scheme, colours[scheme])
    if column == "co2_mt":
        caps = rows.dropna(subset="co2_cap_mt").drop_duplicates("x")
        for x, cap_mt in zip(caps["x"], caps["co2_cap_mt"], strict=True):
            axes.plot([x - 0.4, x + 0.4], [cap_mt, cap_mt], color=INK, lw=0.8, ls=DASHES[1])
    axes.margins(y=0.12)
