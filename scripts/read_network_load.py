import windsite.workflow.lean_start
from windsite.workflow.job import run_step
from windsite.workflow.steps.base_network import read_network_load

run_step(snakemake, read_network_load)
