import windsite.workflow.lean_start
from windsite.workflow.job import run_step
from windsite.workflow.steps.map_areas import build_map_areas

run_step(snakemake, build_map_areas)
