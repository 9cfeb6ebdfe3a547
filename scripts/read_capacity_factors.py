import windsite.study.lean_start
from windsite.steps.own_capacity_factors import read_capacity_factors
from windsite.study.job import run_step

run_step(snakemake, read_capacity_factors)
