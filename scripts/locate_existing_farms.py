import windsite.workflow.lean_start
from windsite.workflow.job import run_step
from windsite.workflow.steps.screening import locate_existing_farms

run_step(snakemake, locate_existing_farms)
