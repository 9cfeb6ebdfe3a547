# This job starts cold: the lean start of the others rules out dask, which atlite's PV needs.
from windsite.workflow.job import run_step
from windsite.workflow.steps.profiles import build_profile

run_step(snakemake, build_profile)
