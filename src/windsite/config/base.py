"""Building blocks of the schema."""

from collections.abc import Hashable
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from windsite.common.names import bus_name
from windsite.common.period import Period

Item = TypeVar("Item", bound=Hashable)


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        use_attribute_docstrings=True,
        allow_inf_nan=False,
        validate_default=True,  # else a default of 100 and a given 100.0 differ to Snakemake
    )


def as_list(value: Any) -> Any:
    """One item may be written without the brackets."""
    return value if value is None or isinstance(value, list | tuple) else [value]


def without_repeats(items: list[Item]) -> list[Item]:
    for position, item in enumerate(items):
        if item in items[:position]:
            raise ValueError(f"{item} is listed twice")
    return items


def _country_code(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError('YAML read this as a boolean. If it is Norway, write "NO" in quotes')
    if not isinstance(value, str):
        return value
    return bus_name(value)


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("expected a number, not true or false")
    return value


Country = Annotated[str, BeforeValidator(_country_code), Field(pattern=r"^\w[\w .-]*$")]
PeriodLabel = Annotated[str, BeforeValidator(lambda value: str(Period.parse(value)))]
Number = Annotated[float, BeforeValidator(_not_boolean)]
Whole = Annotated[int, BeforeValidator(_not_boolean)]
Share = Annotated[Number, Field(ge=0, le=1)]
PositiveShare = Annotated[Number, Field(gt=0, le=1)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Count = Annotated[Whole, Field(ge=1)]
Several = Annotated[
    list[Item], BeforeValidator(as_list), AfterValidator(without_repeats), Field(min_length=1)
]
