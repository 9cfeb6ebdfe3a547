"""The data behind the report's interactive map, projected here so that it fetches nothing."""

from collections.abc import Iterable, Iterator
from html import escape
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from windsite.results.comparisons import NEGLIGIBLE_MW, main_systems
from windsite.results.figures.basemap import MAP_COLOURS, Basemap
from windsite.results.figures.cables import CABLE_COLOURS, hub_places, shown_cables, width_points
from windsite.results.figures.maps import (
    LEGACY,
    SHARED,
    branch_segments,
    chosen_sites,
    study_basemap,
)
from windsite.results.figures.scenarios import ADDED, KEPT, REMOVED
from windsite.results.figures.style import GREY, year_colours
from windsite.results.formatting import format_number
from windsite.results.labels import (
    PARTITIONS,
    as_gw,
    count_of,
    money_unit,
    partitions_in,
    scheme_colours,
    schemes_in,
    with_digits,
)
from windsite.results.scenarios import (
    BASE,
    SITING,
    cables_of,
    capacity_by_year,
    compared_scenarios,
    lead_siting,
    moves,
)
from windsite.results.store import Findings


def map_data(findings: Findings) -> dict[str, Any]:
    """`views` has a summary and layers of markers for each case, partition and scheme.

    A case is the study itself, a scenario or a year. A layer names its sites by their position in
    `x`, `y` and `hover`, which start with the candidates.
    """
    basemap, candidates = study_basemap(findings), findings.candidates
    derived = [table for table in (findings.scenario_sites, findings.pathway) if len(table)]
    columns = ["site", "country", "lon", "lat"]
    places = pd.concat([candidates, *(table[columns] for table in derived)]).drop_duplicates("site")
    x, y = basemap.project(places)
    position = {site: number for number, site in enumerate(places["site"])}
    colours = MAP_COLOURS | scheme_colours(findings.config)
    views = [*_own_views(findings, colours), *_scenario_views(findings, colours), *_years(findings)]
    return {
        "bounds": [float(edge) for edge in basemap.bounds],
        "land": _joined(basemap.land),
        "graticule": _joined(basemap.graticule.values()),
        "areas": {kind: _joined(rings) for kind, rings in basemap.rings.items()},
        "grid": _grid(findings, basemap) if findings.own_network else None,
        "x": x.round(2).tolist(),
        "y": y.round(2).tolist(),
        "hover": [_hover(site) for site in places.itertuples()],
        "candidates": len(candidates),
        "switches": _switches(findings, views),
        "views": {
            f"{view.case} {view.partition} {view.scheme}": {
                "summary": view.summary,
                **_cables(findings, view, basemap),
                "layers": [layer.as_json(position) for layer in view.layers if len(layer.sites)],
            }
            for view in views
        },
        "colours": colours,
    }


class _Layer(NamedTuple):
    name: str
    colour: str
    sites: pd.DataFrame
    """With `site`, and the `text` to show for it."""
    mw: pd.Series | None
    """None draws crosses in place of discs."""

    def as_json(self, position: dict[str, int]) -> dict[str, Any]:
        return {
            "name": self.name,
            "colour": self.colour,
            "sites": self.sites["site"].map(position).tolist(),
            "text": self.sites["text"].tolist(),
            "mw": None if self.mw is None else self.mw.round().astype(int).tolist(),
        }


class _View(NamedTuple):
    case: str
    label: str
    partition: str
    scheme: str
    summary: str
    layers: list[_Layer]
    """From the bottom up."""


def _discs(name: str, colour: str, sites: pd.DataFrame, mw: pd.Series) -> _Layer:
    """`mw` may hold further sites."""
    sites = sites[mw[sites.index] >= NEGLIGIBLE_MW]
    return _Layer(name, colour, sites, mw[sites.index])


def _switches(findings: Findings, views: list[_View]) -> list[dict[str, Any]]:
    """The map opens on the siting that the report leads with."""
    sitings = pd.DataFrame(views, columns=list(_View._fields))
    lead = lead_siting(findings, sitings[sitings["case"] == BASE])
    labels = {
        "case": {view.case: view.label for view in views},
        "scheme": {scheme: scheme.upper() for scheme in schemes_in(sitings)},
        "partition": {key: PARTITIONS[key] for key in partitions_in(sitings)},
    }
    first = lead.iloc[0].to_dict() | {"case": BASE}
    return [
        {"name": n, "labels": list(own.items()), "first": first[n]} for n, own in labels.items()
    ]


def _own_views(findings: Findings, colours: dict[str, str]) -> Iterator[_View]:
    sites = chosen_sites(findings)
    sites["text"] = [_built(site, findings.own_network) for site in sites.itertuples()]
    for (scheme, partition), own in sites.groupby(SITING):
        is_sized = own["built_mw"].notna().any()
        verb = "Built" if is_sized else "Chosen"
        grows = own[own["shown_mw"] - own["existing_mw"] >= NEGLIGIBLE_MW]
        is_shared, mw = grows["role"] == SHARED, own["shown_mw"]
        layers = [
            _Layer("Chosen, but left empty", GREY, own[own["empty"]], None),
            _discs(f"{verb} by {str(scheme).upper()}", colours[str(scheme)], grows[~is_shared], mw),
            _discs(f"{verb} by every scheme", colours[SHARED], grows[is_shared], mw),
            _discs("Existing", colours[LEGACY], own, own["existing_mw"]),
        ]
        room = as_gw(own["potential_mw"].sum())
        summary = f"{count_of(len(own), 'site')} chosen, with room for {room}."
        systems = main_systems(findings.systems, str(partition))
        for system in systems[systems["scheme"] == scheme].itertuples():
            summary = f"{_summary(system)} {summary}"
        yield _View(BASE, "The study", str(partition), str(scheme), summary, layers)


def _scenario_views(findings: Findings, colours: dict[str, str]) -> Iterator[_View]:
    if findings.scenarios.empty:
        return
    keys = ["scenario", *SITING, "site"]
    moved = moves(findings.scenario_sites, findings.scenarios)[[*keys, "change_mw"]]
    sites = findings.scenario_sites[[*keys, "built_mw", "new_mw"]].merge(moved, "outer")
    sites = sites.fillna(dict.fromkeys(["built_mw", "new_mw", "change_mw"], 0.0))
    sites["text"] = [
        f"Built {site.built_mw:,.0f} MW, {site.change_mw:+,.0f} MW against the study"
        for site in sites.itertuples()
    ]
    for system in compared_scenarios(findings).itertuples():
        case = [system.scenario, system.scheme, system.partition]
        own = sites[sites[keys[:3]].eq(case).all(axis=1)]
        mw, change = own["built_mw"], own["change_mw"]
        layers = [
            _discs("Less than in the study", REMOVED, own[change <= -NEGLIGIBLE_MW], mw - change),
            _discs("More than in the study", ADDED, own[change >= NEGLIGIBLE_MW], mw),
            _discs("As in the study", KEPT, own, mw - change.clip(lower=0)),
        ]
        summary = _summary(system)
        if pd.notna(system.difference_percent):
            summary += f" That is {system.difference_percent:+.2f}% against the study."
        name = str(system.scenario)
        yield _View(
            f"scenario {name}", name, str(system.partition), str(system.scheme), summary, layers
        )


def _years(findings: Findings) -> Iterator[_View]:
    costs, pathway = findings.pathway_costs, findings.pathway
    colours = year_colours(sorted(costs["year"].unique()))
    for system in costs.itertuples():
        years = [year for year in colours if year <= system.year]
        same = pathway[SITING].eq([system.scheme, system.partition]).all(axis=1)
        sites = capacity_by_year(pathway[same & (pathway["year"] <= system.year)], years)
        sites["text"] = [f"Built {mw:,.0f} MW by {system.year}" for mw in sites[str(system.year)]]
        added = sites[["existing", *map(str, years)]].diff(axis=1) >= NEGLIGIBLE_MW
        layers = [
            _discs(f"Added by {year}", colours[year], sites[added[str(year)]], sites[str(year)])
            for year in reversed(years)
        ]
        layers.append(_discs("Existing", MAP_COLOURS[LEGACY], sites, sites["existing"]))
        label, siting = str(system.year), (str(system.partition), str(system.scheme))
        yield _View(f"year {label}", label, *siting, _summary(system), layers)


def _summary(system: Any) -> str:
    divisor, unit = money_unit(system.objective_meur)
    return (
        f"{system.scheme.upper()} has {as_gw(1e3 * system.offshore_gw)} of offshore wind, "
        f"{as_gw(1e3 * system.new_offshore_gw)} of it new. The system costs "
        f"{with_digits(system.objective_meur / divisor, 4)} {unit} over {system.period}."
    )


def _built(site: Any, with_bus: bool) -> str:
    if pd.isna(site.built_mw):
        return ""
    lines = [f"Built {site.built_mw:,.0f} MW"]
    if not site.empty:
        lines.append(
            f"Delivers {site.energy_gwh:,.0f} GWh, curtailed {site.curtailed_gwh:,.0f} GWh"
        )
    if pd.notna(price := getattr(site, "capture_price_eur_per_mwh", None)):
        profit = format_number(site.profit_meur, 1)
        lines.append(f"Captures {price:,.0f} EUR/MWh, profit {profit} M EUR")
    if with_bus:
        lines.append(f"Feeds {escape(str(site.bus), quote=False)}")
    return "<br>".join(lines)


def _cables(findings: Findings, view: _View, basemap: Basemap) -> dict[str, Any]:
    """A trace has one width, so cables of about the same MW share one."""
    cases = [view.case]
    if view.case.startswith("year "):
        cases = [case for case in findings.derived_cables["case"] if "year " <= case <= view.case]
    shown = shown_cables(cables_of(findings, cases, view.scheme, view.partition), basemap)
    shown["pixels"] = (3 * width_points(shown["built_mw"].astype(float))).round().clip(lower=1) / 2
    hubs = hub_places(shown).round(1)
    names = [f"Hub {escape(str(name), quote=False)}" for name in hubs.index]
    return {
        "cables": [
            {"name": label, "colour": CABLE_COLOURS[str(label)], "pixels": pixels}
            | _joined(own["line"])
            for (label, pixels), own in shown.groupby(["label", "pixels"])
        ],
        "hubs": hubs.to_dict("list") | {"hovertext": names},
    }


def _grid(findings: Findings, basemap: Basemap) -> dict[str, Any]:
    buses = findings.buses.dropna(subset=["lon", "lat"])
    x, y = basemap.project(buses)
    names = [f"Bus {escape(str(name), quote=False)}" for name in buses["bus"]]
    return {
        "lines": _joined(branch_segments(findings.links, buses, basemap)),
        "buses": {"x": x.round(1).tolist(), "y": y.round(1).tolist(), "hovertext": names},
    }


def _hover(site: Any) -> str:
    """Plotly reads tags in hover text, and turns entities back into characters."""
    name, country = (escape(str(text), quote=False) for text in (site.site, site.country))
    lines = [
        f"<b>{name}</b> ({country})",
        f"{abs(site.lat):.2f}°{'NS'[site.lat < 0]}, {abs(site.lon):.2f}°{'EW'[site.lon < 0]}",
    ]
    if pd.isna(site.potential_mw):  # it is a candidate only in a scenario or a later year
        return "<br>".join(lines)
    lines += [
        f"Capacity factor {site.mean_capacity_factor:.1%} before modelled wakes",
        f"Potential {site.potential_mw:,.0f} MW",
    ]
    if pd.notna(getattr(site, "depth_m", None)) and pd.notna(site.landfall_km):
        lines.append(f"{site.depth_m:,.0f} m deep, {site.landfall_km:,.0f} km from landfall")
    if pd.notna(getattr(site, "lcoe_eur_per_mwh", None)):
        lines.append(f"{site.capex_eur_per_kw:,.0f} EUR/kW, {site.lcoe_eur_per_mwh:,.0f} EUR/MWh")
    if site.legacy:
        lines.append(f"Existing farms {site.legacy_mw:,.0f} MW")
    return "<br>".join(lines)


def _joined(lines: Iterable[np.ndarray]) -> dict[str, list[float | None]]:
    """One trace for many lines, parted by nulls."""
    points = [point for line in lines for point in (*line.round(1).tolist(), (None, None))]
    return {"x": [x for x, _ in points], "y": [y for _, y in points]}
