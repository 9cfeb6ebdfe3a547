import windsite.workflow.lean_start
from windsite.workflow.job import run_step
from windsite.workflow.steps.capacity_factors import build_capacity_factors

run_step(snakemake, build_capacity_factors)
