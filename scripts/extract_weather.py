import windsite.workflow.lean_start
from windsite.workflow.job import run_step
from windsite.workflow.steps.weather import extract_weather

run_step(snakemake, extract_weather)
