import windsite.study.lean_start
from windsite.steps.weather import extract_weather
from windsite.study.job import run_step

run_step(snakemake, extract_weather)
