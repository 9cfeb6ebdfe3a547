# Which cells could take a wind farm.


rule screen_cells:
    input:
        wiring.inputs,
    output:
        "resources/cells/{key}.nc",
    log:
        "logs/screen_cells/{key}.log",
    benchmark:
        "logs/screen_cells/{key}.tsv"
    wildcard_constraints:
        key=wiring.keys("screen_cells"),
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    message:
        "Screening the grid for candidate cells"
    script:
        "../scripts/screen_cells.py"


rule build_candidates:
    input:
        wiring.inputs,
    output:
        "resources/candidates/{key}.nc",
    log:
        "logs/build_candidates/{key}.log",
    benchmark:
        "logs/build_candidates/{key}.tsv"
    wildcard_constraints:
        key=wiring.keys("build_candidates"),
    threads: wiring.threads
    resources:
        mem_mb=wiring.mem_mb,
        runtime=wiring.runtime,
    params:
        call=wiring.call,
        fingerprint=wiring.fingerprint,
    message:
        "Working out potentials and site counts"
    script:
        "../scripts/build_candidates.py"
