# Europe in 2017, with nothing synthetic in it: 28 buses, and 43 of 69 real offshore sites.
#
#   windsite run examples/europe-2017.yaml --data DIR
#
# The comments say where each file under DIR comes from. docs/data.md has the licences.

name: europe-2017
countries: [AT, BE, BG, CH, CZ, DE, DK, EE, ES, FI, FR, GB, GR, HR,
            HU, IE, IT, LT, LU, LV, NL, "NO", PL, PT, RO, SE, SI, SK]
period: 2017

inputs:
  sites:
    # 34 British projects and plan options, with output modelled from ERA5. PyPSA-GB
    # (github.com/andrewlyden/PyPSA-GB, data/renewables), as capacity factors with a column per site.
    - table: weather/gb_offshore/sites.csv
      capacity_factors: weather/gb_offshore/capacity_factors.csv.gz
      potential: target # the country's target, divided by its count
    # Norway's 20 identified areas (NVE), with NORA3-WP wind (doi:10.11582/2021.00068).
    - table: weather/no_offshore/sites.csv
      wind_speed: weather/no_offshore/wind_speed.csv.gz
      height_m: 150
      potential: target
    # One site for each of 15 more countries (site, lon, lat, country, potential_mw), with the
    # national offshore series of www.renewables.ninja. GR and PT have no series, so no site.
    - table: weather/national_zones.csv
      capacity_factors: system/profiles_2017/offshore.csv.gz
  # ENTSO-E hourly load values (www.entsoe.eu, Power Statistics), in MW with a column per country.
  load: system/load_hourly.csv.gz
  # Country capacity factors from www.renewables.ninja.
  onshore: system/profiles_2017/onshore.csv.gz
  pv: system/profiles_2017/pv.csv.gz
  # ERA5 runoff by country, from M. De Felice's ERA-NUTS.
  runoff: system/runoff_hourly.csv.gz
  # The JRC hydro-power plant database, v5 (github.com/energy-modelling-toolkit).
  hydro_plants: system/hydro_plants.csv
  # Plant by country (JRC, IRENA, EIA, UNFCCC) and the TYNDP 2018 grid for 2027. windsite comes
  # with the same figures, so you can delete these two lines.
  capacities: system/capacities.csv
  links: system/links.csv

siting:
  partitions: [country]
  counts: {GB: 24, "NO": 4}
  coverage:
    reference: common # potentials run from 1 to 60 GW, so all sites get one reference level
