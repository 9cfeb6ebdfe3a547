import windsite.workflow.lean_start
from windsite.workflow.job import run_step
from windsite.workflow.steps.candidates import build_targets

run_step(snakemake, build_targets)
