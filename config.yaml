# The demo: six North Sea countries on SYNTHETIC weather, load and sea bed. It needs no account and
# no network, and its results say nothing about the real North Sea.
# A config holds only what differs from the defaults. Every key is in docs/configuration.md.

name: demo # results go to results/demo/
countries: [BE, DE, DK, GB, NL, "NO"] # NO in quotes, or YAML reads it as false
period: 2017 # or 2010-2019, or 2017-01..2017-02

inputs: # each could be a file, or `download`: see examples/own-data.yaml
  weather: synthetic
  zones: synthetic
  bathymetry: synthetic
  farms: synthetic
  load: synthetic
  onshore: synthetic
  pv: synthetic

conversion:
  turbines: NREL_ReferenceTurbine_2020ATB_15MW_offshore
  availability: 0.97
  wakes: neighbours # a farm loses wind to its own turbines and to the farms around it
model:
  site_costs: by_site # foundations by depth, cable by distance. docs/site-costs-and-wakes.md

siting:
  schemes: [prod, comp, cost] # most output, most complementary, cheapest system
  partitions: [europe, country] # sites anywhere, or each country its own number
