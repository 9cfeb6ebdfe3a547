"""How much memory a solve needs. Light enough to call before any network exists."""

from windsite.errors import InputError

# Fitted to the peak resident memory of the study's model, with a margin.
_BASE_MB = 700
_BYTES_PER_VARIABLE = 220
_BYTES_PER_VARIABLE_OF_A_WHOLE_MODEL = 450
_BYTES_PER_SITE = 85
_HIGHS_BYTES_PER_VARIABLE = 5_000
_VARIABLES_PER_BUS = 17
_ROWS_PER_BUS = 3.6


def estimate_memory_mb(*, steps: int, buses: int, sites: int, solver: str = "auto") -> int:
    """Peak memory of sizing a study with this many countries and sites, model building included."""
    variables, rows = _VARIABLES_PER_BUS * buses, _ROWS_PER_BUS * buses
    needed = model_memory_mb(steps, variables, sites + 4 * buses)
    if solver in ("auto", "structured"):
        return round(
            needed + structured_memory_mb(steps, variables, rows, rows - buses, sites + 15 * buses)
        )
    return round(needed + highs_memory_mb(steps * variables))


def model_memory_mb(
    steps: int, variables_per_step: float, pooled_generators: int, is_whole: bool = False
) -> float:
    """The network and its program. A model that `is_whole` also keeps all of linopy's rows."""
    each = _BYTES_PER_VARIABLE_OF_A_WHOLE_MODEL if is_whole else _BYTES_PER_VARIABLE
    per_step = variables_per_step * each + pooled_generators * _BYTES_PER_SITE
    return _BASE_MB + steps * per_step / 1e6


def structured_memory_mb(
    steps: int, variables: float, rows: float, states: float, border: float
) -> float:
    """The structured solver's vectors and factors, its dense border and one tile's scratch."""
    per_step = 24 * variables + 14 * rows + (states + 8) ** 2 / 2
    scratch = 8 * (rows + states) ** 2 if border else 0
    return 8 * (steps * per_step + 5 * border**2 + scratch + 16 * states**2) / 1e6


def highs_memory_mb(variables: int) -> float:
    """A rough figure, since the fill of a sparse factor is not known beforehand."""
    return variables * _HIGHS_BYTES_PER_VARIABLE / 1e6


def refuse_if_too_large(needed_mb: float, allowed_mb: float | None) -> None:
    if allowed_mb is not None and needed_mb > allowed_mb:
        raise InputError(
            f"This solve needs about {needed_mb:,.0f} MB of memory, and {allowed_mb:,.0f} MB is "
            "allowed. Allow more, or use a shorter period, longer steps or fewer buses."
        )
