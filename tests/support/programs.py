"""An independent optimum of a linear program."""

from scipy.optimize import Bounds, LinearConstraint, milp


def optimum_by_scipy(program):
    rows = LinearConstraint(program.matrix, program.row_lower, program.row_upper)
    found = milp(program.cost, constraints=rows, bounds=Bounds(program.lower, program.upper))
    assert found.success, found.message
    return found.fun + program.offset
