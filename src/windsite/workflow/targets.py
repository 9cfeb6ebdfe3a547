"""The rules that only say how far a run goes."""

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
