"""Offshore output, and load less that output, over time and as distributions."""

from collections.abc import Sequence

import pandas as pd
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from matplotlib.patches import Patch

from windsite.results.comparisons import main_systems
from windsite.results.figures.style import (
    DASHES,
    GREY,
    INK,
    Drawing,
    label_categories,
    legend_above,
    panels,
    sample_footnote,
    scheme_keys,
    side_by_side,
)
from windsite.results.labels import (
    PARTITIONS,
    SCHEMES,
    in_order,
    partitions_in,
    scheme_colours,
    schemes_in,
)
from windsite.results.store import Findings

SPREAD_HOURS = {"12-hour spread": 12, "daily spread": 24}
LEVEL = "residual demand"
HOUR = pd.Timedelta(hours=1)
QUANTILES = {"min_gw": 0, "q1_gw": 0.25, "median_gw": 0.5, "q3_gw": 0.75, "max_gw": 1}
DAYS_SHOWN = 14
FLEETS = {
    True: "all offshore wind that the sized system has, at the bus and before curtailment",
    False: "the chosen sites, each at its full potential, after wakes and before cable losses",
}
"""Whose output is shown, by whether it is the one that is built."""
BOX_MEANING = (
    "A spread is the highest less the lowest value in a block of 12 hours or a day. Boxes show "
    "the quartiles and the median, and whiskers the full range."
)


def shows_built(findings: Findings) -> bool:
    """The paper plots every site at its potential, so a study that compares with it does too."""
    compares = findings.config.get("report", {}).get("compare_with_paper")
    return "built_offshore_mw" in findings.series and not compares


def shown_series(findings: Findings, partition: str) -> xr.Dataset:
    """load_mw, offshore_mw and capacity_factor, along `time`."""
    series = findings.series.sel(partition=[partition])
    if not shows_built(findings):
        return series
    names = {f"built_{name}": name for name in ("load_mw", "offshore_mw", "capacity_factor")}
    built = series[list(names)].rename(names).rename(snapshot="time")
    return built.assign(load_mw=built["load_mw"].squeeze("partition", drop=True)).dropna(
        "time", subset=["load_mw"]
    )


def _meaning(findings: Findings) -> str:
    return (
        "Residual demand is the load of the countries that take sites, less the output of "
        f"{FLEETS[shows_built(findings)]}."
    )


def residual_gw(series: xr.Dataset, scheme: str, partition: str) -> pd.DataFrame:
    """A row for each step and a column for each country."""
    residual_mw = series["load_mw"] - series["offshore_mw"].sel(scheme=scheme, partition=partition)
    return residual_mw.transpose("time", "country").to_pandas().astype(float) / 1e3


def distributions(residual: pd.DataFrame) -> pd.DataFrame:
    """Quantiles of each column, and of its range within disjoint blocks that start at midnight.

    Blocks that hold a single step, or no whole number of steps, have no spread. Each step counts
    once, whatever its length.
    """
    samples = {LEVEL: residual}
    step_hours = _step(pd.DatetimeIndex(residual.index)) / HOUR
    for quantity, hours in SPREAD_HOURS.items():
        if hours > step_hours and hours % step_hours == 0:
            blocks = residual.groupby(pd.DatetimeIndex(residual.index).floor(f"{hours}h"))
            samples[quantity] = blocks.max() - blocks.min()
    quantiles = {
        quantity: values.quantile(list(QUANTILES.values())).set_axis(list(QUANTILES)).T
        for quantity, values in samples.items()
    }
    return pd.concat(quantiles, names=["quantity", "country"]).reset_index()


def steps_around(times: pd.DatetimeIndex, centre: int, days: int) -> slice:
    """Up to `days` of steps around the position `centre`, never across a gap in the period."""
    stretch = (times.to_series().diff() > _step(times)).cumsum().to_numpy()
    first, end = (int(stretch.searchsorted(stretch[centre], side)) for side in ("left", "right"))
    length = pd.Timedelta(days=days)
    start = max(
        times[first], min(times[centre] - length / 2, times[end - 1] + _step(times) - length)
    )
    return slice(int(times.searchsorted(start)), min(int(times.searchsorted(start + length)), end))


def _step(times: pd.DatetimeIndex) -> pd.Timedelta:
    """The longest one, where they are uneven. What skips over whole days is a gap instead."""
    steps = times[1:] - times[:-1]
    if steps.empty:
        return 24 * HOUR
    return steps[steps < steps.min() + 24 * HOUR].max()


def output_over_time(findings: Findings, partition: str) -> Drawing | None:
    siting = _siting(findings, partition)
    if siting.empty:
        return None
    schemes, series = schemes_in(siting), shown_series(findings, partition)
    residual = pd.DataFrame({s: residual_gw(series, s, partition).sum(axis=1) for s in schemes})
    peak = int(residual.mean(axis=1).argmax())
    times = pd.DatetimeIndex(residual.index)
    shown = steps_around(times, peak, DAYS_SHOWN)
    colours = scheme_colours(findings.config)
    figure, ((top,), (bottom,)) = panels(2, 1, 4.2, sharex=True)
    frames, keys = [], []
    for scheme in schemes:
        factor = series["capacity_factor"].sel(scheme=scheme, partition=partition)[shown]
        frame = pd.DataFrame({"scheme": scheme, "partition": partition, "time": times[shown]})
        frame["capacity_factor_percent"] = 100 * factor.to_numpy()
        frame["residual_demand_gw"] = residual[scheme].to_numpy()[shown]
        line = {"ls": DASHES[SCHEMES.index(scheme)], "marker": "o" if len(frame) < 3 else ""}
        top.plot("time", "capacity_factor_percent", data=frame, color=colours[scheme], **line)
        bottom.plot("time", "residual_demand_gw", data=frame, color=colours[scheme], **line)
        frames.append(frame)
        keys += scheme_keys([scheme], colours, **line)
    top.set(ylabel="Capacity factor (%)", ylim=(0, 100), title="Offshore output")
    bottom.set(ylabel="Residual demand (GW)", title="Residual demand")
    _zero_line(bottom)
    first, last = times[shown][[0, -1]]
    bottom.set_xlim(first, max(last, first + pd.Timedelta(hours=12)))
    bottom.xaxis.set_major_formatter(ConciseDateFormatter(bottom.xaxis.get_major_locator()))
    bottom.set_xlabel("Time (UTC)")
    figure.align_ylabels()
    legend_above(figure, keys)
    caption = (
        f"{first:%Y-%m-%d} to {last:%Y-%m-%d}, the days around the highest residual demand on "
        f"average over the schemes. {_meaning(findings)}"
    )
    title = f"Output and residual demand, {PARTITIONS[partition].lower()}"
    footnote = f"{PARTITIONS[partition]}. {sample_footnote(siting)}"
    return Drawing(figure, pd.concat(frames), title, caption, footnote)


def residual_boxes(findings: Findings) -> Drawing | None:
    siting = pd.concat(_siting(findings, partition) for partition in PARTITIONS)
    if siting.empty:
        return None
    data = _distributions(findings, siting, by_country=False).drop(columns="country")
    partitions = partitions_in(data)
    quantities = data["quantity"].unique()
    figure, (row,) = panels(1, len(quantities), 2.9)
    for axes, quantity in zip(row, quantities, strict=True):
        _draw_boxes(axes, data[data["quantity"] == quantity], "partition", partitions, findings)
        labels = [PARTITIONS[partition].replace(" ", "\n", 1) for partition in partitions]
        label_categories(axes, labels, 40)
    legend_above(figure, _box_keys(data, findings))
    caption = f"{_meaning(findings)} {BOX_MEANING}"
    footnote = sample_footnote(in_order(siting, "scheme"))
    return Drawing(figure, data, "Residual demand and its spread", caption, footnote)


def residual_by_country(findings: Findings, partition: str) -> Drawing | None:
    siting = _siting(findings, partition)
    if siting.empty or findings.series.sizes["country"] < 2:
        return None
    data = _distributions(findings, siting, by_country=True)
    mean_load = findings.series["load_mw"].mean("time").to_series()
    countries = list(mean_load.sort_values(ascending=False, kind="stable").index)
    quantities = data["quantity"].unique()
    if len(countries) > 4:
        figure, grid = panels(len(quantities), 1, 0.5 + 1.85 * len(quantities))
    else:
        figure, grid = panels(1, len(quantities), 2.9)
    for axes, quantity in zip(grid.flat, quantities, strict=True):
        _draw_boxes(axes, data[data["quantity"] == quantity], "country", countries, findings)
        label_categories(axes, countries, 100 // grid.shape[1])
    figure.align_ylabels()
    legend_above(figure, _box_keys(data, findings))
    title = f"Residual demand by country, {PARTITIONS[partition].lower()}"
    caption = (
        f"Each country's load before any trade, less its own part of the output of "
        f"{FLEETS[shows_built(findings)]}. Countries are in order of load. {BOX_MEANING}"
    )
    footnote = f"{PARTITIONS[partition]}. {sample_footnote(siting)}"
    return Drawing(figure, data, title, caption, footnote)


def _siting(findings: Findings, partition: str) -> pd.DataFrame:
    """The sitings that are shown, with the period and the sample of their series."""
    if shows_built(findings):
        return main_systems(findings.systems, partition)
    return in_order(findings.siting[findings.siting["partition"] == partition], "scheme")


def _distributions(findings: Findings, siting: pd.DataFrame, by_country: bool) -> pd.DataFrame:
    frames = {}
    for case in in_order(siting, "partition", "scheme").itertuples():
        residual = residual_gw(shown_series(findings, case.partition), case.scheme, case.partition)
        residual = residual if by_country else residual.sum(axis=1).to_frame("all")
        frames[case.scheme, case.partition] = distributions(residual)
    return pd.concat(frames, names=["scheme", "partition", None]).reset_index(
        ["scheme", "partition"]
    )


def _draw_boxes(
    axes: Axes, rows: pd.DataFrame, key: str, places: Sequence[str], findings: Findings
) -> None:
    schemes = schemes_in(rows)
    colours = scheme_colours(findings.config)
    width = min(0.6 / len(schemes), 0.3)
    for scheme, offset in zip(schemes, side_by_side(len(schemes), 0.78), strict=True):
        boxes = rows[rows["scheme"] == scheme]
        x = boxes[key].map(list(places).index).to_numpy(float) + offset
        axes.vlines(x, boxes["min_gw"], boxes["max_gw"], color=GREY, lw=0.6, zorder=1)
        for end in ("min_gw", "max_gw"):
            axes.hlines(boxes[end], x - width / 4, x + width / 4, color=GREY, lw=0.6)
        height = boxes["q3_gw"] - boxes["q1_gw"]
        axes.bar(x, height, width, boxes["q1_gw"], color=colours[scheme], zorder=2)
        axes.hlines(boxes["median_gw"], x - width / 2, x + width / 2, color=INK, lw=0.9, zorder=3)
    axes.use_sticky_edges = False
    axes.set_ylabel(f"{rows['quantity'].iloc[0].capitalize()} (GW)")
    if rows["quantity"].iloc[0] != LEVEL:
        axes.set_ylim(bottom=0)
    _zero_line(axes)


def _box_keys(data: pd.DataFrame, findings: Findings) -> list[Artist]:
    colours = scheme_colours(findings.config)
    return [Patch(color=colours[scheme], label=scheme.upper()) for scheme in schemes_in(data)]


def _zero_line(axes: Axes) -> None:
    low, high = axes.get_ylim()
    if low < 0 < high:
        axes.axhline(0, color="#aaaaaa", lw=0.6, zorder=0.8)
