"""Where the Snakefile is, for a workflow that imports it as a module."""

from windsite.workflow.launch import workflow_folder

__all__ = ["workflow_folder"]
