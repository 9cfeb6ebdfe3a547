# Tables, figures and the report.

SITINGS = expand(
    RESOURCES + "/siting/{scheme}_{partition}_{period}.nc",
    scheme=study.siting.schemes,
    partition=study.siting.partitions,
    period=str(study.siting_period),
)
SENSITIVITY = expand(
    RESOURCES + "/sensitivity/{smoothing}_{partition}.nc",
    smoothing=study.experiments.sensitivity.smoothing if study.experiments.sensitivity else [],
    partition=study.siting.partitions,
)
SITING_FINDINGS = RESOURCES + "/siting_findings.nc"
FINDINGS = RESULTS + "/findings.nc"
MAP_AREAS = RESOURCES + "/map_areas.nc"


rule build_map_areas:
    input:
        candidates=CANDIDATES,
        zones=[] if inputs.sites else paths_in(inputs.zones),
        exclusions=paths_in(inputs.exclusions) if inputs.needs_wind else [],
        outlines=paths_in(inputs.outlines),
    output:
        MAP_AREAS,
    log:
        LOGS + "/build_map_areas.log",
    resources:
        **needs.of("build_map_areas"),
    params:
        **sources("outlines"),
        zones="none" if inputs.sites else inputs.zones,
        exclusions=inputs.exclusions if inputs.needs_wind else [],
        screening=study.screening,
        fingerprint=fingerprint("build_map_areas"),
    message:
        "Simplifying zones and excluded areas for the maps"
    script:
        "../scripts/build_map_areas.py"


rule collect_siting:
    input:
        candidates=CANDIDATES,
        capacity_factors=CAPACITY_FACTORS,
        load=LOAD,
        sitings=SITINGS,
        options=OPTIONS,
    output:
        SITING_FINDINGS,
    log:
        LOGS + "/collect_siting.log",
    resources:
        **needs.of("collect_siting"),
    params:
        flat_wake_loss=study.conversion.wake_loss,
        availability=study.conversion.availability,
        period=str(study.siting_period),
        coverage=study.siting.coverage,
        fingerprint=fingerprint("collect_siting"),
    message:
        "Collecting what the siting found"
    script:
        "../scripts/collect_siting.py"


rule collect_findings:
    input:
        siting_findings=SITING_FINDINGS,
        candidates=CANDIDATES,
        capacity_factors=CAPACITY_FACTORS,
        load=LOAD,
        sitings=SITINGS,
        networks=networks_of(study_cases(study)),
        fold_sitings=sitings_of(fold_cases(study)),
        fold_networks=networks_of(fold_cases(study)),
        sensitivity=SENSITIVITY,
        existing_farms=EXISTING_FARMS,
        map_areas=MAP_AREAS,
        baselines=BASELINES,
        ranges=RANGES,
        scenario_findings=list(SCENARIO_FINDINGS.values()),
        pathway_findings=[path for _, path in PATHWAY_FINDINGS],
        options=OPTIONS,
    output:
        FINDINGS,
    log:
        LOGS + "/collect_findings.log",
    threads: 2
    resources:
        **needs.of("collect_findings"),
    params:
        config=as_given.model_dump(mode="json"),
        coverage=study.siting.coverage,
        folds=[str(case.chosen_on) for case in fold_cases(study)],
        scenarios=list(SCENARIO_FINDINGS),
        years=[year for year, _ in PATHWAY_FINDINGS],
        fingerprint=fingerprint("collect_findings"),
    message:
        "Collecting what the study found"
    script:
        "../scripts/collect_findings.py"


rule write_siting_tables:
    input:
        findings=SITING_FINDINGS,
    output:
        multiext(RESULTS + "/tables/", "siting.csv", "sites.csv", "sites.geojson", "candidates.csv"),
    log:
        LOGS + "/write_siting_tables.log",
    resources:
        **needs.of("write_siting_tables"),
    params:
        fingerprint=fingerprint("write_siting_tables"),
    message:
        "Writing the siting tables"
    script:
        "../scripts/write_siting_tables.py"


rule write_tables:
    input:
        findings=FINDINGS,
    output:
        RESULTS + "/tables/systems.csv",
    log:
        LOGS + "/write_tables.log",
    resources:
        **needs.of("write_tables"),
    params:
        fingerprint=fingerprint("write_tables"),
    message:
        "Writing the tables"
    script:
        "../scripts/write_tables.py"


rule draw_figures:
    input:
        findings=FINDINGS,
    output:
        directory(RESULTS + "/figures"),
    log:
        LOGS + "/draw_figures.log",
    threads: 2
    resources:
        **needs.of("draw_figures"),
    params:
        fingerprint=fingerprint("draw_figures"),
    message:
        "Drawing the figures"
    script:
        "../scripts/draw_figures.py"


rule write_report:
    input:
        findings=FINDINGS,
        figures=RESULTS + "/figures",
    output:
        RESULTS + "/report.html",
    log:
        LOGS + "/write_report.log",
    threads: 2
    resources:
        **needs.of("write_report"),
    params:
        fingerprint=fingerprint("write_report"),
    message:
        "Writing the report"
    script:
        "../scripts/write_report.py"
