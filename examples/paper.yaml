# Every experiment of Radu et al., with the settings of their published run.
#
#   windsite check examples/paper.yaml --data .
#   snakemake --cores 2 paper --configfile examples/paper.yaml
#
# `check` lists the files to save under data/ by hand. The rest is downloaded: docs/sources.md.
# With no data at hand, run examples/paper-synthetic.yaml.

name: paper
countries: [AT, BE, BG, CH, CZ, DE, DK, EE, ES, FI, FR, GB, GR, HR,
            HU, IE, IT, LT, LU, LV, NL, "NO", PL, PT, RO, SE, SI, SK]
period: 2010-2019

inputs:
  weather: download # about 40 GB
  keep_raw_weather: false # each month is deleted once it is converted
  zones: download
  bathymetry: download
  farms: download
  # Hourly MW with a column per country, or a list of ENTSO-E exports: see docs/inputs.md.
  # `download` would give only 2015 onwards.
  load: data/load.csv
  onshore: download
  pv: download

# The published run, where it differs from our defaults: see docs/method.md.
conversion:
  smoothing: published
model:
  costs: {OCGT: {lifetime: 25}, CCGT: {lifetime: 25}}
  reservoir_inflow: water
  ramps_per: step
  battery_cyclic: false

siting:
  schemes: [prod, comp]
  partitions: [europe, country]
  search:
    method: paper

sizing:
  periods: each_year # 40 solves

experiments:
  sweeps:
    - partitions: [country] # 16 more: the factor 1 is shared with the single years
      periods: [2010, 2014]
      capex_factors: [0.25, 0.5, 0.75, 1.0, 1.25]
    - partitions: [country] # and two of ten years
      periods: [2010-2019]
  sensitivity: # not in the paper: how much of its coverage comes from the smoothing?
    smoothing: [gaussian, published]
    shares: [0.2, 0.3, 0.4]
    threshold_shares: [0.25, 0.5, 0.75]

report:
  compare_with_paper: true
