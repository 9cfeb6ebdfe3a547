# From weather files to capacity factors, a month at a time.


rule build_area:
    input:
        wiring.inputs,
    output:
        "resources/area/{key}.nc",
    log:
        "logs/build_area/{key}.log",
    benchmark:
        "logs/build_area/{key}.tsv"
    wildcard_constraints:
        key=wiring.keys("build_area"),
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    message:
        "Finding the area that needs weather"
    script:
        "../scripts/build_area.py"


rule synthesise_weather:
    input:
        wiring.inputs,
    output:
        raw_weather("resources/synthetic/{key}.nc"),
    log:
        "logs/synthesise_weather/{key}.log",
    benchmark:
        "logs/synthesise_weather/{key}.tsv"
    wildcard_constraints:
        key=wiring.keys("synthesise_weather"),
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    message:
        "Making up SYNTHETIC weather: {wildcards.key}"
    script:
        "../scripts/synthesise_weather.py"


rule index_weather:
    input:
        wiring.inputs,
    output:
        "resources/weather_index/{key}.nc",
    log:
        "logs/index_weather/{key}.log",
    benchmark:
        "logs/index_weather/{key}.tsv"
    wildcard_constraints:
        key=wiring.keys("index_weather"),
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    message:
        "Indexing the weather files"
    script:
        "../scripts/index_weather.py"


rule extract_weather:
    input:
        wiring.inputs,
    output:
        "resources/weather/{key}.nc",
    log:
        "logs/extract_weather/{key}.log",
    benchmark:
        "logs/extract_weather/{key}.tsv"
    wildcard_constraints:
        key=wiring.keys("extract_weather"),
    priority: 10  # ahead of the next month's raw file, so that few are on disk at once
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    message:
        "Extracting weather at the study's cells: {wildcards.key}"
    script:
        "../scripts/extract_weather.py"


rule build_capacity_factors:
    input:
        wiring.inputs,
    output:
        "resources/capacity_factors/{key}.nc",
    log:
        "logs/build_capacity_factors/{key}.log",
    benchmark:
        "logs/build_capacity_factors/{key}.tsv"
    wildcard_constraints:
        key=wiring.keys("build_capacity_factors"),
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    message:
        "Converting wind to capacity factors"
    script:
        "../scripts/build_capacity_factors.py"


rule read_capacity_factors:
    input:
        wiring.inputs,
    output:
        "resources/own_capacity_factors/{key}.nc",
    log:
        "logs/read_capacity_factors/{key}.log",
    benchmark:
        "logs/read_capacity_factors/{key}.tsv"
    wildcard_constraints:
        key=wiring.keys("read_capacity_factors"),
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    message:
        "Reading the output or wind of your own sites"
    script:
        "../scripts/read_capacity_factors.py"
