import windsite.study.lean_start
from windsite.steps.existing_farms import locate_existing_farms
from windsite.study.job import run_step

run_step(snakemake, locate_existing_farms)
