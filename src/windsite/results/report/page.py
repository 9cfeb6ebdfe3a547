"""Assemble the report from the findings and the figures already drawn."""

import base64
import io
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from importlib import resources
from pathlib import Path
from typing import Any

import yaml
from jinja2 import Environment, PackageLoader, StrictUndefined
from PIL import Image
from plotly.offline import get_plotlyjs

from windsite.common.files import write_text
from windsite.results import labels
from windsite.results.export import build_tables
from windsite.results.figures.draw import Entry, read_index, unreadable
from windsite.results.report.answer import answer
from windsite.results.report.sitemap import map_data
from windsite.results.store import Findings

IMAGE_WIDTH_PIXELS = 1600
MAP = "sites"
SECTIONS = {
    "decision": ("What is built", ["targets"]),
    "pathway": ("Pathway", ["pathway_costs", "pathway_targets"]),
    MAP: ("Map", []),
    "scenarios": ("Scenarios", ["scenarios", "sites_in_every_scenario"]),
    "grid": ("Offshore grid", ["grid_costs", "cable_totals", "grid_gains"]),
    "ranges": ("Room for choice", ["ranges"]),
    "cost": (
        "Costs and prices",
        ["system_costs", "prices", "offshore_costs", "system_design", "breakdown"],
    ),
    "why": ("Why these sites", ["site_profits", "why_sites"]),
    "wakes": ("Wakes", ["wake_transfers"]),
    "weather": ("Other weather", ["held_out"]),
    "siting": ("The schemes", ["coverage", "site_use"]),
    "inputs": ("Inputs", ["site_counts"]),
    "paper": ("Beside the paper", ["paper_comparison"]),
}
"""The title and the tables of each. Figures name their section in the index."""
BUILT_IN_SETTINGS = {
    "inputs": "load onshore pv runoff capacities hydro_plants links",
    "model": "build co2_price_eur_per_t ramps_per battery_cyclic battery_charge_ratio "
    "reservoir_inflow reservoir_default_hours phs_default_hours link_losses link_max_factor",
}


def write_report(
    findings: Findings, figures_folder: str | Path, path: str | Path, threads: int = 1
) -> None:
    environment = Environment(
        loader=PackageLoader("windsite.results.report", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    assets = resources.files("windsite.results.report") / "assets"
    page = environment.get_template("report.html").render(
        config=findings.config,
        record=findings.record,
        scope=_scope(findings),
        warning=labels.synthetic_warning(findings.record),
        answer=answer(findings),
        schemes={s: labels.SCHEME_MEANINGS[s] for s in labels.schemes_in(findings.siting)},
        map=map_data(findings),
        sections=_sections(findings, Path(figures_folder), threads),
        settings=yaml.safe_dump(_settings(findings), sort_keys=False, allow_unicode=True),
        stylesheet=(assets / "report.css").read_text(encoding="utf-8"),
        script=(assets / "sitemap.js").read_text(encoding="utf-8"),
        plotly=get_plotlyjs(),
    )
    write_text(path, page)


def _settings(findings: Findings) -> dict[str, Any]:
    """With a user's network, those of the built-in system have no effect, and would mislead."""
    settings = dict(findings.config)
    for section, keys in BUILT_IN_SETTINGS.items() if findings.own_network else ():
        given = settings.get(section, {})
        settings[section] = {key: value for key, value in given.items() if key not in keys.split()}
    return settings


def _scope(findings: Findings) -> str:
    config = findings.config
    countries = ", ".join(config.get("countries") or findings.buses["country"].unique())
    if not findings.own_network:
        steps = f"in steps of {config['step_hours']} h"
        return f"Weather: {config['period']}, {steps}. Countries: {countries}."
    network = config["inputs"]["network"]
    name = Path(network["path"] if isinstance(network, dict) else network).name
    periods = labels.join_words(labels.periods_in(findings.siting))
    return (
        f"The power system is that of {name}, with its own snapshots, costs and constraints: "
        f"{len(findings.buses):,} electric buses and {len(findings.links):,} lines and links. "
        f"Weather: {periods}. Countries: {countries}."
    )


def _sections(findings: Findings, folder: Path, threads: int) -> list[dict[str, Any]]:
    with ThreadPoolExecutor(threads) as pool:
        figures = list(pool.map(lambda entry: _figure(entry, folder), read_index(folder)))
    tables = {table.name: table for table in build_tables(findings)}
    sections = [
        {
            "id": key,
            "title": title,
            "figures": [figure for figure in figures if figure["section"] == key],
            "tables": [tables[name] for name in names if name in tables],
        }
        for key, (title, names) in SECTIONS.items()
    ]
    return [
        section
        for section in sections
        if section["figures"] or section["tables"] or section["id"] == MAP
    ]


def _figure(entry: Entry, folder: Path) -> dict[str, Any]:
    """At screen resolution, a figure takes a fraction of its size in print."""
    path = folder / f"{entry.name}.png"
    try:
        with Image.open(path) as original:
            image = original.convert("RGB")
    except OSError as error:
        raise unreadable(path, error) from error
    image.thumbnail((IMAGE_WIDTH_PIXELS, 4 * IMAGE_WIDTH_PIXELS), Image.Resampling.LANCZOS)
    packed = io.BytesIO()
    image.save(packed, "WEBP", quality=85, method=2)
    source = f"data:image/webp;base64,{base64.b64encode(packed.getvalue()).decode()}"
    return asdict(entry) | {"source": source, "width": image.width, "height": image.height}
