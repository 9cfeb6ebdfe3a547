import windsite.study.lean_start
from windsite.steps.prod import select_prod_sites
from windsite.study.job import run_step

run_step(snakemake, select_prod_sites)
