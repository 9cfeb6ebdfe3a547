import windsite.study.lean_start
from windsite.steps.system import build_system
from windsite.study.job import run_step

run_step(snakemake, build_system)
