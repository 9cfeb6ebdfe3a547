import windsite.study.lean_start
from windsite.steps.comp import sweep_siting
from windsite.study.job import run_step

run_step(snakemake, sweep_siting)
