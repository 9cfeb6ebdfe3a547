import windsite.study.lean_start
from windsite.sizing.network_file import write_network
from windsite.steps.cost import select_cost_sites
from windsite.study.job import run_step

run_step(snakemake, select_cost_sites, write_network)
