# Tables, figures and the report. Nothing here solves anything.


rule collect_siting:
    input:
        wiring.inputs,
    output:
        "resources/siting_findings/{key}.nc",
    log:
        "logs/collect_siting/{key}.log",
    benchmark:
        "logs/collect_siting/{key}.tsv"
    wildcard_constraints:
        key=wiring.keys("collect_siting"),
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    message:
        "Collecting what the siting found"
    script:
        "../scripts/collect_siting.py"


rule collect_findings:
    input:
        wiring.inputs,
    output:
        RESULTS + "/{key}.nc",
    log:
        LOGS + "/collect_{key}.log",
    benchmark:
        LOGS + "/collect_{key}.tsv"
    wildcard_constraints:
        key=wiring.keys("collect_findings"),
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    message:
        "Collecting what the study found"
    script:
        "../scripts/collect_findings.py"


rule write_siting_tables:
    input:
        findings=plan.siting_findings.output,
    output:
        multiext(RESULTS + "/tables/", "siting.csv", "sites.csv", "sites.geojson", "candidates.csv"),
    log:
        LOGS + "/write_siting_tables.log",
    benchmark:
        LOGS + "/write_siting_tables.tsv"
    resources:
        **wiring.resources("write_siting_tables"),
    params:
        code=wiring.code("write_siting_tables"),
        source=plan.siting_findings.key,
    message:
        "Writing the siting tables"
    script:
        "../scripts/write_siting_tables.py"


rule write_tables:
    input:
        findings=plan.findings.output,
    output:
        RESULTS + "/tables/systems.csv",
    log:
        LOGS + "/write_tables.log",
    benchmark:
        LOGS + "/write_tables.tsv"
    resources:
        **wiring.resources("write_tables"),
    params:
        code=wiring.code("write_tables"),
    message:
        "Writing the tables"
    script:
        "../scripts/write_tables.py"


rule draw_figures:
    input:
        findings=plan.findings.output,
    output:
        directory(RESULTS + "/figures"),
    log:
        LOGS + "/draw_figures.log",
    benchmark:
        LOGS + "/draw_figures.tsv"
    resources:
        **wiring.resources("draw_figures"),
    params:
        code=wiring.code("draw_figures"),
    message:
        "Drawing the figures"
    script:
        "../scripts/draw_figures.py"


rule write_report:
    input:
        findings=plan.findings.output,
        figures=rules.draw_figures.output[0],
    output:
        RESULTS + "/report.html",
    log:
        LOGS + "/write_report.log",
    benchmark:
        LOGS + "/write_report.tsv"
    resources:
        **wiring.resources("write_report"),
    params:
        code=wiring.code("write_report"),
    message:
        "Writing the report"
    script:
        "../scripts/write_report.py"
