import windsite.workflow.lean_start
from windsite.workflow.job import run_step
from windsite.workflow.steps.experiments import solve_ranges

run_step(snakemake, solve_ranges)
