# Sites on the base network, and the cheapest capacities and dispatch around them.


def case_inputs(wildcards):
    """`variant` is empty, or says more: `_capex0.5`, `_chosen2015-2017`, `_chosen2015_fixed`."""
    case = Case.of(wildcards, study)
    by_cost = [f"{RESOURCES}/solved_by_cost/{case.siting}.nc"]
    return {
        "siting": sitings_of([case]),
        "design": networks_of(case.designs),
        "solved": by_cost if case.is_solved_by_cost(study) else [],
    }


rule solve_network:
    input:
        unpack(case_inputs),
        base=BASE,
        existing_farms=EXISTING_FARMS,
        options=OPTIONS,
        capacity_factors=CAPACITY_FACTORS,
        costs=COSTS,
    output:
        RESULTS + "/networks/{scheme}_{partition}_{period}{variant}.nc",
    log:
        LOGS + "/solve_network/{scheme}_{partition}_{period}{variant}.log",
    priority: needs.solve_priority
    threads: needs.solve_threads
    resources:
        **needs.of("solve_network"),
    params:
        solver=study.sizing.solver,
        solver_options=study.sizing.solver_options,
        cable_mw=study.connection.cable_mw,
        capex_factor=lambda wildcards: Case.of(wildcards, study).capex_factor,
        # No figure of a fold depends on which of several optima it is.
        minimises_transport=lambda wildcards: "_chosen" not in wildcards.variant,
        fingerprint=fingerprint("solve_network"),
    message:
        "Sizing the power system: {wildcards.scheme}, {wildcards.partition}, {wildcards.period}{wildcards.variant}"
    script:
        "../scripts/solve_network.py"


BASELINES = [f"{RESULTS}/networks/baseline_{period}.nc" for period in baseline_periods(study)]
RANGES = expand(
    RESOURCES + "/ranges/{partition}_{period}.nc",
    partition=study.siting.partitions if study.experiments.ranges else [],
    period=str(study.cost_period(study.siting_period)),
)


rule solve_baseline:
    input:
        base=BASE,
        existing_farms=EXISTING_FARMS,
        options=OPTIONS,
        capacity_factors=CAPACITY_FACTORS,
        costs=COSTS,
    output:
        RESULTS + "/networks/baseline_{period}.nc",
    log:
        LOGS + "/solve_baseline/{period}.log",
    threads: needs.solve_threads
    resources:
        **needs.of("solve_network"),
    params:
        solver=study.sizing.solver,
        solver_options=study.sizing.solver_options,
        fingerprint=fingerprint("solve_baseline"),
    message:
        "Sizing the power system with no new offshore wind: {wildcards.period}"
    script:
        "../scripts/solve_baseline.py"


rule solve_ranges:
    input:
        base=BASE,
        candidates=CANDIDATES,
        targets=SITE_TARGETS,
        existing_farms=EXISTING_FARMS,
        options=OPTIONS,
        capacity_factors=CAPACITY_FACTORS,
        costs=COSTS,
        sitings=lambda wildcards: sitings_of(range_starts(study, wildcards.partition)),
        networks=lambda wildcards: networks_of(range_starts(study, wildcards.partition)),
    output:
        RESOURCES + "/ranges/{partition}_{period}.nc",
    log:
        LOGS + "/solve_ranges/{partition}_{period}.log",
    threads: needs.solve_threads
    resources:
        **needs.of("solve_ranges"),
    params:
        ranges=study.experiments.ranges,
        is_free=study.siting.target_rule == "free",
        solver=study.sizing.solver,
        solver_options=study.sizing.solver_options,
        fingerprint=fingerprint("solve_ranges"),
    message:
        "Finding each country's least and most offshore wind: {wildcards.partition}"
    script:
        "../scripts/solve_ranges.py"
