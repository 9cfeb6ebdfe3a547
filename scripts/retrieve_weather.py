import windsite.workflow.lean_start
from windsite.io.download.cds import retrieve_era5_month
from windsite.io.stamped import read_dataset
from windsite.workflow.job import running

with running(snakemake):
    year, month = map(int, snakemake.wildcards.month.split("-"))
    bounds = tuple(read_dataset(snakemake.input.area).attrs["bounds"].tolist())
    retrieve_era5_month(year, month, bounds, snakemake.output[0], **snakemake.params)
