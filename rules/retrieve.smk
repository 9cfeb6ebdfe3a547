# Downloads. They run on the login node, and only for files that are not in place.

from windsite.common.files import is_address
from windsite.workflow.paths import profile_weather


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
        cells=shared.wind_cells or [],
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


rule build_profile:
    input:
        raw=paths_in(
            [file for file in files_in(profile_weather(study)) if not is_address(file.path)]
        ),
        outlines=paths_in(inputs.outlines),
        # The wind at sea comes first, so that the chunks which both need are fetched once.
        earlier=ancient(shared.all_weather) if shared.reads_stores else [],
    output:
        RESOURCES + "/profiles/{kind}.nc",
    log:
        LOGS + "/build_profile/{kind}.log",
    wildcard_constraints:
        kind=one_of(profile_weather(study)),
    localrule: True
    resources:
        **needs.of("build_profile"),
    params:
        **sources("outlines"),
        countries=COUNTRIES,
        period=study.period,
        weather=profile_weather(study),
        store_states=shared.store_states,
        fingerprint=fingerprint("build_profile"),
    message:
        "Making the national series from ERA5: {wildcards.kind}"
    script:
        "../scripts/build_profile.py"
