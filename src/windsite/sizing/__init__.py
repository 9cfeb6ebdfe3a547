"""Sites on a base network. `solve` sizes any PyPSA network in place."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from windsite.solver.result import SolveResult
    from windsite.solver.solve import solve

__all__ = ["SolveResult", "solve"]
_HOMES = {"SolveResult": "result", "solve": "solve"}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the light modules of this package stay light.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"windsite.solver.{_HOMES[name]}"), name)
