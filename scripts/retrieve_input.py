import windsite.study.pause_gc
from windsite.retrieval.download import retrieve
from windsite.study.job import running

with running(snakemake):
    retrieve(snakemake.params.source, snakemake.output[0])
