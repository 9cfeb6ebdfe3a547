import windsite.workflow.lean_start
from windsite.workflow.job import run_step
from windsite.workflow.steps.findings import collect_findings
from windsite.workflow.steps.siting_findings import write_findings

run_step(snakemake, collect_findings, write_findings)
