import windsite.workflow.lean_start
from windsite.network.network_file import write_network
from windsite.workflow.job import run_step
from windsite.workflow.steps.experiments import solve_baseline

run_step(snakemake, solve_baseline, write_network)
