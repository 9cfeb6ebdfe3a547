import windsite.workflow.lean_start
from windsite.workflow.job import run_step
from windsite.workflow.steps.screening import build_area

run_step(snakemake, build_area)
