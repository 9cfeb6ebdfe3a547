"""The memory that a job may use."""

import os

from windsite.common.machine import usable_memory_mb


def allowed_memory_mb(granted_mb: float, asked_mb: float) -> float:
    """A grant is a limit on a cluster, or where the user cut it. Else it only reserves memory."""
    if "SLURM_JOB_ID" in os.environ or granted_mb < asked_mb:
        return granted_mb
    return usable_memory_mb()
