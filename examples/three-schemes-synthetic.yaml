# PROD, COMP and COST at the paper's size, chosen on one year and judged on another.
# Weather, load and sea bed are SYNTHETIC. It shares its weather with paper-synthetic.yaml.
#
#   windsite run examples/three-schemes-synthetic.yaml

name: three-schemes-synthetic
countries: [AT, BE, BG, CH, CZ, DE, DK, EE, ES, FI, FR, GB, GR, HR,
            HU, IE, IT, LT, LU, LV, NL, "NO", PL, PT, RO, SE, SI, SK]
period: 2010-2011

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
  period: 2010
  partitions: [europe]
sizing:
  periods: [2010]
validation:
  folds: [{choose: 2010, judge: 2011}]
  fixed_design: false
