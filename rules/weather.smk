# From weather files to capacity factors, a month at a time. Studies that agree share these files.


rule build_area:
    input:
        zones=[] if inputs.sites else paths_in(inputs.zones),
        outlines=paths_in(inputs.outlines),
        records=RECORDS,
    output:
        shared.area,
    log:
        LOGS + "/build_area.log",
    resources:
        **needs.of("build_area"),
    params:
        **shared.area_settings,
        fingerprint=fingerprint("build_area"),
    message:
        "Finding the area that needs weather"
    script:
        "../scripts/build_area.py"


rule list_lease_cells:
    input:
        records=RECORDS,
    output:
        shared.lease_cells,
    log:
        LOGS + "/list_lease_cells.log",
    resources:
        **needs.of("list_lease_cells"),
    params:
        cells=shared.leases.positions,
        fingerprint=fingerprint("list_lease_cells"),
    message:
        "Listing the weather cells that the lease areas cover"
    script:
        "../scripts/list_lease_cells.py"


rule synthesise_weather:
    input:
        area=shared.area,
    output:
        raw_weather("resources/synthetic/{piece}_{key}.nc"),
    log:
        LOGS + "/synthesise_weather/{piece}_{key}.log",
    resources:
        **needs.of("synthesise_weather"),
    params:
        seed=inputs.synthetic_seed,
        fingerprint=fingerprint("synthesise_weather"),
    message:
        "Making up SYNTHETIC weather: {wildcards.piece}"
    script:
        "../scripts/synthesise_weather.py"


rule index_weather:
    input:
        files=paths_in(shared.own_weather),
        records=RECORDS,
    output:
        shared.weather_index,
    log:
        LOGS + "/index_weather.log",
    resources:
        **needs.of("index_weather"),
    params:
        files=shared.own_weather,
        fingerprint=fingerprint("index_weather"),
    message:
        "Indexing the weather files"
    script:
        "../scripts/index_weather.py"


# Extracted weather may be a user's only copy. So this rule matches only months that are missing
# or whose inputs have changed, and no change of code reruns it.
rule extract_weather:
    input:
        raw=lambda wildcards: list(map(plain_path, shared.raw_weather(wildcards.piece))),
        index=shared.weather_index if shared.own_weather else [],
        cells=shared.wind_cells or [],
        area=shared.area if study.needs_runoff else [],
        records=RECORDS,
    output:
        "resources/weather/{piece}_{key}.nc",
    log:
        LOGS + "/extract_weather/{piece}_{key}.log",
    wildcard_constraints:
        piece=one_of(shared.months_to_extract if workflow.is_main_process else shared.months),
    priority: 10  # ahead of the next month's raw file, so that few are on disk at once
    resources:
        **needs.of("extract_weather"),
    params:
        version=WEATHER_VERSION,
        sampling=inputs.weather_sampling,
        store_states=shared.store_states,
        leases=shared.leases.leases,
        fingerprint=lambda wildcards: shared.replaced_weather(wildcards.piece),
    message:
        "Extracting weather at the study's cells: {wildcards.piece}"
    script:
        "../scripts/extract_weather.py"


rule read_capacity_factors:
    input:
        sites=paths_in(inputs.sites),
        weather=shared.all_weather if inputs.lease_tables else [],
        conversion=paths_in(study.conversion),
        mean_wind=paths_in(inputs.mean_wind),
        mean_wind_reference=paths_in(inputs.mean_wind_reference),
        records=RECORDS,
    output:
        "resources/own_capacity_factors/{smoothing}_{key}.nc",
    log:
        LOGS + "/read_capacity_factors/{smoothing}_{key}.log",
    resources:
        **needs.of("read_capacity_factors"),
    params:
        **sources("sites"),
        **shared.mean_wind_settings,
        site_countries=study.site_countries,
        countries=COUNTRIES,
        period=study.period,
        grid_degrees=study.screening.grid_degrees,
        conversion=study.conversion,
        step_hours=study.step_hours,
        fingerprint=fingerprint("read_capacity_factors"),
    message:
        "Reading the output or wind of your own sites"
    script:
        "../scripts/read_capacity_factors.py"


rule build_capacity_factors:
    input:
        cells=shared.cells,
        weather=shared.all_weather,
        conversion=paths_in(study.conversion),
        mean_wind=paths_in(inputs.mean_wind),
        mean_wind_reference=paths_in(inputs.mean_wind_reference),
        records=RECORDS,
    output:
        "resources/capacity_factors/{smoothing}_{key}.nc",
    log:
        LOGS + "/build_capacity_factors/{smoothing}_{key}.log",
    resources:
        **needs.of("build_capacity_factors"),
    params:
        **shared.mean_wind_settings,
        grid_degrees=study.screening.grid_degrees,
        weather_seed=inputs.synthetic_seed if inputs.weather == "synthetic" else None,
        conversion=study.conversion,
        step_hours=study.step_hours,
        fingerprint=fingerprint("build_capacity_factors"),
    message:
        "Converting wind to capacity factors"
    script:
        "../scripts/build_capacity_factors.py"
