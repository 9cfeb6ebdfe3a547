import windsite.study.lean_start
from windsite.steps.cells import screen_cells
from windsite.study.job import run_step

run_step(snakemake, screen_cells)
