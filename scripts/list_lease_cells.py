import windsite.workflow.lean_start
from windsite.workflow.job import run_step
from windsite.workflow.steps.weather import list_lease_cells

run_step(snakemake, list_lease_cells)
