import windsite.workflow.lean_start
from windsite.workflow.job import run_step
from windsite.workflow.steps.weather import index_weather

run_step(snakemake, index_weather)
