# Offshore wind in your own PyPSA-Eur network. docs/your-own-network.md explains each choice.
# The geography is real. The sites' hourly wind is SYNTHETIC, so the result is no finding: for one,
# set `weather` to the cutout that the network was built from.
#
#   windsite run --example pypsa-eur --data DIR

name: pypsa-eur # countries, period and step_hours come from the network

inputs:
  network: networks/eur-fr-50-365.nc # France: 50 buses, and the 365 days of 2013
  weather: synthetic # or cutouts/europe-2013-sarah3-era5.nc
  keep_raw_weather: false
  mean_wind: mean_wind/gwa_on_era5_grid.csv.gz # optional: the Global Wind Atlas
  zones: geo/eez.geojson # or `download`, as for the next two
  bathymetry: geo/bathymetry.nc
  farms: geo/wind_farms.csv # `none` keeps the network's own existing capacity instead
  exclusions: [geo/natura2000_marine.geojson]

screening:
  min_site_mw: 100
  grow_rejected: false # a cell that is a candidate only for its existing farms gets no more

conversion:
  turbines: NREL_ReferenceTurbine_2020ATB_15MW_offshore
  availability: 0.97
  wakes: neighbours
model:
  discount_rate: 0.07 # PyPSA-Eur's
  site_costs: by_site

siting:
  partitions: [country]
  target_rule: build # every scheme builds the target. With `free`, COST builds what pays
  # targets_gw: {FR: 40} # existing farms included. The default is the paper's 57 GW

experiments:
  baseline: true # also size the network with no new offshore wind
