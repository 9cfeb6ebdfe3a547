import windsite.workflow.lean_start
from windsite.results.report.page import write_report
from windsite.results.store import load_findings
from windsite.workflow.job import running

with running(snakemake):
    findings = load_findings(snakemake.input.findings)
    write_report(findings, snakemake.input.figures, snakemake.output[0], snakemake.threads)
