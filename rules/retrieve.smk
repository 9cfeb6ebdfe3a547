# Downloads. They run on the login node, and only for files that are not in place.


rule retrieve_input:
    output:
        plain_path(shared.directory / DOWNLOAD_FOLDER) + "/{file}",
    log:
        "logs/retrieve_input/{file}.log",
    wildcard_constraints:
        file=one_of(missing_downloads(study)),
    localrule: True
    resources:
        **needs.of("retrieve_input"),
    params:
        source=lambda wildcards: source_saved_as(wildcards.file).name,
    message:
        "Downloading {wildcards.file}"
    script:
        "../scripts/retrieve_input.py"


rule retrieve_weather:
    input:
        area=ancient(shared.area),
    output:
        raw_weather(plain_path(shared.download_folder) + "/{month}.nc"),
    log:
        LOGS + "/retrieve_weather/{month}.log",
    wildcard_constraints:
        month=one_of(str(piece)[:7] for piece in shared.months_to_fetch),
    localrule: True
    resources:
        **needs.of("retrieve_weather"),
    params:
        runoff=study.needs_runoff,
        share=inputs.keep_raw_weather,
    message:
        "Downloading ERA5: {wildcards.month}"
    script:
        "../scripts/retrieve_weather.py"


rule retrieve_store:
    input:
        cells=[] if inputs.sites else shared.cells,
        area=shared.area if study.needs_runoff else [],
        downloads=paths_in([file for file in shared.stores if isinstance(file, Downloaded)]),
    output:
        temp(shared.gathered),
    log:
        LOGS + "/retrieve_store.log",
    localrule: True
    resources:
        **needs.of("retrieve_store"),
    params:
        stores=paths_in(shared.stores),
        store_states=shared.store_states,
        months=[str(piece) for piece in shared.months_to_extract],
        sampling=inputs.weather_sampling,
    message:
        "Reading the study's cells from the weather store"
    script:
        "../scripts/retrieve_store.py"
