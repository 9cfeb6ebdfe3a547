"""What a study takes from its own network, where the config does not say."""

from pathlib import Path
from typing import Any

from windsite.common.period import Period
from windsite.errors import InputError

POLICY = ("co2_reduction", "reserve_margin", "shedding_eur_per_mwh")


def with_network_defaults(settings: dict[str, Any]) -> dict[str, Any]:
    """`settings` are not yet checked, so whatever is malformed is left for the schema to name."""
    inputs, model = settings.get("inputs"), settings.get("model", {})
    given = inputs.get("network") if isinstance(inputs, dict) else None
    given = given.get("path") if isinstance(given, dict) else given
    if not isinstance(given, str | Path) or not isinstance(model, dict):
        return settings
    from windsite.common.names import bus_name
    from windsite.common.network_outline import read_outline  # not at the top: it loads xarray

    folder = Path(str(settings.get("data_dir", "."))).expanduser()
    outline = read_outline(folder / Path(given).expanduser())
    if outline.period not in (period := Period.parse(settings.get("period", outline.period))):
        raise InputError(
            f"period is {period}, so the weather does not cover the snapshots of inputs.network, "
            f"which span {outline.period}. Leave period out. For a part of them, set siting.period "
            "and sizing.periods."
        )
    step_hours = settings.get("step_hours", outline.step_hours)
    if isinstance(step_hours, int) and step_hours > 0 and outline.step_hours % step_hours:
        raise InputError(
            f"step_hours is {step_hours}, but the snapshots of inputs.network need steps of "
            f"{outline.step_hours} h. Leave step_hours out."
        )
    countries = settings.get("countries", outline.countries)
    for name in countries if isinstance(countries, list) else [countries]:
        if isinstance(name, str) and bus_name(name) not in outline.countries:
            raise InputError(
                f"countries: inputs.network has no electric bus in {name}, only in "
                f"{', '.join(outline.countries)}."
            )
    return settings | {
        "countries": countries,
        "period": str(outline.period),
        "step_hours": step_hours,
        "model": dict.fromkeys(POLICY) | model,
    }
