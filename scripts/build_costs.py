import windsite.workflow.lean_start
from windsite.workflow.job import run_step
from windsite.workflow.steps.costs import build_costs

run_step(snakemake, build_costs)
