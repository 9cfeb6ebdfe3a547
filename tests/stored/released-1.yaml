# What the release with stored format 1 let users rely on. Never take a name out.
rules: >
  all candidates capacity_factors siting sizing figures report paper screen_cells build_candidates
  collect_siting collect_findings write_siting_tables write_tables draw_figures write_report
  retrieve_input retrieve_weather select_prod_sites select_comp_sites select_cost_sites
  sweep_siting build_load build_system solve_network build_area synthesise_weather index_weather
  extract_weather build_capacity_factors read_capacity_factors
config_keys: >
  config_version conversion conversion.availability conversion.sea_roughness_m
  conversion.smoothing conversion.smoothing_width_ms conversion.turbines conversion.turbines.curve
  conversion.turbines.from_mean_wind_ms conversion.turbines.hub_height_m conversion.turbines.name
  conversion.wake_loss countries data_dir experiments experiments.sensitivity
  experiments.sensitivity.runs experiments.sensitivity.shares experiments.sensitivity.smoothing
  experiments.sensitivity.threshold_shares experiments.sweeps experiments.sweeps.capex_factors
  experiments.sweeps.partitions experiments.sweeps.periods experiments.sweeps.schemes inputs
  inputs.bathymetry inputs.capacities inputs.costs inputs.exclusions inputs.farms
  inputs.hydro_plants inputs.keep_raw_weather inputs.links inputs.load inputs.onshore
  inputs.outlines inputs.pv inputs.runoff inputs.sites inputs.sites.capacity_factors
  inputs.sites.height_m inputs.sites.potential inputs.sites.table inputs.sites.wind_speed
  inputs.synthetic_seed inputs.weather inputs.zones model model.battery_charge_ratio
  model.battery_cyclic model.build model.co2_price_eur_per_t model.co2_reduction model.costs
  model.credit_onshore_and_pv model.credit_peak_share model.discount_rate model.link_losses
  model.link_max_factor model.phs_default_hours model.ramps_per model.reserve_margin
  model.reservoir_default_hours model.reservoir_inflow model.shedding_eur_per_mwh name period
  potential potential.density_mw_per_km2 potential.nominal_cell_km2 potential.usable_share report
  report.colours report.colours.comp report.colours.cost report.colours.prod
  report.compare_with_paper screening screening.bounds screening.grid_degrees
  screening.legacy_min_mw screening.legacy_statuses screening.max_depth_m screening.max_latitude
  screening.max_shore_distance_nm screening.min_shore_distance_nm screening.zone_ids seed siting
  siting.cost_max_solves siting.cost_period siting.counts siting.coverage
  siting.coverage.reference siting.coverage.share siting.coverage.threshold
  siting.coverage.threshold_share siting.coverage.window_steps siting.partitions siting.period
  siting.schemes siting.search siting.search.iterations siting.search.method
  siting.search.neighbours siting.search.radius siting.search.runs siting.targets_gw sizing
  sizing.periods sizing.solver sizing.solver_options step_hours validation validation.fixed_design
  validation.folds validation.folds.choose validation.folds.judge
read_options: >
  column country crs date_order decimal delimiter encoding from_year layer max_gap_hours member
  path sheet timezone unit
flags:
  "run": --cores --data --directory --set --target
  "init": --example
  "check": --data --directory --set
  "read": --column --country --crs --date-order --decimal --delimiter --encoding --from-year --layer --max-gap-hours --member --only --quantity --sheet --timezone --unit --years
  "": --version
python: >
  windsite.siting.select_complementary windsite.siting.select_productive
  windsite.siting.ComplementarySiting windsite.siting.cost.select_by_cost windsite.sizing.solve
  windsite.sizing.SolveResult windsite.results.store.load_findings
  windsite.study.workflow.workflow_folder windsite.errors.WindsiteError windsite.errors.InputError
  windsite.errors.RetrievalError windsite.errors.StoredFileError windsite.errors.SolveError
  windsite.errors.InfeasibleError windsite.errors.UnboundedError
examples: >
  europe-2017 gb-no-holdout own-data paper-synthetic paper three-schemes-synthetic
weather: # the first month's file, for a study in /study with these settings
  resources/weather/2017-01_8dff06e6d2a0.nc:
    {"inputs": {"weather": "download"}}
  resources/weather/2017-01_efb89b00e48c.nc:
    {"inputs": {"weather": "download", "runoff": "none", "outlines": "download", "farms": "none"}}
  resources/weather/2017-01_1b0f87562e06.nc:
    {"inputs": {"weather": "era5.nc", "zones": {"path": "eez.shp", "crs": "EPSG:4326"}}, "screening": {"bounds": [0, 51.5, 8, 56]}}
  resources/weather/2017-01_2632ef2d4a60.nc:
    {"inputs": {"sites": [{"table": "a.csv", "capacity_factors": "b.csv"}]}}
