# What the release at cab7faa, also of stored format 1, let users rely on. Never take a name out.
rules: >
  all candidates capacity_factors siting sizing figures report paper screen_cells build_candidates
  locate_existing_farms collect_siting collect_findings write_siting_tables write_tables
  draw_figures write_report retrieve_input retrieve_weather retrieve_store select_prod_sites
  select_comp_sites select_cost_sites sweep_siting solve_network prepare_network read_network_load
  build_load list_load_repairs build_system build_base_network build_area synthesise_weather
  index_weather extract_weather read_capacity_factors build_capacity_factors
config_keys: >
  config_version conversion conversion.availability conversion.sea_roughness_m conversion.smoothing
  conversion.smoothing_width_ms conversion.turbines conversion.turbines.curve
  conversion.turbines.curve.column conversion.turbines.curve.country conversion.turbines.curve.crs
  conversion.turbines.curve.date_order conversion.turbines.curve.decimal
  conversion.turbines.curve.delimiter conversion.turbines.curve.encoding
  conversion.turbines.curve.from_year conversion.turbines.curve.height_m
  conversion.turbines.curve.layer conversion.turbines.curve.max_copy_days
  conversion.turbines.curve.max_gap_hours conversion.turbines.curve.means
  conversion.turbines.curve.member conversion.turbines.curve.path conversion.turbines.curve.rank
  conversion.turbines.curve.sheet conversion.turbines.curve.spikes
  conversion.turbines.curve.statuses conversion.turbines.curve.timezone
  conversion.turbines.curve.unit conversion.turbines.from_mean_wind_ms
  conversion.turbines.hub_height_m conversion.turbines.name conversion.wake_loss conversion.wakes
  countries data_dir experiments experiments.sensitivity experiments.sensitivity.runs
  experiments.sensitivity.shares experiments.sensitivity.smoothing
  experiments.sensitivity.threshold_shares experiments.sweeps experiments.sweeps.capex_factors
  experiments.sweeps.partitions experiments.sweeps.periods experiments.sweeps.schemes inputs
  inputs.bathymetry inputs.bathymetry.column inputs.bathymetry.country inputs.bathymetry.crs
  inputs.bathymetry.date_order inputs.bathymetry.decimal inputs.bathymetry.delimiter
  inputs.bathymetry.encoding inputs.bathymetry.from_year inputs.bathymetry.height_m
  inputs.bathymetry.layer inputs.bathymetry.max_copy_days inputs.bathymetry.max_gap_hours
  inputs.bathymetry.means inputs.bathymetry.member inputs.bathymetry.path inputs.bathymetry.rank
  inputs.bathymetry.sheet inputs.bathymetry.spikes inputs.bathymetry.statuses
  inputs.bathymetry.timezone inputs.bathymetry.unit inputs.capacities inputs.capacities.column
  inputs.capacities.country inputs.capacities.crs inputs.capacities.date_order
  inputs.capacities.decimal inputs.capacities.delimiter inputs.capacities.encoding
  inputs.capacities.from_year inputs.capacities.height_m inputs.capacities.layer
  inputs.capacities.max_copy_days inputs.capacities.max_gap_hours inputs.capacities.means
  inputs.capacities.member inputs.capacities.path inputs.capacities.rank inputs.capacities.sheet
  inputs.capacities.spikes inputs.capacities.statuses inputs.capacities.timezone
  inputs.capacities.unit inputs.costs inputs.costs.column inputs.costs.country inputs.costs.crs
  inputs.costs.date_order inputs.costs.decimal inputs.costs.delimiter inputs.costs.encoding
  inputs.costs.from_year inputs.costs.height_m inputs.costs.layer inputs.costs.max_copy_days
  inputs.costs.max_gap_hours inputs.costs.means inputs.costs.member inputs.costs.path
  inputs.costs.rank inputs.costs.sheet inputs.costs.spikes inputs.costs.statuses
  inputs.costs.timezone inputs.costs.unit inputs.exclusions inputs.exclusions.column
  inputs.exclusions.country inputs.exclusions.crs inputs.exclusions.date_order
  inputs.exclusions.decimal inputs.exclusions.delimiter inputs.exclusions.encoding
  inputs.exclusions.from_year inputs.exclusions.height_m inputs.exclusions.layer
  inputs.exclusions.max_copy_days inputs.exclusions.max_gap_hours inputs.exclusions.means
  inputs.exclusions.member inputs.exclusions.path inputs.exclusions.rank inputs.exclusions.sheet
  inputs.exclusions.spikes inputs.exclusions.statuses inputs.exclusions.timezone
  inputs.exclusions.unit inputs.farms inputs.farms.column inputs.farms.country inputs.farms.crs
  inputs.farms.date_order inputs.farms.decimal inputs.farms.delimiter inputs.farms.encoding
  inputs.farms.from_year inputs.farms.height_m inputs.farms.layer inputs.farms.max_copy_days
  inputs.farms.max_gap_hours inputs.farms.means inputs.farms.member inputs.farms.path
  inputs.farms.rank inputs.farms.sheet inputs.farms.spikes inputs.farms.statuses
  inputs.farms.timezone inputs.farms.unit inputs.hydro_plants inputs.hydro_plants.column
  inputs.hydro_plants.country inputs.hydro_plants.crs inputs.hydro_plants.date_order
  inputs.hydro_plants.decimal inputs.hydro_plants.delimiter inputs.hydro_plants.encoding
  inputs.hydro_plants.from_year inputs.hydro_plants.height_m inputs.hydro_plants.layer
  inputs.hydro_plants.max_copy_days inputs.hydro_plants.max_gap_hours inputs.hydro_plants.means
  inputs.hydro_plants.member inputs.hydro_plants.path inputs.hydro_plants.rank
  inputs.hydro_plants.sheet inputs.hydro_plants.spikes inputs.hydro_plants.statuses
  inputs.hydro_plants.timezone inputs.hydro_plants.unit inputs.keep_raw_weather inputs.links
  inputs.links.column inputs.links.country inputs.links.crs inputs.links.date_order
  inputs.links.decimal inputs.links.delimiter inputs.links.encoding inputs.links.from_year
  inputs.links.height_m inputs.links.layer inputs.links.max_copy_days inputs.links.max_gap_hours
  inputs.links.means inputs.links.member inputs.links.path inputs.links.rank inputs.links.sheet
  inputs.links.spikes inputs.links.statuses inputs.links.timezone inputs.links.unit inputs.load
  inputs.load.column inputs.load.country inputs.load.crs inputs.load.date_order inputs.load.decimal
  inputs.load.delimiter inputs.load.encoding inputs.load.from_year inputs.load.height_m
  inputs.load.layer inputs.load.max_copy_days inputs.load.max_gap_hours inputs.load.means
  inputs.load.member inputs.load.path inputs.load.rank inputs.load.sheet inputs.load.spikes
  inputs.load.statuses inputs.load.timezone inputs.load.unit inputs.mean_wind
  inputs.mean_wind.column inputs.mean_wind.country inputs.mean_wind.crs inputs.mean_wind.date_order
  inputs.mean_wind.decimal inputs.mean_wind.delimiter inputs.mean_wind.encoding
  inputs.mean_wind.from_year inputs.mean_wind.height_m inputs.mean_wind.layer
  inputs.mean_wind.max_copy_days inputs.mean_wind.max_gap_hours inputs.mean_wind.means
  inputs.mean_wind.member inputs.mean_wind.path inputs.mean_wind.rank inputs.mean_wind.sheet
  inputs.mean_wind.spikes inputs.mean_wind.statuses inputs.mean_wind.timezone inputs.mean_wind.unit
  inputs.mean_wind_height_m inputs.mean_wind_reference inputs.mean_wind_reference.column
  inputs.mean_wind_reference.country inputs.mean_wind_reference.crs
  inputs.mean_wind_reference.date_order inputs.mean_wind_reference.decimal
  inputs.mean_wind_reference.delimiter inputs.mean_wind_reference.encoding
  inputs.mean_wind_reference.from_year inputs.mean_wind_reference.height_m
  inputs.mean_wind_reference.layer inputs.mean_wind_reference.max_copy_days
  inputs.mean_wind_reference.max_gap_hours inputs.mean_wind_reference.means
  inputs.mean_wind_reference.member inputs.mean_wind_reference.path inputs.mean_wind_reference.rank
  inputs.mean_wind_reference.sheet inputs.mean_wind_reference.spikes
  inputs.mean_wind_reference.statuses inputs.mean_wind_reference.timezone
  inputs.mean_wind_reference.unit inputs.network inputs.network.column inputs.network.country
  inputs.network.crs inputs.network.date_order inputs.network.decimal inputs.network.delimiter
  inputs.network.encoding inputs.network.from_year inputs.network.height_m inputs.network.layer
  inputs.network.max_copy_days inputs.network.max_gap_hours inputs.network.means
  inputs.network.member inputs.network.path inputs.network.rank inputs.network.sheet
  inputs.network.spikes inputs.network.statuses inputs.network.timezone inputs.network.unit
  inputs.onshore inputs.onshore.column inputs.onshore.country inputs.onshore.crs
  inputs.onshore.date_order inputs.onshore.decimal inputs.onshore.delimiter inputs.onshore.encoding
  inputs.onshore.from_year inputs.onshore.height_m inputs.onshore.layer
  inputs.onshore.max_copy_days inputs.onshore.max_gap_hours inputs.onshore.means
  inputs.onshore.member inputs.onshore.path inputs.onshore.rank inputs.onshore.sheet
  inputs.onshore.spikes inputs.onshore.statuses inputs.onshore.timezone inputs.onshore.unit
  inputs.outlines inputs.outlines.column inputs.outlines.country inputs.outlines.crs
  inputs.outlines.date_order inputs.outlines.decimal inputs.outlines.delimiter
  inputs.outlines.encoding inputs.outlines.from_year inputs.outlines.height_m inputs.outlines.layer
  inputs.outlines.max_copy_days inputs.outlines.max_gap_hours inputs.outlines.means
  inputs.outlines.member inputs.outlines.path inputs.outlines.rank inputs.outlines.sheet
  inputs.outlines.spikes inputs.outlines.statuses inputs.outlines.timezone inputs.outlines.unit
  inputs.pv inputs.pv.column inputs.pv.country inputs.pv.crs inputs.pv.date_order inputs.pv.decimal
  inputs.pv.delimiter inputs.pv.encoding inputs.pv.from_year inputs.pv.height_m inputs.pv.layer
  inputs.pv.max_copy_days inputs.pv.max_gap_hours inputs.pv.means inputs.pv.member inputs.pv.path
  inputs.pv.rank inputs.pv.sheet inputs.pv.spikes inputs.pv.statuses inputs.pv.timezone
  inputs.pv.unit inputs.runoff inputs.runoff.column inputs.runoff.country inputs.runoff.crs
  inputs.runoff.date_order inputs.runoff.decimal inputs.runoff.delimiter inputs.runoff.encoding
  inputs.runoff.from_year inputs.runoff.height_m inputs.runoff.layer inputs.runoff.max_copy_days
  inputs.runoff.max_gap_hours inputs.runoff.means inputs.runoff.member inputs.runoff.path
  inputs.runoff.rank inputs.runoff.sheet inputs.runoff.spikes inputs.runoff.statuses
  inputs.runoff.timezone inputs.runoff.unit inputs.sites inputs.sites.capacity_factors
  inputs.sites.capacity_factors.column inputs.sites.capacity_factors.country
  inputs.sites.capacity_factors.crs inputs.sites.capacity_factors.date_order
  inputs.sites.capacity_factors.decimal inputs.sites.capacity_factors.delimiter
  inputs.sites.capacity_factors.encoding inputs.sites.capacity_factors.from_year
  inputs.sites.capacity_factors.height_m inputs.sites.capacity_factors.layer
  inputs.sites.capacity_factors.max_copy_days inputs.sites.capacity_factors.max_gap_hours
  inputs.sites.capacity_factors.means inputs.sites.capacity_factors.member
  inputs.sites.capacity_factors.path inputs.sites.capacity_factors.rank
  inputs.sites.capacity_factors.sheet inputs.sites.capacity_factors.spikes
  inputs.sites.capacity_factors.statuses inputs.sites.capacity_factors.timezone
  inputs.sites.capacity_factors.unit inputs.sites.height_m inputs.sites.potential
  inputs.sites.table inputs.sites.table.column inputs.sites.table.country inputs.sites.table.crs
  inputs.sites.table.date_order inputs.sites.table.decimal inputs.sites.table.delimiter
  inputs.sites.table.encoding inputs.sites.table.from_year inputs.sites.table.height_m
  inputs.sites.table.layer inputs.sites.table.max_copy_days inputs.sites.table.max_gap_hours
  inputs.sites.table.means inputs.sites.table.member inputs.sites.table.path
  inputs.sites.table.rank inputs.sites.table.sheet inputs.sites.table.spikes
  inputs.sites.table.statuses inputs.sites.table.timezone inputs.sites.table.unit
  inputs.sites.wind_speed inputs.sites.wind_speed.column inputs.sites.wind_speed.country
  inputs.sites.wind_speed.crs inputs.sites.wind_speed.date_order inputs.sites.wind_speed.decimal
  inputs.sites.wind_speed.delimiter inputs.sites.wind_speed.encoding
  inputs.sites.wind_speed.from_year inputs.sites.wind_speed.height_m inputs.sites.wind_speed.layer
  inputs.sites.wind_speed.max_copy_days inputs.sites.wind_speed.max_gap_hours
  inputs.sites.wind_speed.means inputs.sites.wind_speed.member inputs.sites.wind_speed.path
  inputs.sites.wind_speed.rank inputs.sites.wind_speed.sheet inputs.sites.wind_speed.spikes
  inputs.sites.wind_speed.statuses inputs.sites.wind_speed.timezone inputs.sites.wind_speed.unit
  inputs.synthetic_seed inputs.weather inputs.weather.column inputs.weather.country
  inputs.weather.crs inputs.weather.date_order inputs.weather.decimal inputs.weather.delimiter
  inputs.weather.encoding inputs.weather.from_year inputs.weather.height_m inputs.weather.layer
  inputs.weather.max_copy_days inputs.weather.max_gap_hours inputs.weather.means
  inputs.weather.member inputs.weather.path inputs.weather.rank inputs.weather.sheet
  inputs.weather.spikes inputs.weather.statuses inputs.weather.timezone inputs.weather.unit
  inputs.weather_sampling inputs.zones inputs.zones.column inputs.zones.country inputs.zones.crs
  inputs.zones.date_order inputs.zones.decimal inputs.zones.delimiter inputs.zones.encoding
  inputs.zones.from_year inputs.zones.height_m inputs.zones.layer inputs.zones.max_copy_days
  inputs.zones.max_gap_hours inputs.zones.means inputs.zones.member inputs.zones.path
  inputs.zones.rank inputs.zones.sheet inputs.zones.spikes inputs.zones.statuses
  inputs.zones.timezone inputs.zones.unit model model.battery_charge_ratio model.battery_cyclic
  model.build model.co2_price_eur_per_t model.co2_reduction model.costs model.credit_onshore_and_pv
  model.credit_peak_share model.discount_rate model.link_losses model.link_max_factor
  model.phs_default_hours model.ramps_per model.reserve_margin model.reservoir_default_hours
  model.reservoir_inflow model.shedding_eur_per_mwh model.site_costs name period potential
  potential.density_mw_per_km2 potential.nominal_cell_km2 potential.usable_share report
  report.colours report.colours.comp report.colours.cost report.colours.prod
  report.compare_with_paper screening screening.bounds screening.grid_degrees
  screening.landfall_min_km2 screening.legacy_min_mw screening.legacy_statuses
  screening.max_depth_m screening.max_landfall_km screening.max_latitude
  screening.max_shore_distance_nm screening.min_shore_distance_nm screening.zone_ids seed siting
  siting.cost_max_solves siting.cost_period siting.counts siting.coverage siting.coverage.reference
  siting.coverage.share siting.coverage.threshold siting.coverage.threshold_share
  siting.coverage.window_steps siting.partitions siting.period siting.schemes siting.search
  siting.search.iterations siting.search.method siting.search.neighbours siting.search.radius
  siting.search.runs siting.targets_gw sizing sizing.periods sizing.solver sizing.solver_options
  step_hours validation validation.fixed_design validation.folds validation.folds.choose
  validation.folds.judge
read_options: >
  column country crs date_order decimal delimiter encoding from_year height_m layer max_copy_days
  max_gap_hours means member path rank sheet spikes statuses timezone unit
flags:
  "run": --cores --data --directory --example --set --target --verbose
  "init": --example
  "check": --data --directory --example --set
  "read": --bounds --column --country --crs --date-order --decimal --delimiter --encoding --from-year --height-m --layer --max-copy-days --max-gap-hours --member --only --quantity --sheet --spikes --statuses --timezone --unit --years
  "solve": --output --solver --threads --verbose
  "": --version
python: >
  windsite.siting.select_complementary windsite.siting.select_productive
  windsite.siting.ComplementarySiting windsite.siting.cost.select_by_cost windsite.sizing.solve
  windsite.sizing.SolveResult windsite.results.store.load_findings
  windsite.study.workflow.workflow_folder windsite.errors.WindsiteError windsite.errors.InputError
  windsite.errors.RetrievalError windsite.errors.StoredFileError windsite.errors.SolveError
  windsite.errors.InfeasibleError windsite.errors.UnboundedError windsite.siting.cost.CostSiting
  windsite.study.machine.usable_memory_mb
examples: >
  europe-2017 europe-holdout europe-mean-wind gb-no-holdout north-sea own-data paper
  paper-synthetic pypsa-eur three-schemes-synthetic
weather: # the first month's file, for a study in /study with these settings
  resources/weather/2017-01_9404a59bea93.nc:
    {"inputs": {"weather": "store"}}
  resources/weather/2017-01_51247544eef2.nc:
    {"inputs": {"weather": "era5.zarr"}}
  resources/weather/2017-01_40e2916b5c07.nc:
    {"inputs": {"weather": "era5.nc", "weather_sampling": "bilinear"}}
  resources/weather/2017-01_d6563bbfe271.nc:
    {"countries": ["DE", "NL"], "inputs": {"weather": "synthetic", "zones": "synthetic", "bathymetry": "synthetic", "farms": "synthetic"}}
