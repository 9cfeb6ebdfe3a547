"""Imported first by each job's script, and by nothing else. `job.running` ends the pause.

A short job is mostly imports, which leave no garbage to look for.
"""

import gc

gc.disable()
