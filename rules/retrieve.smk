# Downloads. They run on the login node, and only for files that are not in place.


rule retrieve_input:
    output:
        wiring.download_pattern(plan.data.input_folder),
    log:
        "logs/retrieve_input/{file}.log",
    wildcard_constraints:
        file=wiring.missing_downloads(plan.data.input_folder),
    localrule: True
    resources:
        **wiring.resources("retrieve_input"),
    params:
        source=wiring.source_name,
    message:
        "Downloading {wildcards.file}"
    script:
        "../scripts/retrieve_input.py"


rule retrieve_weather:
    input:
        area=ancient(plan.data.area.output),
    output:
        raw_weather(wiring.download_pattern(plan.data.download_folder)),
    log:
        f"logs/retrieve_weather/{plan.data.download_folder.name}_{{file}}.log",
    wildcard_constraints:
        file=wiring.missing_downloads(plan.data.download_folder),
    localrule: True
    resources:
        **wiring.resources("retrieve_weather"),
    params:
        runoff=plan.data.needs_runoff,
    message:
        "Downloading ERA5: {wildcards.file}"
    script:
        "../scripts/retrieve_weather.py"
