# The three ways of choosing sites.


rule select_prod_sites:
    input:
        wiring.inputs,
    output:
        "resources/siting/{key}.nc",
    log:
        "logs/select_prod_sites/{key}.log",
    benchmark:
        "logs/select_prod_sites/{key}.tsv"
    wildcard_constraints:
        key=wiring.keys("select_prod_sites"),
    priority: wiring.priority
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    message:
        "Choosing sites for output: {wildcards.key}"
    script:
        "../scripts/select_prod_sites.py"


rule select_comp_sites:
    input:
        wiring.inputs,
    output:
        "resources/siting/{key}.nc",
    log:
        "logs/select_comp_sites/{key}.log",
    benchmark:
        "logs/select_comp_sites/{key}.tsv"
    wildcard_constraints:
        key=wiring.keys("select_comp_sites"),
    priority: wiring.priority
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    message:
        "Choosing sites for complementarity: {wildcards.key}"
    script:
        "../scripts/select_comp_sites.py"


rule select_cost_sites:
    input:
        wiring.inputs,
    output:
        "resources/siting/{key}.nc",
    log:
        "logs/select_cost_sites/{key}.log",
    benchmark:
        "logs/select_cost_sites/{key}.tsv"
    wildcard_constraints:
        key=wiring.keys("select_cost_sites"),
    priority: wiring.priority
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    message:
        "Choosing sites for system cost: {wildcards.key}"
    script:
        "../scripts/select_cost_sites.py"


rule sweep_siting:
    input:
        wiring.inputs,
    output:
        "resources/sensitivity/{key}.nc",
    log:
        "logs/sweep_siting/{key}.log",
    benchmark:
        "logs/sweep_siting/{key}.tsv"
    wildcard_constraints:
        key=wiring.keys("sweep_siting"),
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    message:
        "Choosing sites under other settings: {wildcards.key}"
    script:
        "../scripts/sweep_siting.py"
