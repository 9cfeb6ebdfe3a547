"""Imported first by each job's script, and by nothing else. `job.running` ends the pause.

A short job is mostly imports, which leave no garbage to look for. That saves a sixth of the time
that PyPSA takes to load.
"""

import gc

gc.disable()
