# The demo: six North Sea countries on SYNTHETIC weather, load and sea bed. It needs no account and
# no network, and its results say nothing about the real North Sea.
# A config holds only what differs from the defaults. Every key is in docs/configuration.md.

name: demo # results go to results/demo/
countries: [BE, DE, DK, GB, NL, "NO"] # NO in quotes, or YAML reads it as false
period: 2017 # or 2010-2019, or 2017-01..2017-02
planning_year: 2040 # its demand, offshore targets and costs. docs/future.md

inputs: # each could be a file, or `download`: see examples/own-data.yaml
  weather: synthetic
  zones: synthetic
  bathymetry: synthetic
  farms: synthetic
  load: synthetic
  onshore: synthetic
  pv: synthetic

screening:
  min_site_mw: 100
  grow_rejected: false # a cell that is a candidate only for its existing farms gets no more
potential:
  usable_share: 0.6 # of each cell. At the default of 0.5, Belgium's 8 GW would not fit

conversion:
  turbines: NREL_ReferenceTurbine_2020ATB_15MW_offshore
  availability: 0.97
  wakes: neighbours # a farm loses wind to its own turbines and to the farms around it
model:
  site_costs: by_site # foundations by depth, cable by distance. docs/site-costs-and-wakes.md
connection:
  routing: sea # cables go round land. docs/offshore-grid.md
  # topology: meshed # farms may also land abroad, or join hubs

siting:
  schemes: [prod, comp, cost] # most output, most complementary, cheapest system
  partitions: [europe, country] # the sum of the targets anywhere, or each country its own
  target_rule: build # every scheme builds exactly the targets, existing farms included
  # targets_gw: {DE: 50} # in place of the planning year's

experiments:
  baseline: true # also size the system with no new offshore wind
  # ranges: {slack: 0.01} # each country's least and most GW for 1% more
