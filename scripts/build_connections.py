import windsite.workflow.lean_start
from windsite.workflow.job import run_step
from windsite.workflow.steps.connections import build_connections

run_step(snakemake, build_connections)
