"""What each siting costs: by technology, by weather year and against offshore CAPEX."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from windsite.common.period import HOURS_PER_YEAR, Period
from windsite.results.comparisons import (
    CASE,
    SYSTEM,
    above_cheapest_percent,
    against_first_scheme,
    at_reference_capex,
    main_period,
)
from windsite.results.figures.style import (
    DASHES,
    INK,
    Drawing,
    label_categories,
    legend_above,
    panels,
    plot_samples,
    sample_footnote,
    sample_keys,
    scheme_keys,
)
from windsite.results.formatting import format_number
from windsite.results.labels import (
    COST_MEANING,
    OFFSHORE,
    PARTITIONS,
    SHEDDING,
    TRANSMISSION,
    bound_meaning,
    in_order,
    label_of,
    largest_groups,
    money_unit,
    partitions_in,
    periods_in,
    scheme_colours,
    schemes_in,
    with_digits,
)
from windsite.results.store import Findings

# Lightness alternates along the stack, and no hue is a scheme's.
OTHER = ""
"""The part of the stack that holds every group without one of its own."""
BUILT_IN_STACK = [OFFSHORE, "ocgt", "ccgt", "battery", TRANSMISSION, OTHER, SHEDDING]
COLOURS = {
    OFFSHORE: "#3d3a6b",
    "onshore": "#a9cde6",
    "solar": "#c9a227",
    "hydro": "#44808a",
    "nuclear": "#7a5a44",
    "ocgt": "#e3b5c4",
    "ccgt": "#9c4463",
    "battery": "#ddd5a0",
    "hydrogen": "#b06ab3",
    TRANSMISSION: "#8f8bc0",
    OTHER: "#cccccc",
    SHEDDING: "#111111",
}
SPARE_SHADES = (4, 11, 12, 7, 8, 19, 16, 15)
MOST_GROUPS = 9


def cost_by_technology(findings: Findings) -> Drawing | None:
    systems = at_reference_capex(findings.systems)
    if systems.empty or findings.technologies.empty:
        return None
    period = main_period(systems)
    systems = systems[systems["period"] == period].copy()
    systems["above_cheapest_percent"] = above_cheapest_percent(systems, CASE)
    bounded = systems["lower_bound_meur"].notna().all()
    margin = "above_bound_percent" if bounded else "above_cheapest_percent"
    technologies = findings.technologies.merge(systems[SYSTEM])
    stack = _stack(technologies, findings.own_network)
    data = _stacked_costs(technologies, systems, stack)
    least_meur = 1e-5 * data["objective_meur"].abs()
    parts = [part for part in stack.values() if (data[part.column].abs() > least_meur).any()]
    costs = data[[part.column for part in parts]]
    # Retired plant, or a product that is sold, counts below zero.
    left, right = costs.clip(upper=0).sum(axis=1).min(), costs.clip(lower=0).sum(axis=1).max()
    partitions = partitions_in(systems)
    widths = [2.3, 1] if systems[margin].notna().any() else [1]
    height = 1.0 + 0.35 * len(partitions) + 0.27 * len(systems)
    figure, grid = panels(len(partitions), len(widths), height, sharex="col", width_ratios=widths)
    divisor, unit = money_unit(systems["objective_meur"].abs().max())
    for row, partition in zip(grid, partitions, strict=True):
        rows = data[data["partition"] == partition]
        _draw_stack(row[0], rows, parts, divisor)
        row[0].set_title(PARTITIONS[partition])
        for axes in row[1:]:
            _draw_margins(axes, rows, margin, scheme_colours(findings.config))
        for axes in row:
            axes.set_ylim(len(rows) - 0.4, -0.6)
            axes.grid(visible=False, axis="y")
            axes.grid(visible=True, axis="x")
            axes.tick_params(axis="y", length=0)
    grid[-1, 0].set_xlim(left / divisor, (right + 0.14 * (right - left)) / divisor or 1)
    grid[-1, 0].set_xlabel(f"System cost over {period} ({unit})")
    for axes in grid[-1, 1:]:
        axes.set_xlim(0, 1.3 * max(systems[margin].max(), 0.01))
        axes.set_xlabel(f"Above the {'lower bound' if bounded else 'cheapest'} (%)")
    keys: list[Artist] = [Patch(color=part.colour, label=part.label) for part in parts]
    caption = f"{COST_MEANING} A technology's bar holds both."
    if left < 0:
        caption += " Bars below zero are credits, and the number is the balance."
    if systems["lower_bound_meur"].notna().any():
        keys.append(Line2D([], [], color=INK, lw=0.9, ls=DASHES[1], label="Lower bound"))
        caption += f" {bound_meaning(findings.own_network)}"
    legend_above(figure, keys, 4 if len(keys) > 6 else 6)
    return Drawing(figure, data, "System cost by technology", caption, sample_footnote(systems))


def cost_by_year(findings: Findings) -> Drawing | None:
    systems = at_reference_capex(findings.systems)
    years = [label for label in periods_in(systems) if len(Period.parse(label).years) == 1]
    periods = years if len(years) > 1 else periods_in(systems)
    if len(periods) < 2:
        return None
    data = against_first_scheme(systems[systems["period"].isin(periods)], CASE)
    unequal = data["hours"].max() > 1.01 * data["hours"].min()
    scale = HOURS_PER_YEAR / data["hours"] if unequal else 1.0
    data["plotted_cost_meur"] = data["objective_meur"] * scale
    data["plotted_bound_meur"] = data["lower_bound_meur"] * scale
    divisor, unit = money_unit(data["plotted_cost_meur"].max())
    partitions, schemes = partitions_in(data), schemes_in(data)
    colours = scheme_colours(findings.config)
    rows = 2 if len(schemes) > 1 else 1
    figure, grid = panels(rows, len(partitions), 0.9 + 1.8 * rows, sharex=True, sharey="row")
    for column, partition in zip(grid.T, partitions, strict=True):
        within = data[data["partition"] == partition].assign(x=data["period"].map(periods.index))
        for scheme, own in within.groupby("scheme", sort=False):
            values = (own["plotted_cost_meur"] / divisor, own["cost_difference_percent"])
            for axes, y in zip(column, values, strict=False):
                axes.plot(own["x"], y, color=colours[str(scheme)], lw=0.6, alpha=0.6)
                plot_samples(axes, own["x"], y, own["sample"], str(scheme), colours[str(scheme)])
        bounds = within.dropna(subset="plotted_bound_meur").drop_duplicates("period")
        column[0].plot(bounds["x"], bounds["plotted_bound_meur"] / divisor, "_", c=INK, ms=11)
        column[0].set_title(PARTITIONS[partition])
        label_categories(column[-1], periods, 100 // len(partitions))
        column[-1].set_xlabel("Weather year" if all(map(str.isdigit, periods)) else "Period")
    figure.align_ylabels()
    grid[0, 0].set_ylabel(f"System cost\n({unit}{' per 8,760 h' if unequal else ''})")
    for axes in grid[1:, 0]:
        axes.set_ylabel(f"Cost against\n{schemes[0].upper()} (%)")
    keys = [*scheme_keys(schemes, colours), *sample_keys(data["sample"])]
    if data["lower_bound_meur"].notna().any():
        keys.append(Line2D([], [], color=INK, marker="_", ms=11, ls="none", label="Lower bound"))
    legend_above(figure, keys)
    caption = f"The same sites, with the system sized anew for each period. {COST_MEANING}"
    if unequal:
        caption += " The periods differ in length, so costs are scaled to 8,760 hours."
    columns = ["hours", "sample", "objective_meur", "plotted_cost_meur", "plotted_bound_meur"]
    data = data[[*SYSTEM, *columns, "baseline", "cost_difference_percent"]]
    return Drawing(figure, data, "System cost by weather year", caption)


def cost_against_capex(findings: Findings) -> Drawing | None:
    systems = findings.systems
    swept = systems[
        systems.groupby(["partition", "period", "scheme"])["capex_factor"].transform("nunique") > 1
    ]
    if swept.empty:
        return None
    data = against_first_scheme(
        in_order(swept, "partition", "period", "scheme", "capex_factor"), CASE
    )
    schemes = schemes_in(data)
    colours = scheme_colours(findings.config)
    relative = len(schemes) > 1 and data["cost_difference_percent"].notna().all()
    cases = data.groupby(["partition", "period"], sort=False)
    columns = min(cases.ngroups, 2 if cases.ngroups == 4 else 3)
    rows = -(-cases.ngroups // columns)
    figure, grid = panels(rows, columns, 0.7 + 2.2 * rows, sharey=relative)
    divisor, unit = money_unit(data["objective_meur"].max())
    for axes, ((partition, period), case) in zip(grid.flat, cases, strict=False):
        for scheme, own in case.groupby("scheme", sort=False):
            x = 100 * own["capex_factor"]
            y = own["cost_difference_percent"] if relative else own["objective_meur"] / divisor
            axes.plot(x, y, color=colours[str(scheme)])
            plot_samples(axes, x, y, own["sample"], str(scheme), colours[str(scheme)])
        if case["capex_factor"].nunique() <= 7:
            axes.set_xticks(100 * case["capex_factor"].unique())
        joint = ", " if columns < 3 and len(period) < 12 else "\n"
        axes.set_title(f"{PARTITIONS[partition]}{joint}{period}")
        axes.set_xlabel("Offshore CAPEX (% of reference)")
    for axes in grid.flat[cases.ngroups :]:
        axes.remove()
    for axes in grid[:, 0]:
        axes.set_ylabel(
            f"Cost against {schemes[0].upper()} (%)" if relative else f"System cost ({unit})"
        )
    legend_above(figure, [*scheme_keys(schemes, colours), *sample_keys(data["sample"])])
    caption = "The same sites, with the system sized anew for each cost of offshore wind."
    if relative:
        caption += f" Above zero, a scheme costs more than {schemes[0].upper()}."
    data = data[[*SYSTEM, "sample", "objective_meur", "baseline", "cost_difference_percent"]]
    return Drawing(figure, data, "System cost against offshore CAPEX", caption)


class _Part(NamedTuple):
    label: str
    colour: str
    column: str


def _stack(technologies: pd.DataFrame, own_network: bool) -> dict[str, _Part]:
    groups = BUILT_IN_STACK
    if own_network:
        costs = technologies.assign(meur=technologies["capex_meur"] + technologies["opex_meur"])
        groups = [*largest_groups(costs, MOST_GROUPS, ["meur"]), OTHER]
    other = "All other" if own_network else "Running other plant"
    spare = (to_hex(colormaps["tab20b"](shade)) for shade in SPARE_SHADES)
    stack: dict[str, _Part] = {}
    for group in groups:
        label = other if group == OTHER else label_of(group)
        column = f"{label.lower().replace(' ', '_')}_meur"
        while column in {"objective_meur", "lower_bound_meur", *(p.column for p in stack.values())}:
            column = f"_{column}"
        stack[group] = _Part(label, COLOURS.get(group) or next(spare), column)
    return stack


def _stacked_costs(
    technologies: pd.DataFrame, systems: pd.DataFrame, stack: dict[str, _Part]
) -> pd.DataFrame:
    costs = technologies.assign(
        part=technologies["group"].where(technologies["group"].isin(stack), OTHER),
        meur=technologies[["capex_meur", "opex_meur"]].sum(axis=1),
    )
    wide = costs.pivot_table("meur", SYSTEM, "part", aggfunc="sum", fill_value=0.0)
    wide = wide.reindex(columns=list(stack), fill_value=0.0)
    wide.columns = [part.column for part in stack.values()]
    margins = ["lower_bound_meur", "above_bound_percent", "above_cheapest_percent"]
    return systems[[*SYSTEM, "sample", "objective_meur", *margins]].join(wide, on=SYSTEM)


def _draw_stack(axes: Axes, rows: pd.DataFrame, parts: list[_Part], divisor: float) -> None:
    y, left, right = np.arange(len(rows)), np.zeros(len(rows)), np.zeros(len(rows))
    for part in parts:
        width = rows[part.column].to_numpy() / divisor
        axes.barh(y, width, 0.66, np.where(width < 0, left, right), color=part.colour)
        left, right = left + width.clip(max=0), right + width.clip(min=0)
    totals = [with_digits(cost, 4) for cost in rows["objective_meur"] / divisor]
    axes.bar_label(axes.barh(y, 0, left=right), totals, padding=3, size=7.5)
    for bound_meur in rows["lower_bound_meur"].dropna().unique():
        axes.axvline(bound_meur / divisor, color=INK, lw=0.9, ls=DASHES[1])
    axes.set_yticks(y, rows["scheme"].str.upper())


def _draw_margins(axes: Axes, rows: pd.DataFrame, margin: str, colours: dict[str, str]) -> None:
    y, labels = np.arange(len(rows)), [format_number(percent, 2) for percent in rows[margin]]
    bars = axes.barh(y, rows[margin].clip(lower=0), 0.66, color=list(rows["scheme"].map(colours)))
    axes.bar_label(bars, labels, padding=3, size=7.5)
    axes.set_yticks(y, rows["scheme"].str.upper())
