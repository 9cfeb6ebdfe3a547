"""Draw every figure that a study's results allow, and list them for the report."""

import json
import textwrap
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import cast

from matplotlib import style
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from windsite.common.files import atomic_path, write_text
from windsite.common.machine import in_forks
from windsite.common.spreadsheet import write_csv
from windsite.errors import StoredFileError
from windsite.results.figures import (
    economics,
    maps,
    planning,
    residual_demand,
    robustness,
    scenarios,
    site_values,
)
from windsite.results.figures.style import GREY, RC, Drawing
from windsite.results.labels import PARTITIONS, mark_synthetic, synthetic_warning
from windsite.results.store import Findings

INDEX_FILE = "index.json"
WARNING_COLOUR = "#B2182B"
FOOT_LINE_INCHES = 0.13
FOOT_CHARACTERS_PER_INCH = 18
Painter = Callable[[Findings], Drawing | None]


@dataclass(frozen=True)
class Entry:
    name: str
    section: str
    title: str
    caption: str


def write_index(entries: list[Entry], folder: Path) -> None:
    write_text(folder / INDEX_FILE, json.dumps([asdict(e) for e in entries], indent=2) + "\n")


def read_index(folder: Path) -> list[Entry]:
    try:
        return [Entry(**entry) for entry in json.loads((folder / INDEX_FILE).read_bytes())]
    except (OSError, ValueError, TypeError) as error:
        raise unreadable(folder / INDEX_FILE, error) from error


def unreadable(path: Path, cause: Exception) -> StoredFileError:
    return StoredFileError(
        f"Could not read {path} ({cause}). Delete the folder {path.parent} and run again: the "
        "figures will be redrawn without solving anything."
    )


def draw_figures(findings: Findings, folder: str | Path, workers: int = 1) -> None:
    """Write each figure as PNG, PDF and CSV, then the index. Outdated figures are removed."""
    folder = Path(folder)
    tasks = [
        partial(_draw, findings, paint, section, folder / name)
        for section, painters in catalogue(findings).items()
        for name, paint in painters.items()
    ]
    write_index([entry for entry in in_forks(tasks, workers) if entry], folder)


def _draw(findings: Findings, paint: Painter, section: str, stem: Path) -> Entry | None:
    warning = synthetic_warning(findings.record)
    # Starting from the defaults keeps a user's matplotlibrc from changing the figures.
    with style.context(["default", RC]):
        if not (drawing := paint(findings)):
            for suffix in (".png", ".pdf", ".csv"):
                stem.with_suffix(suffix).unlink(missing_ok=True)
            return None
        _add_foot(drawing.figure, drawing.footnote, warning)
        _save(drawing.figure, stem)
    write_csv(mark_synthetic(drawing.data, findings.record), stem.with_suffix(".csv"))
    return Entry(stem.name, section, drawing.title, f"{drawing.caption} {warning}".strip())


def catalogue(findings: Findings) -> dict[str, dict[str, Painter]]:
    """Every figure by section and name. A painter returns None where it has nothing to show."""
    basemap = maps.study_basemap(findings)

    def by_partition(name: str, paint: Callable[..., Drawing | None]) -> dict[str, Painter]:
        return {f"{name}_{key}": partial(paint, partition=key) for key in PARTITIONS}

    return {
        "decision": {
            "targets": planning.target_bars,
            "built": partial(maps.built_map, basemap=basemap),
        },
        "ranges": {"ranges": planning.range_bars},
        "pathway": {"pathway": partial(scenarios.pathway_map, basemap=basemap)},
        "scenarios": {
            "scenario_costs": scenarios.cost_differences,
            "scenario_moves": partial(scenarios.move_maps, basemap=basemap),
        },
        "wakes": {"wake_transfers": planning.wake_matrix},
        "cost": {
            "cost_by_technology": economics.cost_by_technology,
            "cost_by_year": economics.cost_by_year,
            "cost_against_capex": economics.cost_against_capex,
        },
        "why": {
            **by_partition("site_values", partial(site_values.value_map, basemap=basemap)),
            **by_partition("values_by_year", partial(site_values.values_by_year, basemap=basemap)),
        },
        "weather": {"held_out": robustness.held_out_comparison},
        "siting": {
            **by_partition("deployment", partial(maps.deployment_map, basemap=basemap)),
            **by_partition("output_over_time", residual_demand.output_over_time),
            "residual_demand": residual_demand.residual_boxes,
            **by_partition("residual_by_country", residual_demand.residual_by_country),
            "siting_sensitivity": robustness.siting_sensitivity,
        },
        "inputs": {
            "candidates": partial(maps.candidate_map, basemap=basemap),
            "grid": maps.grid_map,
        },
    }


def _add_foot(figure: Figure, footnote: str, warning: str) -> None:
    """Make the figure taller by the lines that must stay with it."""
    width, height = figure.get_size_inches()
    lines = [
        (line, colour)
        for text, colour in ((footnote, GREY), (warning, WARNING_COLOUR))
        for line in textwrap.wrap(text, int(width * FOOT_CHARACTERS_PER_INCH))
    ]
    foot = FOOT_LINE_INCHES * len(lines) + 0.04
    height += foot
    figure.set_figheight(height)
    for number, (line, colour) in enumerate(reversed(lines)):
        y = (0.06 + FOOT_LINE_INCHES * number) / height
        figure.text(0.05 / width, y, line, size=6.5, color=colour)
    engine = cast(ConstrainedLayoutEngine, figure.get_layout_engine())
    engine.set(rect=(0, foot / height, 1, 1 - foot / height))


def _save(figure: Figure, stem: Path) -> None:
    # Laying out is the slow part, so it is done once for both formats.
    cast(ConstrainedLayoutEngine, figure.get_layout_engine()).execute(figure)
    figure.set_layout_engine(None)
    with atomic_path(stem.with_suffix(".png")) as scratch:
        figure.savefig(scratch)
    with atomic_path(stem.with_suffix(".pdf")) as scratch:
        figure.savefig(scratch, metadata={"CreationDate": None})
