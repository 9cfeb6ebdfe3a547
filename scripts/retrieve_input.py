import windsite.study.lean_start
from windsite.retrieval.download import retrieve
from windsite.study.job import running

with running(snakemake):
    retrieve(snakemake.params.source, snakemake.output[0])
