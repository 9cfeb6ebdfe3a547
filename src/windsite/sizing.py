"""`solve` sizes any PyPSA network in place."""

from windsite.network.solving.result import SolveResult
from windsite.network.solving.solve import solve

__all__ = ["SolveResult", "solve"]
