"""`solve` sizes any PyPSA network in place. `add_constraints` serves plain PyPSA."""

from windsite.network.constraints import add_constraints
from windsite.network.solving.result import SolveResult
from windsite.network.solving.solve import solve

__all__ = ["SolveResult", "add_constraints", "solve"]
