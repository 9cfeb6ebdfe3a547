"""The memory of this machine, for Snakemake profiles."""

from windsite.common.machine import usable_memory_mb

__all__ = ["usable_memory_mb"]
