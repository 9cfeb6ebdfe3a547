import windsite.study.lean_start
from windsite.steps.findings import collect_findings
from windsite.steps.siting_findings import write_findings
from windsite.study.job import run_step

run_step(snakemake, collect_findings, write_findings)
