# The three ways of choosing sites. They go first, since the solves wait for them.


rule select_prod_sites:
    input:
        candidates=CANDIDATES,
        targets=SITE_TARGETS,
        capacity_factors=CAPACITY_FACTORS,
    output:
        RESOURCES + "/siting/prod_{partition}_{period}.nc",
    log:
        LOGS + "/select_prod_sites/{partition}_{period}.log",
    priority: 2
    resources:
        **needs.of("select_prod_sites"),
    params:
        fingerprint=fingerprint("select_prod_sites"),
    message:
        "Choosing the sites with the most output: {wildcards.partition}, {wildcards.period}"
    script:
        "../scripts/select_prod_sites.py"


rule select_comp_sites:
    input:
        candidates=CANDIDATES,
        targets=SITE_TARGETS,
        capacity_factors=CAPACITY_FACTORS,
        load=LOAD,
    output:
        RESOURCES + "/siting/comp_{partition}_{period}.nc",
    log:
        LOGS + "/select_comp_sites/{partition}_{period}.log",
    priority: 2
    threads: 2
    resources:
        **needs.of("select_comp_sites"),
    params:
        coverage=study.siting.coverage,
        search=study.siting.search,
        seed=study.seed,
        fingerprint=fingerprint("select_comp_sites"),
    message:
        "Choosing the sites that complement each other: {wildcards.partition}, {wildcards.period}"
    script:
        "../scripts/select_comp_sites.py"


rule select_cost_sites:
    input:
        base=BASE,
        existing_farms=EXISTING_FARMS,
        candidates=CANDIDATES,
        targets=SITE_TARGETS,
        capacity_factors=CAPACITY_FACTORS,
        options=OPTIONS,
        costs=COSTS,
        start_sitings=lambda w: sitings_of(cost_starts(study, w.partition, w.period)),
        start_networks=lambda w: networks_of(cost_starts(study, w.partition, w.period)),
    output:
        siting=RESOURCES + "/siting/cost_{partition}_{period}.nc",
        network=RESOURCES + "/solved_by_cost/cost_{partition}_{period}.nc",
    log:
        LOGS + "/select_cost_sites/{partition}_{period}.log",
    priority: 2
    # Several get through faster side by side.
    threads: 1 if len(study.siting.partitions) > 1 or study.folds else 2
    resources:
        **needs.of("select_cost_sites"),
    params:
        solver=study.sizing.solver,
        solver_options=study.sizing.solver_options,
        cable_mw=study.connection.cable_mw,
        cost_period=study.siting.cost_period,
        is_free=study.siting.target_rule == "free",
        max_solves=study.siting.cost_max_solves,
        minimises_transport=lambda w: w.period == str(study.siting_period),
        fingerprint=fingerprint("select_cost_sites"),
    message:
        "Choosing the sites of the cheapest system: {wildcards.partition}, {wildcards.period}"
    script:
        "../scripts/select_cost_sites.py"


rule sweep_siting:
    input:
        candidates=CANDIDATES,
        targets=SITE_TARGETS,
        capacity_factors=shared.capacity_factors,
        load=LOAD,
    output:
        RESOURCES + "/sensitivity/{smoothing}_{partition}.nc",
    log:
        LOGS + "/sweep_siting/{smoothing}_{partition}.log",
    resources:
        **needs.of("sweep_siting"),
    params:
        period=str(study.siting_period),
        sweep=study.experiments.sensitivity,
        coverage=study.siting.coverage,
        search=study.siting.search,
        seed=study.seed,
        fingerprint=fingerprint("sweep_siting"),
    message:
        "Choosing sites under other settings: {wildcards.smoothing}, {wildcards.partition}"
    script:
        "../scripts/sweep_siting.py"
