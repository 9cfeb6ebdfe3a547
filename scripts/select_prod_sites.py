import windsite.workflow.lean_start
from windsite.workflow.job import run_step
from windsite.workflow.steps.siting import select_prod_sites

run_step(snakemake, select_prod_sites)
