import windsite.workflow.lean_start
from windsite.workflow.job import run_step
from windsite.workflow.steps.capacity_factors import read_capacity_factors

run_step(snakemake, read_capacity_factors)
