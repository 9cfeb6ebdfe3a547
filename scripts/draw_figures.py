import windsite.workflow.lean_start
from windsite.results.figures.draw import draw_figures
from windsite.results.store import load_findings
from windsite.workflow.job import running

with running(snakemake):
    draw_figures(load_findings(snakemake.input.findings), snakemake.output[0], snakemake.threads)
