"""The look that all figures share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from windsite.results.labels import IN_SAMPLE, OUT_OF_SAMPLE, PARTLY_IN_SAMPLE

WIDTH_INCHES = 7.08  # 180 mm, two journal columns
INK, GREY = "#222222", "#666666"
MARKERS = {"prod": "o", "comp": "s", "cost": "^"}
DASHES = ["-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)), (0, (8, 2)), (0, (2, 3))]
FILLS = {IN_SAMPLE: "full", PARTLY_IN_SAMPLE: "left", OUT_OF_SAMPLE: "none"}
RC: dict[Any, Any] = {
    "text.parse_math": False,
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-6, 9),
    "grid.color": "#e4e4e4",
    "grid.linewidth": 0.5,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.1,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "legend.columnspacing": 1.4,
    "legend.handletextpad": 0.5,
    "text.hinting": "no_hinting",  # so that text is as wide in print as it was in the layout
    "savefig.dpi": 300,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}


@dataclass
class Drawing:
    figure: Figure
    data: pd.DataFrame
    title: str
    caption: str
    footnote: str = ""
    """Printed on the figure itself, so that it cannot be parted from it."""


def year_colours(years: Sequence[int]) -> dict[int, str]:
    """From dark to light, in a scale that also reads in grey."""
    shades = colormaps["plasma"](np.linspace(0.3, 0.88, len(years)))
    return dict(zip(years, map(to_hex, shades), strict=True))


def panels(rows: int, columns: int, height_inches: float, **sharing: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(WIDTH_INCHES, height_inches), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def legend_above(figure: Figure, handles: Sequence[Artist], most_columns: int = 6) -> None:
    """In as few rows as fit the figure's width."""
    for rows in range(-(-len(handles) // most_columns), len(handles) + 1):
        columns = -(-len(handles) // rows)
        legend = figure.legend(handles=handles, loc="outside upper center", ncols=columns)
        if columns == 1 or legend.get_window_extent().width <= figure.bbox.width:
            break
        legend.remove()


def marker_key(label: str, marker: str, colour: str, **style: Any) -> Line2D:
    return Line2D([], [], marker=marker, color=colour, linestyle="none", label=label, **style)


def scheme_keys(schemes: Iterable[str], colours: dict[str, str], **style: Any) -> list[Artist]:
    styles: dict[str, Any] = {s: {"marker": MARKERS[s], **style} for s in schemes}
    return [Line2D([], [], color=colours[s], label=s.upper(), **own) for s, own in styles.items()]


def sample_keys(samples: pd.Series) -> list[Artist]:
    return [
        Line2D([], [], color=GREY, label=sample.capitalize(), **_marker("prod", sample))
        for sample in FILLS
        if (samples == sample).any()
    ]


def plot_samples(axes: Axes, x: Any, y: Any, samples: Any, scheme: str, colour: str) -> None:
    """A scheme's markers: filled in sample, open out of sample."""
    for sample in FILLS:
        chosen = np.asarray(samples) == sample
        if chosen.any():
            style = _marker(scheme, sample)
            axes.plot(np.asarray(x)[chosen], np.asarray(y)[chosen], color=colour, **style)


def label_categories(axes: Axes, labels: Sequence[str], characters_that_fit: int) -> None:
    axes.set_xlim(-0.5, len(labels) - 0.5)
    longest = max(len(line) for label in labels for line in label.split("\n"))
    if (longest + 1) * len(labels) > characters_that_fit:
        axes.set_xticks(range(len(labels)), labels, rotation=40, ha="right", rotation_mode="anchor")
    else:
        axes.set_xticks(range(len(labels)), labels)


def side_by_side(count: int, width: float) -> np.ndarray:
    """Offsets that centre `count` marks in a slot of this width."""
    return (np.arange(count) - (count - 1) / 2) * width / count


def sample_footnote(rows: pd.DataFrame) -> str:
    """Such as 'In-sample on 2017: PROD, COMP.' `rows` has scheme, period and sample."""
    return " ".join(
        f"{str(sample).capitalize()} on {period}: {', '.join(same['scheme'].str.upper().unique())}."
        for (sample, period), same in rows.groupby(["sample", "period"], sort=False)
    )


def _marker(scheme: str, sample: str) -> dict[str, Any]:
    fill = {"fillstyle": FILLS[sample], "markerfacecoloralt": "white"}
    if sample == OUT_OF_SAMPLE:
        fill = {"markerfacecolor": "white"}
    return {"marker": MARKERS[scheme], "linestyle": "none", "markeredgewidth": 0.9, **fill}
