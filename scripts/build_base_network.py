import windsite.study.lean_start
from windsite.sizing.network_file import write_network
from windsite.steps.base_network import build_base_network
from windsite.study.job import run_step

run_step(snakemake, build_base_network, write_network)
