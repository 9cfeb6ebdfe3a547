import windsite.study.lean_start
from windsite.steps.synthetic_weather import synthesise_weather, write_weather
from windsite.study.job import run_step

run_step(snakemake, synthesise_weather, write_weather)
