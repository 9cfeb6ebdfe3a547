# Where should the North Sea countries build? Real data, with nothing to fetch by hand.
#
#   windsite check --example north-sea    # what is downloaded, its size and its licences
#   windsite run --example north-sea

name: north-sea
countries: [BE, DE, DK, GB, NL, "NO"]
period: 2019 # the last year of the downloaded onshore wind and PV
planning_year: 2040 # its demand, offshore targets and costs

inputs:
  weather: store # ERA5, with no account and no queue
  zones: download
  bathymetry: download
  farms: download
  exclusions: ["download:natura2000_raster"] # of the EU only: Britain and Norway have no such sites
  load: # each fills the gaps of those above it
    - {path: "download:load_entsoe", rank: 1}
    - {path: "download:load_opsd", rank: 2}
    - {path: "download:load_neso", rank: 3}
  onshore: download # not for commercial use; `store` makes both from ERA5, for any year
  pv: download
  runoff: download

screening:
  min_site_mw: 100
  grow_rejected: false # a cell that is a candidate only for its existing farms gets no more

conversion:
  turbines: NREL_ReferenceTurbine_2020ATB_15MW_offshore
  availability: 0.97
  wakes: neighbours

model:
  site_costs: by_site

siting:
  partitions: [country]
  target_rule: build # every scheme builds exactly the targets, existing farms included
  targets_gw: {BE: 6, DE: 55} # 2040's 8 and 65 GW would take nearly all their open sea

experiments:
  baseline: true # also size the system with no new offshore wind
