# Do the sites hold in other weather? 28 countries, chosen on 2015-2016 and judged on 2017 and 2018.
# Nothing in it is synthetic. docs/data.md says where each file under DIR comes from.
#
#   windsite run examples/europe-holdout.yaml --data DIR

name: europe-holdout
countries: [AT, BE, BG, CH, CZ, DE, DK, EE, ES, FI, FR, GB, GR, HR,
            HU, IE, IT, LT, LU, LV, NL, "NO", PL, PT, RO, SE, SI, SK]
period: 2015-2018
step_hours: 6

# The national series have a real shape but not a real fleet's level. `means` gives each the level
# that Renewables.ninja has in 2017: that year's mean there, times the ratio of the file's own mean
# to its mean in 2017. They lack 29 February, and offshore also 1 March, which another week fills.
inputs:
  sites:
    - table: weather/gb_offshore/sites.csv
      capacity_factors: weather/gb_offshore/capacity_factors.csv.gz
      potential: target
    - table: weather/no_offshore/sites.csv
      wind_speed: weather/no_offshore/wind_speed.csv.gz
      height_m: 150
      potential: target
    - table: weather/national_zones.csv # one site for each of five more countries
      capacity_factors:
        path: national_2010_2018/offshore.csv.gz
        max_copy_days: 2
        means: {BE: 0.325, DE: 0.276, DK: 0.352, NL: 0.288, SE: 0.425}
  onshore:
    path: national_2010_2018/onshore.csv.gz
    max_copy_days: 1
    means: {AT: 0.249, BE: 0.272, BG: 0.217, CH: 0.180, CZ: 0.211, DE: 0.208, DK: 0.255,
            EE: 0.235, ES: 0.269, FI: 0.346, FR: 0.238, GB: 0.325, GR: 0.254, HR: 0.127,
            HU: 0.238, IE: 0.308, IT: 0.171, LT: 0.257, LU: 0.242, LV: 0.239, NL: 0.207,
            "NO": 0.383, PL: 0.230, PT: 0.266, RO: 0.233, SE: 0.288, SI: 0.077, SK: 0.141}
  pv:
    path: national_2010_2018/pv.csv.gz
    max_copy_days: 1
  load:
    - system/load_hourly.csv.gz
    - {path: system/load_hourly.csv.gz, from_year: 2017} # for the end of 2018 in EE, IT and LV
  runoff: system/runoff_hourly.csv.gz
  hydro_plants: system/hydro_plants.csv

siting:
  period: 2015-2016
  partitions: [country]
  counts: {GB: 24, "NO": 4}
  # These have no offshore series for the four years.
  targets_gw: {EE: 0, ES: 0, FI: 0, FR: 0, GR: 0, HR: 0, IE: 0, IT: 0, LT: 0, LV: 0, PL: 0, PT: 0}
  coverage:
    reference: common # potentials run from 3 to 60 GW, so all sites get one reference level

model:
  # With offshore wind in seven countries only, the default of 0.9 is met by shedding load.
  co2_reduction: 0.7

sizing:
  periods: [2015-2016]

validation:
  folds:
    - {choose: 2015-2016, judge: 2017}
    - {choose: 2015-2016, judge: 2018}
