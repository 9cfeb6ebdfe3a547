import windsite.study.lean_start
from windsite.steps.capacity_factors import build_capacity_factors
from windsite.study.job import run_step

run_step(snakemake, build_capacity_factors)
