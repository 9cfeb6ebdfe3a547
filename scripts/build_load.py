import windsite.workflow.lean_start
from windsite.workflow.job import run_step
from windsite.workflow.steps.system import build_load

run_step(snakemake, build_load)
