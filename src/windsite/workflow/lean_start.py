"""Imported first by each job's script, and by nothing else. A short job is mostly imports."""

import gc
import sys

# Imports leave no garbage to look for. That saves a sixth of the time that PyPSA takes to load.
# `job.running` ends the pause.
gc.disable()
# No step uses dask, but xarray would load it, and much of scipy, to rule it out.
sys.modules.setdefault("dask", None)  # type: ignore[arg-type]
