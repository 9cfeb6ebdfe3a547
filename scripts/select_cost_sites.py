import windsite.workflow.lean_start
from windsite.network.network_file import write_network
from windsite.workflow.job import run_step
from windsite.workflow.steps.sizing import select_cost_sites

run_step(snakemake, select_cost_sites, write_network)
