import windsite.study.lean_start
from windsite.sizing.network_file import write_network
from windsite.steps.sizing import solve_network
from windsite.study.job import run_step

run_step(snakemake, solve_network, write_network)
