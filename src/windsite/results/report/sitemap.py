"""The data behind the report's interactive map, projected here so that it fetches nothing."""

from collections.abc import Iterable
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from windsite.results.figures.basemap import MAP_COLOURS, Basemap
from windsite.results.figures.maps import branch_segments, study_basemap, with_roles
from windsite.results.labels import count_of, in_order, scheme_colours, with_digits
from windsite.results.site_tables import with_built
from windsite.results.store import Findings


def map_data(findings: Findings) -> dict[str, Any]:
    candidates = findings.candidates.reset_index(drop=True)
    basemap = study_basemap(findings)
    x, y = basemap.project(candidates)
    position = {site: index for index, site in enumerate(candidates["site"])}
    sites = with_built(with_roles(in_order(findings.sites, "scheme")), findings)
    choices: dict[str, Any] = {}
    for row in findings.siting.itertuples():
        chosen = sites[(sites["scheme"] == row.scheme) & (sites["partition"] == row.partition)]
        choices[f"{row.scheme} {row.partition}"] = {
            "roles": {
                role: [position[site] for site in same["site"]]
                for role, same in chosen.groupby("role")
            },
            "empty": [position[site] for site in chosen.loc[chosen["empty"], "site"]],
            "built": {
                position[site.site]: _built(site, findings.own_network)
                for site in chosen.dropna(subset="built_mw").itertuples()
            },
            "summary": (
                f"{row.scheme.upper()}: {count_of(int(row.sites), 'site')}, net capacity factor "
                f"{row.mean_capacity_factor:.1%}, {row.covered_windows:,.0f} of {row.windows:,.0f} "
                f"windows covered ({row.sample}, {row.period}).{_built_in_all(chosen)}"
            ),
        }
    return {
        "bounds": [float(edge) for edge in basemap.bounds],
        "land": _joined(basemap.land),
        "graticule": _joined(basemap.graticule.values()),
        "grid": _grid(findings, basemap) if findings.own_network else None,
        "x": x.round(2).tolist(),
        "y": y.round(2).tolist(),
        "hover": [_hover(site) for site in candidates.itertuples()],
        "choices": choices,
        "colours": MAP_COLOURS | scheme_colours(findings.config),
    }


def _built(site: Any, with_bus: bool) -> str:
    text = f"Built {site.built_mw:,.0f} MW"
    if not site.empty:
        text += f"<br>Delivers {site.energy_gwh:,.0f} GWh, curtailed {site.curtailed_gwh:,.0f} GWh"
    return f"{text}<br>Feeds {escape(str(site.bus), quote=False)}" if with_bus else text


def _built_in_all(chosen: pd.DataFrame) -> str:
    if chosen["built_mw"].isna().all():
        return ""
    built, potential = (with_digits(chosen[c].sum() / 1e3, 3) for c in ("built_mw", "potential_mw"))
    return f" The sized system has {built} of their {potential} GW."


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
