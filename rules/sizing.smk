"""The existing power system, and its expansion."""


rule build_load:
    message:
        "Reading the load"
    input:
        wiring.inputs,
    output:
        "resources/load/{key}.nc",
    wildcard_constraints:
        key=wiring.keys("build_load"),
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    log:
        "logs/build_load/{key}.log",
    benchmark:
        "logs/build_load/{key}.tsv"
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    script:
        "../scripts/build_load.py"


rule build_system:
    message:
        "Assembling the existing power system"
    input:
        wiring.inputs,
    output:
        "resources/system/{key}.nc",
    wildcard_constraints:
        key=wiring.keys("build_system"),
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    log:
        "logs/build_system/{key}.log",
    benchmark:
        "logs/build_system/{key}.tsv"
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    script:
        "../scripts/build_system.py"


rule solve_network:
    message:
        "Sizing the power system: {wildcards.key}"
    input:
        wiring.inputs,
    output:
        RESULTS + "/networks/{key}.nc",
    wildcard_constraints:
        key=wiring.keys("solve_network"),
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    log:
        LOGS + "/solve_network/{key}.log",
    benchmark:
        LOGS + "/solve_network/{key}.tsv"
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    script:
        "../scripts/solve_network.py"
