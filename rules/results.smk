"""Tables, figures and the report. Nothing here solves anything."""


rule collect_siting:
    message:
        "Collecting what the siting found"
    input:
        wiring.inputs,
    output:
        "resources/siting_findings/{key}.nc",
    wildcard_constraints:
        key=wiring.keys("collect_siting"),
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    log:
        "logs/collect_siting/{key}.log",
    benchmark:
        "logs/collect_siting/{key}.tsv"
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    script:
        "../scripts/collect_siting.py"


rule collect_findings:
    message:
        "Collecting what the study found"
    input:
        wiring.inputs,
    output:
        RESULTS + "/{key}.nc",
    wildcard_constraints:
        key=wiring.keys("collect_findings"),
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    log:
        LOGS + "/collect_{key}.log",
    benchmark:
        LOGS + "/collect_{key}.tsv"
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    script:
        "../scripts/collect_findings.py"


rule write_siting_tables:
    message:
        "Writing the siting tables"
    input:
        findings=plan.siting_findings.output,
    output:
        multiext(RESULTS + "/tables/", "siting.csv", "sites.csv", "sites.geojson", "candidates.csv"),
    params:
        code=wiring.code("write_siting_tables"),
        source=plan.siting_findings.key,
    log:
        LOGS + "/write_siting_tables.log",
    benchmark:
        LOGS + "/write_siting_tables.tsv"
    resources:
        **wiring.resources("write_siting_tables"),
    script:
        "../scripts/write_siting_tables.py"


rule write_tables:
    message:
        "Writing the tables"
    input:
        findings=plan.findings.output,
    output:
        RESULTS + "/tables/systems.csv",
    params:
        code=wiring.code("write_tables"),
    log:
        LOGS + "/write_tables.log",
    benchmark:
        LOGS + "/write_tables.tsv"
    resources:
        **wiring.resources("write_tables"),
    script:
        "../scripts/write_tables.py"


rule draw_figures:
    message:
        "Drawing the figures"
    input:
        findings=plan.findings.output,
    output:
        directory(RESULTS + "/figures"),
    params:
        code=wiring.code("draw_figures"),
    log:
        LOGS + "/draw_figures.log",
    benchmark:
        LOGS + "/draw_figures.tsv"
    resources:
        **wiring.resources("draw_figures"),
    script:
        "../scripts/draw_figures.py"


rule write_report:
    message:
        "Writing the report"
    input:
        findings=plan.findings.output,
        figures=rules.draw_figures.output[0],
    output:
        RESULTS + "/report.html",
    params:
        code=wiring.code("write_report"),
    log:
        LOGS + "/write_report.log",
    benchmark:
        LOGS + "/write_report.tsv"
    resources:
        **wiring.resources("write_report"),
    script:
        "../scripts/write_report.py"
