# Do the sites hold in other weather? Britain and Norway, 2015-2018, leaving out one year at a time.
# Real site weather, load and runoff: examples/europe-2017.yaml says where each file comes from.
#
#   windsite run examples/gb-no-holdout.yaml --data DIR

name: gb-no-holdout
countries: [GB, "NO"]
period: 2015-2018

inputs:
  sites:
    - table: weather/gb_offshore/sites.csv
      capacity_factors: weather/gb_offshore/capacity_factors.csv.gz
      potential: target
    - table: weather/no_offshore/sites.csv
      wind_speed: weather/no_offshore/wind_speed.csv.gz
      height_m: 150
      potential: target
  load: system/load_hourly.csv.gz
  runoff: system/runoff_hourly.csv.gz
  # There is no one onshore or PV series for these four years. Borrowing another year's would break
  # its link to the offshore weather, so both fleets are left out.
  onshore: none
  pv: none

siting:
  partitions: [country]
  counts: {GB: 24, "NO": 4}
  coverage:
    reference: common

validation:
  folds: leave_one_year_out
  fixed_design: true # also run each fold's capacities, unchanged, through its held-out year
