"""The offshore cables of one solved network, and what its grid costs and gives each country."""

import pandas as pd
import pypsa
import shapely

from windsite.network.offshore_grid import GRID_KEY
from windsite.network.topology import existing_rating
from windsite.results.comparisons import NEGLIGIBLE_MW
from windsite.results.store import CABLE_COLUMNS
from windsite.results.summary import MILLION
from windsite.sites.options import TOPOLOGIES

ROUTE_DECIMALS = 4  # about 10 m


def cable_table(
    network: pypsa.Network, sites: pd.DataFrame, built: pd.DataFrame, hub_cables: pd.DataFrame
) -> pd.DataFrame:
    """Every cable that holds capacity. `sites` has each site beside the connection that it took.

    Capacity and energy are measured where the power enters the cable.
    """
    table = pd.concat([_export_cables(sites, built), _hub_cables(network, hub_cables)])
    table = table[(table["built_mw"] >= NEGLIGIBLE_MW) & table["sea_km"].notna()]
    hours = network.snapshot_weightings["generators"].sum()
    # A connection to a hub, or between two, has no landing.
    hubs = hub_cables.drop_duplicates("hub").set_index("hub")["country"]
    table = table.assign(
        to=table["landing"].mask(table["landing"] == "", table["bus"]),
        to_country=table["bus"].map(hubs).fillna(table["landing_country"]),
        ends_at_hub=table["bus"].isin(hubs.index),
        cost_meur_per_year=table["new_mw"] * table["eur_per_mw_year"] / MILLION,
        utilisation=1e3 * table["carried_gwh"] / (table["built_mw"] * hours),
        wkt=[_route(*legs) for legs in zip(table["sea_route"], table["land_route"], strict=True)],
    )
    return table[CABLE_COLUMNS.split()[3:]].reset_index(drop=True)


def _export_cables(sites: pd.DataFrame, built: pd.DataFrame) -> pd.DataFrame:
    own = sites.loc[built["site"]].reset_index(names="from")
    return own.assign(
        kind="export",
        built_mw=built["built_mw"].to_numpy(),
        new_mw=built["new_mw"].to_numpy(),
        from_country=own["country"],
        # A flat or a stated cost does not say what the cable's part is.
        eur_per_mw_year=own["connection_eur_per_mw_year"].where(own["turbine_eur_per_mw_year"] > 0),
        carried_gwh=built["energy_gwh"].to_numpy() / own["cable_efficiency"],
        reverse_gwh=0.0,
    )


def _hub_cables(network: pypsa.Network, candidates: pd.DataFrame) -> pd.DataFrame | None:
    own = candidates[candidates.index.isin(network.links.index)]
    if own.empty:
        return None
    hours, flows = network.snapshot_weightings["generators"], network.links_t["p0"]
    there, back = (
        hours.to_numpy() @ flows.reindex(columns=names, fill_value=0.0).to_numpy() / 1e3
        for names in (own.index, own.index + " reverse")
    )
    built_mw = network.links.loc[own.index, "p_nom_opt"]
    return own.assign(
        kind="hub",
        **{"from": own["hub"]},
        built_mw=built_mw,
        new_mw=built_mw - existing_rating(network, "Link")[own.index],
        current="DC",
        from_country=own["country"],
        carried_gwh=there + back,
        reverse_gwh=back,
    )


def _route(*legs: str) -> str:
    """The sea leg and the land leg as one line, or "" where neither is known."""
    points = shapely.get_coordinates(shapely.from_wkt([leg for leg in legs if leg]))
    if len(points) < 2:
        return ""
    return str(shapely.to_wkt(shapely.linestrings(points), ROUTE_DECIMALS))


def grid_tables(network: pypsa.Network, objective_meur: float) -> dict[str, pd.DataFrame]:
    """This system's `grid_costs` and `grid_gains`, where it had a choice of connections."""
    if not (record := network.meta.get(GRID_KEY)):
        return {}
    before = pd.Series(record["before_rounding_eur"]).reindex(TOPOLOGIES) / MILLION
    costs = before.add_suffix("_meur").to_dict() | {
        "objective_meur": objective_meur,
        "rounding_meur": objective_meur - before.dropna().iloc[-1],
        "saving_meur": before["home"] - objective_meur,
    }
    if "gains_eur" not in record:
        return {"grid_costs": pd.DataFrame([costs])}
    gains = pd.DataFrame.from_dict(record["gains_eur"], orient="index") / MILLION
    gains = gains.assign(total=gains.sum(axis=1)).add_suffix("_meur").reset_index(names="country")
    return {"grid_costs": pd.DataFrame([costs]), "grid_gains": gains}
