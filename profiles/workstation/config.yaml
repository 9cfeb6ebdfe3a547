# All cores, and only as many jobs at once as fit in this machine's memory.
__use_yte__: true
__definitions__:
  - from windsite.study.machine import usable_memory_mb
cores: all
resources:
  mem_mb: ?usable_memory_mb()
rerun-incomplete: true
retries: 1 # a second attempt reserves twice the memory
