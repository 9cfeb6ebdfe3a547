# The existing power system, and its expansion.


rule build_load:
    input:
        wiring.inputs,
    output:
        "resources/load/{key}.nc",
    log:
        "logs/build_load/{key}.log",
    benchmark:
        "logs/build_load/{key}.tsv"
    wildcard_constraints:
        key=wiring.keys("build_load"),
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    message:
        "Reading the load"
    script:
        "../scripts/build_load.py"


rule build_system:
    input:
        wiring.inputs,
    output:
        "resources/system/{key}.nc",
    log:
        "logs/build_system/{key}.log",
    benchmark:
        "logs/build_system/{key}.tsv"
    wildcard_constraints:
        key=wiring.keys("build_system"),
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    message:
        "Assembling the existing power system"
    script:
        "../scripts/build_system.py"


rule solve_network:
    input:
        wiring.inputs,
    output:
        RESULTS + "/networks/{key}.nc",
    log:
        LOGS + "/solve_network/{key}.log",
    benchmark:
        LOGS + "/solve_network/{key}.tsv"
    wildcard_constraints:
        key=wiring.keys("solve_network"),
    priority: wiring.priority
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    message:
        "Sizing the power system: {wildcards.key}"
    script:
        "../scripts/solve_network.py"
