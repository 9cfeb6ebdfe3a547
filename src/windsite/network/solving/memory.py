"""How much memory a solve needs. Light enough to call before any network exists."""

# Fitted to the peak resident memory of the study's model, with a margin.
_BASE_MB = 500
_BYTES_PER_VARIABLE = 220
_BYTES_PER_VARIABLE_OF_A_WHOLE_MODEL = 450
_BYTES_PER_SITE = 85
_HIGHS_BYTES_PER_VARIABLE = 5_000
_VARIABLES_PER_BUS = 17
_STATES_PER_BUS = 2.6
_SOLVER_BYTES_PER_BUS = 3_700


def estimate_memory_mb(*, steps: int, buses: int, sites: int, solver: str = "auto") -> int:
    """Peak memory of sizing a study with this many countries and sites, model building included."""
    variables = _VARIABLES_PER_BUS * buses
    needed = model_memory_mb(steps, variables, sites + 4 * buses)
    if solver not in ("auto", "structured"):
        return round(needed + steps * variables * _HIGHS_BYTES_PER_VARIABLE / 1e6)
    # The solver's own estimate for a study's shape. Importing the solver would import linopy.
    per_step = _SOLVER_BYTES_PER_BUS * buses + 4 * (_STATES_PER_BUS * buses + 8) ** 2
    return round(needed + (steps * per_step + 40 * (sites + 15 * buses) ** 2) / 1e6)


def model_memory_mb(
    steps: int, variables_per_step: float, pooled_generators: int, is_whole: bool = False
) -> float:
    """The network and its program. A model that `is_whole` also keeps all of linopy's rows."""
    each = _BYTES_PER_VARIABLE_OF_A_WHOLE_MODEL if is_whole else _BYTES_PER_VARIABLE
    per_step = variables_per_step * each + pooled_generators * _BYTES_PER_SITE
    return _BASE_MB + steps * per_step / 1e6
