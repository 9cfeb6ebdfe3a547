"""What a solve reports."""

from dataclasses import dataclass

SOLVE_RESULT_KEY = "windsite_solve"


@dataclass(frozen=True)
class SolveResult:
    """The outcome of `solve`. A copy is kept as a dict in `network.meta["windsite_solve"]`."""

    objective: float
    """New capacity plus operation, in the network's units: PyPSA's `n.objective`."""
    gap: float
    """Relative distance between the objective and its proven lower bound."""
    seconds: float
    """Wall time from network in to solution back."""
    solver: str
    """The method that found the answer, such as "structured" or "highs-hipo"."""
    primal_residual: float
    """The worst relative violation of a constraint."""
    dual_residual: float | None
    """The worst relative violation of a dual constraint. None unless the model is linear."""
    iterations: int
    """The iterations that the solver took."""
    handover: str | None = None
    """Why `auto` did not use the structured solver."""
