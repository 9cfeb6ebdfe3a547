"""Downloads. They run on the login node, and only for files that are not in place."""


rule retrieve_input:
    message:
        "Downloading {wildcards.file}"
    localrule: True
    output:
        wiring.download_pattern(plan.data.input_folder),
    wildcard_constraints:
        file=wiring.missing_downloads(plan.data.input_folder),
    params:
        source=wiring.source_name,
    log:
        "logs/retrieve_input/{file}.log",
    resources:
        **wiring.resources("retrieve_input"),
    script:
        "../scripts/retrieve_input.py"


rule retrieve_weather:
    message:
        "Downloading ERA5: {wildcards.file}"
    localrule: True
    input:
        area=ancient(plan.data.area.output),
    output:
        raw_weather(wiring.download_pattern(plan.data.download_folder)),
    wildcard_constraints:
        file=wiring.missing_downloads(plan.data.download_folder),
    params:
        runoff=plan.data.needs_runoff,
    log:
        f"logs/retrieve_weather/{plan.data.download_folder.name}_{{file}}.log",
    resources:
        **wiring.resources("retrieve_weather"),
    script:
        "../scripts/retrieve_weather.py"
