"""Which cells could take a wind farm."""


rule screen_cells:
    message:
        "Screening the grid for candidate cells"
    input:
        wiring.inputs,
    output:
        "resources/cells/{key}.nc",
    wildcard_constraints:
        key=wiring.keys("screen_cells"),
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    log:
        "logs/screen_cells/{key}.log",
    benchmark:
        "logs/screen_cells/{key}.tsv"
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    script:
        "../scripts/screen_cells.py"


rule build_candidates:
    message:
        "Working out potentials and site counts"
    input:
        wiring.inputs,
    output:
        "resources/candidates/{key}.nc",
    wildcard_constraints:
        key=wiring.keys("build_candidates"),
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    log:
        "logs/build_candidates/{key}.log",
    benchmark:
        "logs/build_candidates/{key}.tsv"
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    script:
        "../scripts/build_candidates.py"
