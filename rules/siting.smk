"""The three ways of choosing sites."""


rule select_prod_sites:
    message:
        "Choosing sites for output: {wildcards.key}"
    input:
        wiring.inputs,
    output:
        "resources/siting/{key}.nc",
    wildcard_constraints:
        key=wiring.keys("select_prod_sites"),
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    log:
        "logs/select_prod_sites/{key}.log",
    benchmark:
        "logs/select_prod_sites/{key}.tsv"
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    script:
        "../scripts/select_prod_sites.py"


rule select_comp_sites:
    message:
        "Choosing sites for complementarity: {wildcards.key}"
    input:
        wiring.inputs,
    output:
        "resources/siting/{key}.nc",
    wildcard_constraints:
        key=wiring.keys("select_comp_sites"),
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    log:
        "logs/select_comp_sites/{key}.log",
    benchmark:
        "logs/select_comp_sites/{key}.tsv"
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    script:
        "../scripts/select_comp_sites.py"


rule select_cost_sites:
    message:
        "Choosing sites for system cost: {wildcards.key}"
    input:
        wiring.inputs,
    output:
        "resources/siting/{key}.nc",
    wildcard_constraints:
        key=wiring.keys("select_cost_sites"),
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    log:
        "logs/select_cost_sites/{key}.log",
    benchmark:
        "logs/select_cost_sites/{key}.tsv"
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    script:
        "../scripts/select_cost_sites.py"


rule sweep_siting:
    message:
        "Choosing sites under other settings: {wildcards.key}"
    input:
        wiring.inputs,
    output:
        "resources/sensitivity/{key}.nc",
    wildcard_constraints:
        key=wiring.keys("sweep_siting"),
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    log:
        "logs/sweep_siting/{key}.log",
    benchmark:
        "logs/sweep_siting/{key}.tsv"
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    script:
        "../scripts/sweep_siting.py"
