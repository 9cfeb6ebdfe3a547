"""Checking a study, starting Snakemake, and wrapping a job."""
