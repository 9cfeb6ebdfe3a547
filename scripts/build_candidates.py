import windsite.study.lean_start
from windsite.steps.candidates import build_candidates
from windsite.study.job import run_step

run_step(snakemake, build_candidates)
