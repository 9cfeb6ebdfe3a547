"""From weather files to capacity factors, a month at a time."""


rule build_area:
    message:
        "Finding the area that needs weather"
    input:
        wiring.inputs,
    output:
        "resources/area/{key}.nc",
    wildcard_constraints:
        key=wiring.keys("build_area"),
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    log:
        "logs/build_area/{key}.log",
    benchmark:
        "logs/build_area/{key}.tsv"
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    script:
        "../scripts/build_area.py"


rule synthesise_weather:
    message:
        "Making up SYNTHETIC weather: {wildcards.key}"
    input:
        wiring.inputs,
    output:
        raw_weather("resources/synthetic/{key}.nc"),
    wildcard_constraints:
        key=wiring.keys("synthesise_weather"),
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    log:
        "logs/synthesise_weather/{key}.log",
    benchmark:
        "logs/synthesise_weather/{key}.tsv"
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    script:
        "../scripts/synthesise_weather.py"


rule index_weather:
    message:
        "Indexing the weather files"
    input:
        wiring.inputs,
    output:
        "resources/weather_index/{key}.nc",
    wildcard_constraints:
        key=wiring.keys("index_weather"),
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    log:
        "logs/index_weather/{key}.log",
    benchmark:
        "logs/index_weather/{key}.tsv"
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    script:
        "../scripts/index_weather.py"


rule extract_weather:
    message:
        "Extracting weather at the study's cells: {wildcards.key}"
    input:
        wiring.inputs,
    output:
        "resources/weather/{key}.nc",
    wildcard_constraints:
        key=wiring.keys("extract_weather"),
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    log:
        "logs/extract_weather/{key}.log",
    benchmark:
        "logs/extract_weather/{key}.tsv"
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    priority: 10  # ahead of the next month's raw file, so that few are on disk at once
    script:
        "../scripts/extract_weather.py"


rule build_capacity_factors:
    message:
        "Converting wind to capacity factors"
    input:
        wiring.inputs,
    output:
        "resources/capacity_factors/{key}.nc",
    wildcard_constraints:
        key=wiring.keys("build_capacity_factors"),
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    log:
        "logs/build_capacity_factors/{key}.log",
    benchmark:
        "logs/build_capacity_factors/{key}.tsv"
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    script:
        "../scripts/build_capacity_factors.py"


rule read_capacity_factors:
    message:
        "Reading the output or wind of your own sites"
    input:
        wiring.inputs,
    output:
        "resources/own_capacity_factors/{key}.nc",
    wildcard_constraints:
        key=wiring.keys("read_capacity_factors"),
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    log:
        "logs/read_capacity_factors/{key}.log",
    benchmark:
        "logs/read_capacity_factors/{key}.tsv"
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    script:
        "../scripts/read_capacity_factors.py"
