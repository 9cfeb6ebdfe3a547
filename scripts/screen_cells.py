import windsite.workflow.lean_start
from windsite.workflow.job import run_step
from windsite.workflow.steps.screening import screen_cells

run_step(snakemake, screen_cells)
