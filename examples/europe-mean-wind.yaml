# Europe's real zones, depths, farms, protected areas and 2017 power system, with site costs and
# wakes. The sites' hourly wind is SYNTHETIC, scaled to a real map of mean wind: where the wind is
# strong is real, but when it blows is not, nor how it meets the real load, onshore wind and PV.
#
#   windsite run examples/europe-mean-wind.yaml --data DIR
#
# The comments say where each file under DIR comes from. docs/data.md has the licences.

name: europe-mean-wind
countries: [AT, BE, BG, CH, CZ, DE, DK, EE, ES, FI, FR, GB, GR, HR,
            HU, IE, IT, LT, LU, LV, NL, "NO", PL, PT, RO, SE, SI, SK]
period: 2017

inputs:
  weather: synthetic # ERA5 files or `download` make the study wholly real
  keep_raw_weather: false
  mean_wind: mean_wind/gwa_on_era5_grid.csv.gz # the Global Wind Atlas, as RESKit regridded it
  zones: geo/eez.geojson # Marine Regions
  bathymetry: geo/bathymetry.nc # ETOPO1
  farms: geo/wind_farms.csv # EMODnet
  exclusions: [geo/natura2000_marine.geojson] # the EU's only: none for Britain or Norway
  # As in europe-2017.yaml.
  load: system/load_hourly.csv.gz
  onshore: system/profiles_2017/onshore.csv.gz
  pv: system/profiles_2017/pv.csv.gz
  runoff: system/runoff_hourly.csv.gz

conversion:
  turbines: NREL_ReferenceTurbine_2020ATB_15MW_offshore
  availability: 0.97
  wakes: neighbours
model:
  site_costs: by_site
