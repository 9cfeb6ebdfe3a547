"""One function per rule: stored files and settings in, the dataset to store out."""

import gc

# A short job is mostly imports, which leave no garbage to look for. `job.running` undoes this.
USUAL_GC_THRESHOLD = gc.get_threshold()
gc.set_threshold(1_000_000)
