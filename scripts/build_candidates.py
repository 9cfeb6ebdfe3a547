import windsite.study.pause_gc
from windsite.steps.candidates import build_candidates
from windsite.study.job import run_step

run_step(snakemake, build_candidates)
