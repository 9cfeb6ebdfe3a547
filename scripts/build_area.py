import windsite.study.lean_start
from windsite.steps.area import build_area
from windsite.study.job import run_step

run_step(snakemake, build_area)
