"""An interior-point solver for linear programs whose steps form a chain in time.

Importing it makes `solver_name="windsite"` known to linopy, and so to PyPSA.
"""

from windsite_solver.linopy_hook import register as _register

__version__ = "0.1.0"

_register()
