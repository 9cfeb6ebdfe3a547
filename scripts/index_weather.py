import windsite.study.lean_start
from windsite.steps.weather import index_weather
from windsite.study.job import run_step

run_step(snakemake, index_weather)
