# Every experiment of Radu et al., with the settings of their published run.
#
#   windsite check --example paper    # what is downloaded, its size and its licences
#   windsite run --example paper
#
# With no network, run examples/paper-synthetic.yaml.

name: paper
countries: [AT, BE, BG, CH, CZ, DE, DK, EE, ES, FI, FR, GB, GR, HR,
            HU, IE, IT, LT, LU, LV, NL, "NO", PL, PT, RO, SE, SI, SK]
period: 2010-2019

inputs:
  weather: store # with `download` here and `weather` as the runoff, all comes from the CDS
  zones: download
  bathymetry: download
  farms: download
  load: # each fills the gaps of those above it; results/paper/tables/load_repairs.csv says where
    - {path: "download:load_entsoe", rank: 1} # from 2015
    - {path: "download:load_opsd", rank: 2}
    - {path: "download:load_neso", rank: 3}
    - {path: "download:load_modelled", rank: 4} # not measured
  onshore: download
  pv: download
  runoff: download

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
