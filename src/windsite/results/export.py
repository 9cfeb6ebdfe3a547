"""Write a study's tables as CSV, GeoJSON and LaTeX."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from windsite.common.files import write_text
from windsite.common.spreadsheet import write_csv
from windsite.results import planning, scenarios, tables
from windsite.results.formatting import Table, to_latex
from windsite.results.labels import mark_synthetic, synthetic_warning
from windsite.results.published import paper_comparison
from windsite.results.site_tables import offshore_costs, site_use, why_sites
from windsite.results.store import Findings

OPTIONAL_DATA = (
    *("technologies", "validation", "sensitivity", "built", "site_values"),
    *("baseline", "prices", "cables", "scenario_sites", "pathway"),
)
BUILDERS = {
    "system_costs": tables.system_costs,
    "system_design": tables.system_design,
    "breakdown": tables.breakdown,
    "held_out": tables.held_out,
    "coverage": tables.coverage,
    "site_use": site_use,
    "offshore_costs": offshore_costs,
    "why_sites": why_sites,
    "site_counts": tables.site_counts,
    "paper_comparison": paper_comparison,
    "targets": planning.targets,
    "ranges": planning.ranges,
    "prices": planning.prices,
    "site_profits": planning.site_profits,
    "wake_transfers": planning.wake_transfers,
    "cable_totals": planning.cable_totals,
    "grid_costs": planning.grid_costs,
    "grid_gains": planning.grid_gains,
    "scenarios": scenarios.scenario_table,
    "sites_in_every_scenario": scenarios.sites_in_every_scenario,
    "pathway_costs": scenarios.pathway_costs,
    "pathway_targets": scenarios.pathway_targets,
}


def build_tables(findings: Findings) -> list[Table]:
    """The tables for reading that this study's results allow."""
    return [table for build in BUILDERS.values() if (table := build(findings))]


def write_siting_tables(findings: Findings, folder: str | Path) -> None:
    """The tables that need no sized system."""
    folder = Path(folder)
    for name in ("siting", "sites", "candidates"):
        write_csv(mark_synthetic(getattr(findings, name), findings.record), folder / f"{name}.csv")
    points = shapely.points(findings.sites[["lon", "lat"]].to_numpy(float))
    _write_geojson(
        mark_synthetic(findings.sites, findings.record), points, folder / "sites.geojson"
    )


def write_tables(findings: Findings, folder: str | Path) -> None:
    """All but the siting's. An earlier run's tables that no longer apply are removed."""
    folder = Path(folder)
    record = findings.record
    frames = {"systems": findings.systems}
    frames |= {name: frame for name in OPTIONAL_DATA if len(frame := getattr(findings, name))}
    if "cables" in frames:
        routes = shapely.from_wkt([wkt or None for wkt in findings.cables["wkt"]])
        frames["cables"] = findings.cables.drop(columns="wkt")
        _write_geojson(mark_synthetic(frames["cables"], record), routes, folder / "cables.geojson")
    for table in build_tables(findings):
        frames[table.name] = table.frame
        write_text(folder / f"{table.name}.tex", to_latex(table, synthetic_warning(record)))
    for name, frame in frames.items():
        write_csv(mark_synthetic(frame, record), folder / f"{name}.csv")
    for name in {*OPTIONAL_DATA, *BUILDERS} - set(frames):
        for suffix in (".csv", ".tex", ".geojson"):
            (folder / f"{name}{suffix}").unlink(missing_ok=True)


def _write_geojson(table: pd.DataFrame, shapes: np.ndarray, path: Path) -> None:
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    features = [
        {"type": "Feature", "geometry": shape and shape.__geo_interface__, "properties": row}
        for row, shape in zip(rows, shapes, strict=True)
    ]
    collection = {"type": "FeatureCollection", "features": features}
    write_text(path, json.dumps(collection, allow_nan=False) + "\n")
