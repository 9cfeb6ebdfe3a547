"""The steps of the workflow, and checking, launching and caching a study."""

TARGETS = (
    "all",
    "candidates",
    "capacity_factors",
    "siting",
    "sizing",
    "figures",
    "report",
    "paper",
)
"""The rules that only say how far a run goes."""
SUFFIX_MARK = "__"
"""Stands between the name of a rule and the scenario or year that it belongs to."""
