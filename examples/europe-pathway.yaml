# Europe in 2030, 2040 and 2050: each year builds its offshore targets on top of the year before.
# The geography and the power system are real, and demand, targets and costs are the bundled ones
# (docs/future.md). The sites' hourly wind is SYNTHETIC, scaled to a real map of mean wind.
#
#   windsite run --example europe-pathway --data DIR
#
# europe-mean-wind.yaml and europe-2017.yaml say where each file under DIR comes from.

name: europe-pathway
countries: [AT, BE, BG, CH, CZ, DE, DK, EE, ES, FI, FR, GB, GR, HR,
            HU, IE, IT, LT, LU, LV, NL, "NO", PL, PT, RO, SE, SI, SK]
period: 2017 # the weather, and the shape of the load, in every year
step_hours: 6 # twice as fast as 3, but it hides part of what PV and batteries do
planning_year: 2030

inputs:
  weather: synthetic # ERA5 files or `download` make the study wholly real
  keep_raw_weather: false
  mean_wind: mean_wind/gwa_on_era5_grid.csv.gz
  zones: geo/eez.geojson
  bathymetry: geo/bathymetry.nc
  farms: geo/wind_farms.csv
  exclusions: [geo/natura2000_marine.geojson]
  load: system/load_hourly.csv.gz
  onshore: system/profiles_2017/onshore.csv.gz
  pv: system/profiles_2017/pv.csv.gz
  runoff: system/runoff_hourly.csv.gz

screening:
  legacy_statuses: [production, construction] # approved farms are still to be sited
  min_site_mw: 100
  grow_rejected: false
conversion:
  turbines: NREL_ReferenceTurbine_2020ATB_15MW_offshore
  availability: 0.97
  wakes: neighbours
model:
  site_costs: by_site
  discount_rate: 0.05
  co2_reduction: 0.8 # of the power sector's CO2 in 1990. This cap and the later ones are assumed

siting:
  schemes: [cost]
  partitions: [country]
  target_rule: build
  cost_max_solves: 3
experiments:
  baseline: true

pathway:
  2030: {}
  2040:
    planning_year: 2040
    model: {co2_reduction: 0.93}
    siting: {targets_gw: {BE: 7}} # its bundled 8 GW do not fit its waters at this density
  2050:
    planning_year: 2050
    model: {co2_reduction: 0.98}
    siting: {targets_gw: {BE: 7}}
    potential: {usable_share: 0.6} # old farms near the shore retire, and BE and DE need the room
