import windsite.study.pause_gc
from windsite.steps.load import build_load
from windsite.study.job import run_step

run_step(snakemake, build_load)
