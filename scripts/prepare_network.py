import windsite.workflow.lean_start
from windsite.network.network_file import write_network
from windsite.workflow.job import run_step
from windsite.workflow.steps.base_network import prepare_network

run_step(snakemake, prepare_network, write_network)
