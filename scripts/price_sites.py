import windsite.workflow.lean_start
from windsite.workflow.job import run_step
from windsite.workflow.steps.costs import price_sites

run_step(snakemake, price_sites)
