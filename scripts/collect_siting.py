import windsite.workflow.lean_start
from windsite.workflow.job import run_step
from windsite.workflow.steps.siting_findings import collect_siting, write_findings

run_step(snakemake, collect_siting, write_findings)
