import windsite.study.lean_start
from windsite.steps.load import build_load
from windsite.study.job import run_step

run_step(snakemake, build_load)
