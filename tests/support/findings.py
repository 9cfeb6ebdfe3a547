"""Made-up findings of any shape, with numbers simple enough to check by hand."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from windsite.common.period import Period
from windsite.io.stamped import Record
from windsite.results.scenarios import with_pathway, with_scenarios
from windsite.results.store import CABLE_COLUMNS, SITE_VALUE_COLUMNS, Findings

HOSTILE = '=1+1 <img src=x onerror="window.hacked=1"></script><b>$\\bad{$ & 50% #_^~ %{x} Ærø'
SEAS = {"GB": (1.5, 54.5), "DK": (6.5, 56.0), "NL": (3.5, 53.25)}
BUSES = {"GB": (-1.8, 53.0), "DK": (9.3, 56.0), "NL": (5.5, 52.2)}
MEUR_PER_HOUR = {"prod": 1.00, "comp": 1.02, "cost": 0.95}
BOUND_MEUR_PER_HOUR = 0.94
COVERED_SHARE = {"prod": 0.75, "comp": 0.875, "cost": 0.8125}
TECHNOLOGIES = {  # unit, capacity, TWh per 1,000 hours, shares of the objective as CAPEX and OPEX
    "offshore": ("GW", 20.0, 9.0, 0.55, 0.0),
    "nuclear": ("GW", 5.0, 4.0, 0.0, 0.05),
    "OCGT": ("GW", 30.0, 0.5, 0.15, 0.02),
    "CCGT": ("GW", 8.0, 2.0, 0.05, 0.12),
    "battery_power": ("GW", 0.5, 0.01, 0.004, 0.0),
    "battery_energy": ("GWh", 2.0, np.nan, 0.006, 0.0),
    "AC": ("TWkm", 1.0, 1.5, 0.02, 0.0),
    "DC": ("TWkm", 2.0, 2.5, 0.03, 0.0),
}
CASE = ["scheme", "partition", "period", "capex_factor"]


def make_findings(
    schemes=("prod", "comp", "cost"),
    partitions=("europe", "country"),
    periods=("2017-01-01..2017-01-04",),
    capex_factors=(1.0,),
    seas=SEAS,
    side=4,
    step_hours=3,
    synthetic=("weather",),
    experiments=False,
):
    """COST is chosen on the first period. `experiments` adds held-out years and the sweep."""
    period = Period.parse(list(periods))
    candidates = _candidates(seas, side)
    sites = _sites(candidates, schemes, partitions)
    series = _series(sites, period.times(step_hours), list(seas), schemes, partitions)
    systems = _systems(schemes, partitions, periods, capex_factors)
    findings = Findings(
        config={
            "name": "fixture",
            "countries": list(seas),
            "period": str(period),
            "step_hours": step_hours,
            "report": {"compare_with_paper": False, "colours": {}},
        },
        record=Record(notes=["Filled 2 hours of load in GB."], synthetic=list(synthetic)),
        candidates=candidates,
        counts=pd.DataFrame(
            {"country": list(seas), "target_gw": 5.0, "candidates": side**2, "legacy_sites": 1}
        ).assign(sites_for_target=side, sites=side),
        buses=pd.DataFrame(
            [(name, *BUSES.get(name, (np.nan, np.nan))) for name in seas],
            columns=["country", "lon", "lat"],
        ).assign(mean_load_mw=10_000.0, peak_load_mw=12_000.0),
        links=pd.DataFrame(
            [
                ("GB", "NL", "DC", 1000.0, 500.0),
                ("DK", "NL", "AC", 700.0, 490.0),
                ("DK", "GB", "DC", 0.0, 790.0),
            ],
            columns=["bus0", "bus1", "carrier", "capacity_mw", "length_km"],
        ).loc[lambda links: links.bus0.isin(list(seas)) & links.bus1.isin(list(seas))],
        siting=_siting(sites, series.sizes["time"], str(period)),
        sites=sites,
        series=series,
        systems=systems,
        technologies=_technologies(systems),
        validation=_validation(schemes, partitions),
        sensitivity=_sensitivity(partitions),
    )
    findings.links = findings.links.reset_index(drop=True)
    findings.built = _built(sites, systems)
    return findings if experiments else without(findings, "validation", "sensitivity")


def full_findings(**changes):
    """A study with every table filled."""
    periods = ("2017-01", "2018-01", "2017-01+2018-01")
    shape = {"periods": periods, "capex_factors": (0.5, 1.0), "experiments": True}
    findings = with_site_economics(make_findings(**shape | changes))
    return with_derived_studies(with_grid(with_planning(findings)))


def with_site_economics(findings):
    """A country's site 1 is shallow, and the others float. Sites from 6 on have more wind."""
    number = findings.candidates.groupby("country").cumcount()
    foundation = np.where(number == 1, 10.0, 50.0)
    candidates = findings.candidates.assign(
        depth_m=2 * foundation,
        landfall_km=40.0,
        foundation=np.where(number == 1, "fixed", "floating"),
        capex_eur_per_kw=2250 + 25 * foundation,
        lcoe_eur_per_mwh=40.0,
        turbine_eur_per_kw_year=100.0,
        foundation_eur_per_kw_year=foundation,
        connection_eur_per_kw_year=40.0,
        cost_eur_per_kw_year=140 + foundation,
    )
    built = findings.built.assign(wake_loss=0.14, wake_loss_as_built=0.12)
    single = findings.systems[
        (findings.systems.capex_factor == 1)
        & ~findings.systems.period.str.contains("+", regex=False)
    ]
    cheapest = single.sort_values("objective_meur").drop_duplicates(["partition", "period"])
    hours = np.where(number >= 6, 5000.0, 4000.0)
    values = cheapest[CASE].merge(
        candidates[["site", "cost_eur_per_kw_year"]].assign(
            value_eur_per_kw_year=0.045 * hours - 23, full_load_hours=hours
        ),
        how="cross",
    )
    values = values.merge(built[[*CASE, "site", "built_mw"]], how="left")
    values = values.assign(
        chosen=values.built_mw.notna(),
        built_mw=values.built_mw.fillna(0),
        wake_damage_eur_per_kw_year=2.0,
        wake_loss_eur_per_kw_year=20.0,
        cable_loss_eur_per_kw_year=3.0,
        connection_eur_per_kw_year=40.0,
    ).reindex(columns=SITE_VALUE_COLUMNS.split())
    return replace(findings, candidates=candidates, built=built, site_values=values)


def with_own_network(findings):
    """Two buses in each country, and carriers that windsite has never heard of."""
    buses = findings.buses
    second = buses.assign(lon=buses.lon + 1, lat=buses.lat - 1, bus=buses.bus + " 2")
    inland = pd.DataFrame({"bus0": buses.bus, "bus1": second.bus, "carrier": "AC"})
    carriers = {"OCGT": "tidal stream", "CCGT": "lignite", "nuclear": "onwind"}
    return replace(
        findings,
        config=findings.config
        | {"inputs": {"network": "grids/base_s_6.nc"}, "model": {"link_losses": False}},
        buses=pd.concat([buses, second], ignore_index=True),
        links=pd.concat([findings.links, inland.assign(capacity_mw=3000.0, length_km=130.0)]),
        technologies=findings.technologies.drop(columns="group").replace(carriers),
    )


def without(findings, *tables):
    tables = {*tables, "built", "site_values"} if "systems" in tables else tables
    blank = {name: pd.DataFrame(columns=getattr(findings, name).columns) for name in tables}
    return replace(findings, **blank)


def with_hostile_names(findings):
    """The study, its first country, its sites, a note and a synthetic input get a nasty name."""
    first = findings.counts.country.iloc[0]
    tables = {
        name: table.replace({first: HOSTILE})
        for name, table in vars(findings).items()
        if isinstance(table, pd.DataFrame)
    }
    for table in tables.values():
        if "site" in table:
            table["site"] = HOSTILE + table.site
        if "scenario" in table:
            table["scenario"] = table.scenario.replace("no shelf", HOSTILE)
    countries = [HOSTILE, *findings.series.country.values[1:]]
    return replace(
        findings,
        config=findings.config | {"name": HOSTILE},
        record=Record(notes=[HOSTILE], synthetic=[HOSTILE], checksums={HOSTILE: "0" * 64}),
        series=findings.series.assign_coords(country=countries),
        **tables,
    )


def _candidates(seas, side):
    rows = [
        (f"{country}-{n}", lon + n % side / 4, lat + n // side / 4, country, n == 0)
        for country, (lon, lat) in seas.items()
        for n in range(side**2)
    ]
    frame = pd.DataFrame(rows, columns=["site", "lon", "lat", "country", "legacy"])
    return frame.assign(
        lon=(frame.lon + 180) % 360 - 180,
        legacy_mw=frame.legacy * 400.0,
        potential_mw=1300.0,
        mean_capacity_factor=np.linspace(0.35, 0.55, len(frame)),
    )


def _sites(candidates, schemes, partitions):
    """In each country: the legacy site, one that all schemes share, and some of a scheme's own."""
    number = candidates.groupby("country").cumcount()
    side = round((number.max() + 1) ** 0.5)
    chosen = []
    for (index, scheme), partition in product(enumerate(schemes), partitions):
        first = 2 + (index + (partition == "country")) * (side - 2)
        rows = candidates[(number < 2) | number.between(first, first + side - 3)]
        chosen.append(rows.assign(scheme=scheme, partition=partition))
    columns = ["scheme", "partition", *candidates.columns.drop("legacy_mw")]
    return pd.concat(chosen, ignore_index=True)[columns]


def _built(sites, systems):
    """In each country the shared site is full, and PROD leaves its last one empty."""
    place = sites.groupby(["scheme", "partition", "country"]).cumcount(ascending=False)
    is_empty = (sites.scheme == "prod") & (place == 0)
    built_mw = np.select([is_empty, sites.site.str.endswith("-1")], [1e-4, 1300.0], 500.0)
    frame = sites[["scheme", "partition", "site"]].assign(
        built_mw=built_mw,
        energy_gwh=built_mw * 4,
        curtailed_gwh=built_mw / 10,
        new_mw=built_mw - 400 * sites.legacy,
        potential_mw=sites.potential_mw,
        bus=sites.country,
    )
    return systems[CASE].merge(frame)


def _series(sites, times, countries, schemes, partitions):
    random = np.random.default_rng(0)
    hours = np.asarray((times - times[0]) / pd.Timedelta(hours=1))[:, None]
    phase = random.uniform(0, 2, (len(schemes), len(partitions), 1, len(countries)))
    factor = 0.45 + 0.25 * np.sin(hours / 17 + phase) + 0.15 * np.sin(hours / 5.3 + 2 * phase)
    built_mw = sites.potential_mw.sum() / (len(schemes) * len(partitions) * len(countries))
    load = 10_000 - 2_000 * np.cos(hours * np.pi / 12) * np.ones(len(countries))
    return xr.Dataset(
        {
            "load_mw": (("time", "country"), load),
            "offshore_mw": (("scheme", "partition", "time", "country"), factor * built_mw),
            "capacity_factor": (("scheme", "partition", "time"), factor.mean(axis=-1)),
        },
        {"time": times, "country": countries, "scheme": [*schemes], "partition": [*partitions]},
    )


def _siting(sites, windows, period):
    grouped = sites.groupby(["scheme", "partition"], sort=False).mean_capacity_factor
    frame = grouped.agg(sites="size", mean_capacity_factor="mean").reset_index()
    covered = (frame.scheme.map(COVERED_SHARE) * windows).astype(int)
    runs = covered.where(frame.scheme == "comp")
    return frame.assign(
        windows=windows,
        covered_windows=covered,
        period=period,
        sample="in-sample",
        threshold=6,
        upper_bound_windows=int(0.95 * windows),
        worst_run_windows=runs - 2,
        median_run_windows=runs - 1,
    )


def _systems(schemes, partitions, periods, capex_factors):
    frame = pd.DataFrame(product(schemes, partitions, periods, capex_factors), columns=CASE)
    hours = frame.period.map(lambda label: Period.parse(label).hours)
    objective = frame.scheme.map(MEUR_PER_HOUR) * hours * (1 + frame.capex_factor) / 2
    first = frame.period == periods[0]
    bounded = first & (frame.capex_factor == 1) & ("cost" in schemes)
    bound = (BOUND_MEUR_PER_HOUR * hours).where(bounded)
    overlaps = frame.period.map(lambda label: bool(Period.parse(label) & Period.parse(periods[0])))
    elsewhere = np.where(overlaps, "partly in-sample", "out-of-sample")
    return frame.assign(
        objective_meur=objective,
        total_cost_meur=objective + 0.3 * hours,
        co2_mt=hours * 1e-3,
        shed_gwh=0.0,
        solver="structured",
        gap=1e-7,
        network=[f"networks/{n}.nc" for n in frame.index],
        hours=hours,
        co2_cap_mt=hours * 2e-3,
        sample=np.where(first | (frame.scheme != "cost"), "in-sample", elsewhere),
        lower_bound_meur=bound,
        above_bound_percent=100 * (objective / bound - 1),
        primal_residual=1e-9,
        dual_residual=1e-9,
    )


def _technologies(systems):
    rows = [
        {key: getattr(system, key) for key in CASE}
        | {
            "technology": technology,
            "unit": unit,
            "capacity": capacity,
            "new_capacity": capacity / 2,
            "energy_twh": energy * system.hours / 1000,
            "curtailed_twh": 0.25 * system.hours / 1000 if technology == "offshore" else 0.0,
            "capex_meur": capex * system.objective_meur,
            "existing_fixed_meur": 0.3 * system.hours / len(TECHNOLOGIES),
            "opex_meur": opex * system.objective_meur,
        }
        for system in systems.itertuples()
        for technology, (unit, capacity, energy, capex, opex) in TECHNOLOGIES.items()
    ]
    return pd.DataFrame(rows)


def with_cost_period(findings):
    """COST chooses its sites on January of each fold's year."""
    rows = findings.validation.copy()
    is_cost = rows.scheme == "cost"
    rows.loc[is_cost, "chosen_on"] += "-01"
    rows.loc[is_cost & (rows.period == rows.fold), "sample"] = "partly in-sample"
    return replace(findings, validation=rows)


def _validation(schemes, partitions):
    """COST wins in sample and in 2017, and loses to PROD in 2018."""
    rows = []
    for scheme, partition, (chosen_on, held_out) in product(
        schemes, partitions, [("2017", "2018"), ("2018", "2017")]
    ):
        for period, design in [(chosen_on, "sized"), (held_out, "sized"), (held_out, "fixed")]:
            loses = scheme == "cost" and period == held_out == "2018"
            objective = 8760 * (1.01 if loses else MEUR_PER_HOUR[scheme]) + 90 * (design == "fixed")
            rows.append(
                {
                    "scheme": scheme,
                    "partition": partition,
                    "chosen_on": chosen_on,
                    "period": period,
                    "sample": "in-sample" if period == chosen_on else "out-of-sample",
                    "design": design,
                    "windows": 2920,
                    "covered_windows": int(2920 * COVERED_SHARE[scheme])
                    - 73 * (period == held_out),
                    "objective_meur": objective,
                    "total_cost_meur": objective + 2628,
                    "co2_mt": 9 * MEUR_PER_HOUR[scheme],
                    "co2_cap_mt": 17.5,
                    "shed_gwh": 30 * MEUR_PER_HOUR[scheme] * (design == "fixed"),
                    "hours": 8760,
                    "solver": "structured",
                    "gap": 1e-7,
                    "network": "networks/held-out.nc",
                }
            )
    return pd.DataFrame(rows)


def _sensitivity(partitions):
    smoothings = {"none": 0.0, "gaussian": 0.03, "published": 0.2}
    frame = pd.DataFrame(
        product(smoothings, (0.2, 0.3, 0.4), (0.25, 0.5), ("prod", "comp"), partitions),
        columns=["smoothing", "share", "threshold_share", "scheme", "partition"],
    )
    share = 1 - frame.share - frame.threshold_share / 2 + frame.smoothing.map(smoothings)
    return frame.assign(
        threshold=(12 * frame.threshold_share).astype(int),
        windows=1000,
        covered_windows=(1000 * share + 60 * (frame.scheme == "comp")).round().astype(int),
        mean_capacity_factor=0.45,
    )


def with_planning(findings):
    """Targets, prices, ranges, wake transfers, a baseline and map areas, for the first period."""
    systems = findings.systems.assign(
        power_price_eur_per_mwh=61.0,
        co2_price_eur_per_t=120.0,
        baseline_meur=1.25 * findings.systems.hours,
    )
    baseline = systems.drop_duplicates("period", ignore_index=True)[["period", "hours", "shed_gwh"]]
    built = findings.built.query("capex_factor == 1")
    by_country = built.assign(built_gw=built.built_mw / 1e3).groupby([*CASE[:3], "bus"]).built_gw
    targets = by_country.sum().reset_index().rename(columns={"bus": "country"})
    rows = targets.drop(columns="built_gw")
    pairs = rows.merge(rows, on=CASE[:3]).set_axis(
        [*CASE[:3], "from_country", "to_country"], axis=1
    )
    lost_gwh = np.where(pairs.from_country == pairs.to_country, 100.0, 10.0)
    ranges = rows.query("scheme == scheme.iloc[0] and period == period.iloc[0]").drop(
        columns="scheme"
    )
    ring = "(2 54, 4 54, 4 55, 2 55, 2 54), (2.5 54.2, 3 54.2, 3 54.6, 2.5 54.2)"
    shapes = {"zone": "POLYGON ((0 52, 8 52, 8 58, 0 58, 0 52))", "excluded": f"POLYGON ({ring})"}
    return replace(
        findings,
        systems=systems,
        baseline=baseline.assign(scheme="baseline", objective_meur=1.25 * baseline.hours),
        targets=targets.assign(target_gw=5.0, existing_gw=0.4, price_eur_per_kw_year=12.0),
        prices=rows.assign(capex_factor=1.0, load_weighted_eur_per_mwh=61.0, mean_eur_per_mwh=55.0),
        wake_transfers=pairs.assign(lost_gwh=lost_gwh, lost_meur=lost_gwh / 20),
        ranges=ranges.reset_index(drop=True).assign(
            min_gw=1.0, optimal_gw=2.8, max_gw=6.0, min_attained=True, max_attained=False
        ),
        built=findings.built.assign(
            country=findings.built.bus,
            capture_price_eur_per_mwh=50.0,
            revenue_meur=3.0,
            reserve_revenue_meur=0.5,
            cost_meur=2.0,
            profit_meur=1.0,
        ),
        areas=pd.DataFrame(shapes.items(), columns=["kind", "wkt"]),
    )


def with_derived_studies(findings, scenario="no shelf"):
    """A scenario that costs 10% more and moves each country's site 1 to a site 99 of its own, one
    that changes nothing, and a pathway that builds half of the new MW in 2030 and the rest in 2040.
    """

    def moved(table):
        return table.assign(site=table.site.str.replace(r"-1$", "-99", regex=True))

    far = moved(findings.candidates)
    far["lat"] += 1.5 * far.site.str.endswith("-99")
    costs = findings.systems.assign(objective_meur=1.1 * findings.systems.objective_meur)
    other = replace(findings, candidates=far, built=moved(findings.built), systems=costs)
    half = findings.built.new_mw / 2
    early = findings.built.assign(built_mw=findings.built.built_mw - half, new_mw=half)
    years = [
        (2030, replace(findings, built=early)),
        (2040, replace(findings, built=findings.built.assign(new_mw=half))),
    ]
    return with_pathway(with_scenarios(findings, {scenario: other, "same": findings}), years)


def with_grid(findings):
    """In each system one export cable goes abroad, and one to a hub with a cable ashore."""
    systems = findings.systems.query("capex_factor == 1")[[*CASE[:3], "objective_meur"]]
    rows = [
        ("export", "GB-1", "NL", 1300, "GB", "NL", False, "1.75 54.5, 3 53, 4.6 52.5"),
        ("export", "DK-1", "north", 1300, "DK", "DK", True, "6.75 56, 6 55.5"),
        ("hub", "north", "NL", 2000, "DK", "NL", False, "6 55.5, 6.8 53.4"),
    ]
    names = ["kind", "from", "to", "built_mw", "from_country", "to_country", "ends_at_hub", "wkt"]
    cables = systems.merge(pd.DataFrame(rows, columns=names), "cross").assign(
        new_mw=lambda cables: cables.built_mw,
        wkt=lambda cables: "LINESTRING (" + cables.wkt + ")",
        sea_km=100.0,
        cost_meur_per_year=50.0,
        utilisation=0.5,
    )
    cost = systems.objective_meur
    costs = systems.assign(home_meur=cost + 5, any_meur=cost + 1, meshed_meur=cost - 1)
    gains = {"consumers_meur": 9.0, "producers_meur": -6.0, "grid_meur": 2.0, "total_meur": 5.0}
    return replace(
        findings,
        cables=cables.reindex(columns=CABLE_COLUMNS.split()),
        grid_costs=costs.assign(rounding_meur=1.0, saving_meur=5.0).reset_index(drop=True),
        grid_gains=systems[CASE[:3]].assign(country="NL", **gains).reset_index(drop=True),
    )
