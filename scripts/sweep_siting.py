import windsite.workflow.lean_start
from windsite.workflow.job import run_step
from windsite.workflow.steps.siting import sweep_siting

run_step(snakemake, sweep_siting)
