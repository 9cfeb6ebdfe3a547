# The North Sea in 2040: its countries' offshore targets, landed at home, anywhere, or through hubs.
# Zones, depths, farms, protected areas and substations are real. The sites' hourly wind is
# SYNTHETIC, scaled to a real map of mean wind, so the savings are no finding.
#
#   windsite run --example north-sea-grid --data DIR
#
# docs/offshore-grid.md explains the results, and docs/data.md the files under DIR.

name: north-sea-grid
countries: [BE, DE, DK, GB, NL, "NO"]
period: 2017
step_hours: 24 # for speed. It flatters PV and hides trade within a day, so use 3 for a study
planning_year: 2040 # demand, onshore wind, PV and costs

inputs:
  weather: synthetic # ERA5 files or `download` make the study wholly real
  keep_raw_weather: false
  mean_wind: mean_wind/gwa_on_era5_grid.csv.gz
  zones: geo/eez.geojson
  bathymetry: geo/bathymetry.nc
  farms: geo/wind_farms.csv
  exclusions: [geo/natura2000_marine.geojson]
  substations: grid/substations.csv.gz # PyPSA-Eur's grid from OpenStreetMap, or `download`
  load: system/load_hourly.csv.gz
  onshore: system/profiles_2017/onshore.csv.gz
  pv: system/profiles_2017/pv.csv.gz
  runoff: system/runoff_hourly.csv.gz

screening:
  bounds: [-4, 50.5, 10, 61]
  min_site_mw: 100
  grow_rejected: false
conversion:
  turbines: NREL_ReferenceTurbine_2020ATB_15MW_offshore
  availability: 0.97
  wakes: neighbours
model:
  site_costs: by_site
  discount_rate: 0.05
  co2_reduction: 0.98
  link_max_factor: 2 # today's interconnectors may double. Any more must go through hubs

siting:
  schemes: [prod, cost]
  partitions: [country]
  target_rule: build
  targets_gw: {BE: 6, DE: 50, DK: 15, GB: 70, NL: 45, "NO": 10} # assumed, for the North Sea alone
connection:
  routing: sea
  min_voltage_kv: 275
  topology: home

scenarios:
  any:
    connection: {topology: any}
  meshed:
    connection: {topology: meshed}
  meshed-cheap-cable: # the case for a mesh turns on this cost, which the sources put at 650 to 3,200
    connection: {topology: meshed}
    model: {costs: {offshore_dc_sea_cable: {capex: 1.0, fom: 0.025}}}
