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
