import windsite.study.lean_start
from windsite.steps.base_network import read_network_load
from windsite.study.job import run_step

run_step(snakemake, read_network_load)
