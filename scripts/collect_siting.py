import windsite.study.lean_start
from windsite.steps.siting_findings import collect_siting, write_findings
from windsite.study.job import run_step

run_step(snakemake, collect_siting, write_findings)
