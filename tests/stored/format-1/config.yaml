name: stored
countries: [BE, LU]
period: 2017-01-01..2017-01-02
inputs:
  weather: synthetic
  keep_raw_weather: false
  zones: synthetic
  bathymetry: synthetic
  farms: synthetic
  load: synthetic
  onshore: synthetic
  pv: synthetic
siting:
  partitions: [country]
  targets_gw: {BE: 3}
