import windsite.workflow.lean_start
from windsite.workflow.job import run_step
from windsite.workflow.steps.weather import synthesise_weather, write_weather

run_step(snakemake, synthesise_weather, write_weather)
