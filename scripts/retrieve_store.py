import windsite.workflow.lean_start
from windsite.common.period import Period
from windsite.io.download.stores import retrieve_store
from windsite.io.frames import read_frame
from windsite.workflow.job import running

with running(snakemake):
    files, params = snakemake.input, snakemake.params
    retrieve_store(
        params.stores,
        Period.parse(params.months),
        read_frame(files.cells, "site") if files.cells else None,
        read_frame(files.area, "cell") if files.area else None,
        snakemake.output[0],
        params.sampling,
    )
