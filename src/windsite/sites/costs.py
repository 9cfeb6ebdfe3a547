"""What a MW of new wind costs at each site: turbines, foundations and the connection."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windsite.common.notes import note
from windsite.costs import EUR_PER_MW_IN_MEUR_PER_GW, Costs
from windsite.errors import InputError
from windsite.sites.options import CONNECTION_COLUMNS, OFFSHORE, Connections, Options, Sites

PARTS = ("turbine", "foundation", "connection")
PART_COLUMNS = [f"{part}_eur_per_mw_year" for part in PARTS]
PLANT_DEPTH_M = 20
_PLAUSIBLE_CAPEX = (100, 50_000)  # beyond these, the unit is another
_REMEDIES = {
    "depth_m": "Add that column to your table of sites, or name a file in inputs.bathymetry",
    "landfall_km": (
        "The outlines give its country no land of screening.landfall_min_km2. Lower that, give "
        "inputs.outlines, or add that column to your table of sites"
    ),
}


def priced_options(
    candidates: pd.DataFrame,
    costs: Costs,
    site_costs: str,
    discount_rate: float,
    connections: pd.DataFrame | None = None,
) -> Options:
    """The candidates and their `connections` (see `site_connections`), each with its cost.

    By default a candidate has one straight connection, to its `bus` or else its `country`, with
    its `landfall_km` at sea and any `land_km` on land. `site_costs` is "flat" or "by_site", which
    needs `depth_m` and `landfall_km`. A column `capex_eur_per_kw` replaces the whole investment.
    """
    if connections is None:
        connections = _only_connections(candidates)
    rows = _with_cable_lengths(connections.reset_index(drop=True), costs)
    known = candidates.reindex(columns=["depth_m", "capex_eur_per_kw"]).loc[rows["site"]]
    known = known.set_axis(rows.index).join(rows[["sea_km", "land_km"]])
    known = known.astype(float).where(lambda values: values >= 0).assign(site=rows["site"])
    if site_costs == "flat":
        if known["capex_eur_per_kw"].notna().any():
            note("Your sites' capex_eur_per_kw is not used: that needs model.site_costs: by_site.")
        priced = _flat(known, costs, discount_rate)
    else:
        _check_cost_columns(candidates)
        priced = _by_site(known, costs, discount_rate)
        priced = _with_stated_capex(priced, known, costs, discount_rate)
    rows = rows.assign(**known[["sea_km", "land_km"]], **priced)
    plant = rows.drop_duplicates("site").set_index("site")[priced.columns]
    sites = candidates.assign(
        existing_eur_per_mw_year=costs.fixed_eur_per_mw_year(OFFSHORE),
        marginal_eur_per_mwh=costs.vom_eur_per_mwh(OFFSHORE),
        **plant,
    )
    sites = sites.drop(columns=list(CONNECTION_COLUMNS), errors="ignore")
    return Options(Sites(sites), Connections(rows))


def with_hubs(
    options: Options, joins: pd.DataFrame, cables: pd.DataFrame, costs: Costs, rate: float
) -> Options:
    """Add the sites' connections to hubs, and the hubs' cables, from `windsite.sites.hubs`.

    A farm pays for its AC cable to the hub and for the converter at sea that its output needs.
    A cable to the shore pays for the converter on land. Power that only passes a hub needs neither.
    """
    station, at_sea = "offshore_dc_station", costs["offshore_dc_station", "sea_share"]
    converter = costs[station, "efficiency"] ** 0.5

    def yearly(amounts: dict[str, pd.Series]) -> pd.Series:
        return sum(costs.new_eur_per_mw_year(part, rate) * n for part, n in amounts.items())

    joins, cables = (_with_cable_lengths(rows, costs) for rows in (joins, cables))
    ac_cable, dc_cable = "offshore_ac_sea_cable", "offshore_dc_sea_cable"
    amounts = {station: at_sea, ac_cable: joins["sea_km"]}
    joins = joins.assign(
        current="AC",
        connection_eur_per_mw_year=yearly(amounts),
        connection_capex_eur_per_kw=sum(costs[part, "capex"] * n for part, n in amounts.items()),
        cable_efficiency=converter * costs[ac_cable, "efficiency"] ** (joins["sea_km"] / 1000),
    )
    lands, length_km = cables["landing_country"] != "", cables["sea_km"] + cables["land_km"]
    amounts = {
        station: (1 - at_sea) * lands,
        dc_cable: cables["sea_km"],
        "offshore_dc_land_cable": cables["land_km"],
    }
    cables = cables.assign(
        eur_per_mw_year=yearly(amounts),
        efficiency=converter**lands * costs[dc_cable, "efficiency"] ** (length_km / 1000),
        lifetime_years=costs[dc_cable, "lifetime"],
    )
    connections = pd.concat([options.connections.table, joins])
    return Options(options.sites, Connections(connections), cables)


def _with_cable_lengths(rows: pd.DataFrame, costs: Costs) -> pd.DataFrame:
    """Straight lines are made longer, and a cable that ends on the coast goes on to the grid."""
    factor = np.where(rows["is_routed"], 1, costs["offshore_route", "length_factor"])
    land_km = (rows["land_km"] * factor).fillna(costs["offshore_route", "land_length"])
    return rows.assign(sea_km=rows["sea_km"] * factor, land_km=land_km)


def _only_connections(candidates: pd.DataFrame) -> pd.DataFrame:
    places = candidates.reindex(columns=["landfall_lon", "landfall_lat", "landfall_km", "land_km"])
    return places.astype(float).assign(
        site=candidates.index,
        bus=candidates["bus" if "bus" in candidates else "country"],
        sea_km=lambda table: table["landfall_km"],
        is_routed=False,
    )


def _check_cost_columns(sites: pd.DataFrame) -> None:
    """Raise unless every site can be priced by itself."""
    known = sites.reindex(columns=[*_REMEDIES, "capex_eur_per_kw"]).astype(float)
    stated = known["capex_eur_per_kw"].notna()
    for column, remedy in _REMEDIES.items():
        if len(missing := known.index[~(known[column] >= 0) & ~stated]):
            raise InputError(
                f"model.site_costs is by_site, but {len(missing)} sites have no {column} of 0 or "
                f"more, such as '{missing[0]}'. {remedy}."
            )
    if len(
        odd := known["capex_eur_per_kw"][
            stated & ~known["capex_eur_per_kw"].between(*_PLAUSIBLE_CAPEX)
        ]
    ):
        raise InputError(
            f"The site '{odd.index[0]}' has a capex_eur_per_kw of {odd.iloc[0]:g}, outside "
            f"{_PLAUSIBLE_CAPEX[0]} to {_PLAUSIBLE_CAPEX[1]:,}. Give it in EUR per kW."
        )


def _flat(sites: pd.DataFrame, costs: Costs, rate: float) -> pd.DataFrame:
    """The flat cost includes the site's first sea cable and the usual length on land. Only longer
    cables cost more."""
    first_km = sites.groupby("site")["sea_km"].transform("first")
    extra_km = {
        "offshore_ac_sea_cable": (sites["sea_km"] - first_km).fillna(0).clip(lower=0),
        "offshore_ac_land_cable": (sites["land_km"] - costs["offshore_route", "land_length"]).clip(
            lower=0
        ),
    }.items()
    columns = {
        "plant_eur_per_mw_year": costs.new_eur_per_mw_year("offshore", rate),
        "plant_capex_eur_per_kw": costs["offshore", "capex"],
        "foundation": _foundation(sites["depth_m"].to_numpy(), costs)[0],
        "connection_eur_per_mw_year": sum(
            costs.new_eur_per_mw_year(cable, rate) * km for cable, km in extra_km
        ),
        "connection_capex_eur_per_kw": sum(costs[cable, "capex"] * km for cable, km in extra_km),
    }
    return pd.DataFrame(columns, sites.index)


def _by_site(sites: pd.DataFrame, costs: Costs, rate: float) -> pd.DataFrame:
    foundation, foundation_capex = _foundation(sites["depth_m"].to_numpy(), costs)
    turbine_capex = _turbine_capex(costs)
    turbine = _farm_eur_per_mw_year(turbine_capex, costs, rate)
    farm = _farm_eur_per_mw_year(turbine_capex + foundation_capex, costs, rate)
    ac, dc = (_connection(kind, sites, costs, rate) for kind in ("ac", "dc"))
    # Cheaper means per MW that arrives, so that losses count.
    by_ac = (farm + ac["yearly"]) * dc["efficiency"] <= (farm + dc["yearly"]) * ac["efficiency"]
    link = ac.where(by_ac, dc, axis=0)
    columns = {
        "plant_eur_per_mw_year": farm,
        "plant_capex_eur_per_kw": turbine_capex + foundation_capex,
        "turbine_eur_per_mw_year": turbine,
        "foundation_eur_per_mw_year": farm - turbine,
        "foundation": foundation,
        "connection_eur_per_mw_year": link["yearly"],
        "connection_capex_eur_per_kw": link["capex"],
        "current": np.where(sites["sea_km"].isna(), "", np.where(by_ac, "AC", "DC")),
        "cable_efficiency": link["efficiency"],
    }
    return pd.DataFrame(columns, sites.index)


def _turbine_capex(costs: Costs) -> float:
    """A user's `offshore capex` is read as technology-data means it: the plant, with no cable."""
    plant, turbine = ("offshore", "capex"), ("offshore_turbine", "capex")
    bundled = Costs.build(planning_year=costs.planning_year)
    if costs[plant] == bundled[plant]:
        return costs[turbine]
    if costs[turbine] != bundled[turbine]:
        note(
            "Your offshore capex is not used by site: your offshore_turbine capex takes its place."
        )
        return costs[turbine]
    foundation = float(_foundation(np.array(PLANT_DEPTH_M), costs)[1])
    if costs[plant] < foundation:
        raise InputError(
            f"The offshore capex of {costs[plant]:g} EUR/kW is less than a foundation's "
            f"{foundation:g}. Check its unit, or set offshore_turbine capex instead."
        )
    note(
        f"Your offshore capex of {costs[plant]:,.0f} EUR/kW is taken for turbines and foundations "
        f"in {PLANT_DEPTH_M} m of water. Deeper water and the connection come on top."
    )
    return costs[plant] - foundation


def _farm_eur_per_mw_year(capex_eur_per_kw: ArrayLike, costs: Costs, rate: float) -> np.ndarray:
    """With the lifetime and the fixed costs of the row `offshore`."""
    years = costs["offshore", "lifetime"]
    annuity = rate / (1 - (1 + rate) ** -years) if rate else 1 / years
    investment = np.asarray(capex_eur_per_kw, float) * EUR_PER_MW_IN_MEUR_PER_GW
    return investment * annuity + costs.fixed_eur_per_mw_year("offshore")


def _foundation(depth_m: np.ndarray, costs: Costs) -> tuple[np.ndarray, np.ndarray]:
    """The cheaper kind that the depth allows, and its EUR per kW."""
    fixed, floating = (
        costs[kind, "capex"] + costs[kind, "capex_per_depth"] * depth_m
        for kind in ("offshore_fixed", "offshore_floating")
    )
    is_fixed = (depth_m <= costs["offshore_fixed", "max_depth"]) & (fixed <= floating)
    kind = np.where(depth_m >= 0, np.where(is_fixed, "fixed", "floating"), "")
    return kind, np.where(is_fixed, fixed, floating)


def _connection(kind: str, sites: pd.DataFrame, costs: Costs, rate: float) -> pd.DataFrame:
    sea_km, land_km = sites["sea_km"], sites["land_km"]
    station, sea, land = (f"offshore_{kind}_{p}" for p in ("station", "sea_cable", "land_cable"))
    amounts = {station: 1.0, sea: sea_km, land: land_km}
    per_1000_km = costs[sea, "efficiency"]
    columns = {
        "capex": sum(costs[part, "capex"] * amount for part, amount in amounts.items()),
        "yearly": sum(costs.new_eur_per_mw_year(part, rate) * n for part, n in amounts.items()),
        "efficiency": costs[station, "efficiency"] * per_1000_km ** ((sea_km + land_km) / 1000),
    }
    return pd.DataFrame(columns, sites.index)


def _with_stated_capex(
    priced: pd.DataFrame, sites: pd.DataFrame, costs: Costs, rate: float
) -> pd.DataFrame:
    """A stated investment counts as plant in full, and is paid off like the flat one."""
    capex = sites["capex_eur_per_kw"].dropna()
    priced.loc[capex.index, ["turbine_eur_per_mw_year", "foundation_eur_per_mw_year"]] = np.nan
    priced.loc[capex.index, ["connection_eur_per_mw_year", "connection_capex_eur_per_kw"]] = 0.0
    priced.loc[capex.index, "plant_capex_eur_per_kw"] = capex
    priced.loc[capex.index, "plant_eur_per_mw_year"] = _farm_eur_per_mw_year(capex, costs, rate)
    if len(lossless := sites["site"][priced["cable_efficiency"].isna()].to_list()):
        note(
            f"{len(lossless)} sites have no landfall and so no cable loss, such as '{lossless[0]}'."
        )
    return priced.fillna({"cable_efficiency": 1.0})
