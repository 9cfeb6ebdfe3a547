# A study on your own files. docs/your-own-data.md goes through it step by step.
# Paths start from this file's folder, or from --data. Every key is in docs/configuration.md.

name: my-study # results go to results/my-study/
countries: [GB] # the buses. Write "NO" in quotes
period: 2017 # or 2010-2019, or 2017-01..2017-02

inputs:
  sites:
    - table: sites.csv # site, lon, lat, country, potential_mw, depth_m, and legacy_mw if any
      capacity_factors: capacity_factors.csv # time, then a column per site
      # wind_speed: wind.csv                 # or wind in m/s, with its height
      # height_m: 100
  load: load.csv # time, then a column per country, in MW. Or OPSD or ENTSO-E exports
  onshore: none # or capacity factors by country, or `download`
  pv: none
  runoff: none # or runoff by country, or `weather` to take it from ERA5

  # To screen a grid of candidates instead, delete `sites` and give these:
  # weather: era5/*.nc # ERA5 files or PyPSA-Eur cutouts, or `download`
  # zones: eez.gpkg
  # bathymetry: download
  # farms: download
  # exclusions: [protected_areas.gpkg]

siting:
  partitions: [country]
  target_rule: build # every scheme builds exactly the target. With `free`, COST builds what pays
  targets_gw: {GB: 30} # existing farms included. The default is the paper's Table 1

experiments:
  baseline: true # also size the system with no new offshore wind

# Delete these two sections for the paper's gross yields and flat cost. That needs no depth_m.
conversion:
  turbines: NREL_ReferenceTurbine_2020ATB_15MW_offshore
  availability: 0.97 # 1 if your capacity factors are net of outages
  wakes: neighbours # `none` if they are net of wakes
model:
  site_costs: by_site # foundations by depth, cable by distance. docs/site-costs-and-wakes.md
