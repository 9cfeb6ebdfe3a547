# Where wind farms could go, what they would cost there, and where they exist already.

BUILDS_TARGETS = study.siting.target_rule == "build"


rule screen_cells:
    input:
        zones=paths_in(inputs.zones),
        bathymetry=paths_in(inputs.bathymetry),
        farms=paths_in(inputs.farms),
        outlines=paths_in(inputs.outlines),
        records=RECORDS,
    output:
        shared.cells,
    log:
        LOGS + "/screen_cells.log",
    priority: 20  # a mistake in the config should show before the weather is fetched
    resources:
        **needs.of("screen_cells"),
    params:
        **sources("zones", "bathymetry", "farms", "outlines"),
        countries=study.site_countries,
        screening=Screening(**shared.cell_limits),
        seed=inputs.synthetic_seed if inputs.farms == "synthetic" else 0,
        fingerprint=fingerprint("screen_cells"),
    message:
        "Screening the grid for candidate cells"
    script:
        "../scripts/screen_cells.py"


rule build_candidates:
    input:
        cells=[] if inputs.sites else shared.cells,
        site_tables=paths_in([sites.table for sites in inputs.sites]),
        exclusions=paths_in(inputs.exclusions),
        outlines=paths_in(inputs.outlines),
        network=paths_in(inputs.network),
        bathymetry=paths_in(depth_file(study)),
        farms=paths_in(listed_farms(study, retires=bool(PREVIOUS.year))),
        previous_network=PREVIOUS.network,
        previous_candidates=PREVIOUS.candidates,
        costs=COSTS if PREVIOUS.year else [],
        records=RECORDS,
    output:
        CANDIDATES,
    log:
        LOGS + "/build_candidates.log",
    priority: 20  # a mistake in the config should show before the weather is fetched
    resources:
        **needs.of("build_candidates"),
    params:
        **sources("exclusions", "outlines", "network"),
        site_tables=[sites.table for sites in inputs.sites],
        potential_from=[sites.potential for sites in inputs.sites],
        leases=[sites.is_leases for sites in inputs.sites],
        targets_gw=study.targets_gw,
        own_targets=sorted(study.targets_gw if BUILDS_TARGETS else study.siting.targets_gw),
        force_in=study.siting.force_in,
        keep_out=study.siting.keep_out,
        own_counts=study.siting.counts,
        potential=study.potential,
        screening=study.screening,
        wakes=study.conversion.wakes,
        bathymetry=depth_file(study),
        farms=listed_farms(study, retires=bool(PREVIOUS.year)),
        years=PREVIOUS.year and (YEAR, PREVIOUS.year),
        pools_counts=bool(PREVIOUS.year) and study.siting.partitions == ["europe"],
        fingerprint=fingerprint("build_candidates"),
    message:
        "Working out potentials, landfalls, buses and site counts"
    script:
        "../scripts/build_candidates.py"


rule build_connections:
    input:
        candidates=CANDIDATES,
        outlines=paths_in(inputs.outlines),
        network=paths_in(inputs.network),
        substations=paths_in(inputs.substations),
        previous_options=PREVIOUS.options,
        hubs=paths_in(route_inputs(study)["hubs"]),
        exclusions=paths_in(route_inputs(study)["exclusions"]),
        bathymetry=paths_in(route_inputs(study)["bathymetry"]),
    output:
        CONNECTIONS,
    log:
        LOGS + "/build_connections.log",
    resources:
        **needs.of("build_connections"),
    params:
        **sources("outlines", "network", "substations"),
        **route_inputs(study),
        countries=COUNTRIES,
        connection=study.connection,
        landfall_min_km2=study.screening.landfall_min_km2,
        fingerprint=fingerprint("build_connections"),
    message:
        "Finding each site's cable routes and landings"
    script:
        "../scripts/build_connections.py"


rule build_costs:
    input:
        costs=paths_in(inputs.costs),
        records=RECORDS,
    output:
        COSTS,
    log:
        LOGS + "/build_costs.log",
    resources:
        **needs.of("build_costs"),
    params:
        **sources("costs"),
        changes=study.model.costs,
        planning_year=study.planning_year,
        fingerprint=fingerprint("build_costs"),
    message:
        "Building the cost table"
    script:
        "../scripts/build_costs.py"


rule price_sites:
    input:
        candidates=CANDIDATES,
        connections=CONNECTIONS,
        costs=COSTS,
        previous_options=PREVIOUS.options,
    output:
        OPTIONS,
    log:
        LOGS + "/price_sites.log",
    resources:
        **needs.of("price_sites"),
    params:
        site_costs=study.model.site_costs,
        discount_rate=study.model.discount_rate,
        fingerprint=fingerprint("price_sites"),
    message:
        "Pricing each site and its connection"
    script:
        "../scripts/price_sites.py"


rule locate_existing_farms:
    input:
        candidates=CANDIDATES,
        zones=[] if inputs.sites else paths_in(inputs.zones),
        farms=[] if inputs.sites else paths_in(inputs.farms),
        sites=paths_in(inputs.sites),
        outlines=paths_in(inputs.outlines),
        network=paths_in(inputs.network),
    output:
        EXISTING_FARMS,
    log:
        LOGS + "/locate_existing_farms.log",
    resources:
        **needs.of("locate_existing_farms"),
    params:
        **sources("sites", "outlines", "network"),
        zones="none" if inputs.sites else inputs.zones,
        farms="none" if inputs.sites else inputs.farms,
        countries=COUNTRIES,
        screening=study.screening,
        potential=study.potential,
        seed=inputs.synthetic_seed,
        fingerprint=fingerprint("locate_existing_farms"),
    message:
        "Finding the existing farms that are on no candidate site"
    script:
        "../scripts/locate_existing_farms.py"


rule build_targets:
    input:
        candidates=CANDIDATES,
        existing_farms=EXISTING_FARMS,
        connections=CONNECTIONS if BUILDS_TARGETS else [],
        base=BASE if inputs.network and BUILDS_TARGETS else [],
    output:
        SITE_TARGETS,
    log:
        LOGS + "/build_targets.log",
    priority: 20  # a target that cannot be met should show before the weather is fetched
    resources:
        **needs.of("build_targets"),
    params:
        builds=BUILDS_TARGETS,
        partitions=study.siting.partitions if BUILDS_TARGETS else [],
        total_gw=study.siting.total_gw,
        fingerprint=fingerprint("build_targets"),
    message:
        "Setting the targets against the existing farms and the potentials"
    script:
        "../scripts/build_targets.py"
