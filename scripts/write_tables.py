from pathlib import Path

import windsite.workflow.lean_start
from windsite.results.export import write_tables
from windsite.results.store import load_findings
from windsite.workflow.job import running

with running(snakemake):
    write_tables(load_findings(snakemake.input.findings), Path(snakemake.output[0]).parent)
