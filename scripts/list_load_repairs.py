import windsite.workflow.lean_start
from windsite.common.files import write_text
from windsite.io.stamped import read_dataset
from windsite.workflow.job import running

with running(snakemake):
    write_text(snakemake.output[0], read_dataset(snakemake.input.load).attrs["repairs"])
