import windsite.study.lean_start
from windsite.steps.comp import select_comp_sites
from windsite.study.job import run_step

run_step(snakemake, select_comp_sites)
