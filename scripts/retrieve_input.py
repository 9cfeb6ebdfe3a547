import windsite.workflow.lean_start
from windsite.io.download.files import retrieve
from windsite.workflow.job import running

with running(snakemake):
    retrieve(snakemake.params.source, snakemake.output[0])
