"""Units of costs, such as `EUR/kW_e, 2020`, in terms of each other."""

import re

_SIZES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_WORDS = {
    "yr|years?|a|y": ("yr", 1.0),
    r"1|perunit|p\.?u\.?": ("1", 1.0),
    "%": ("1", 0.01),
    "t_?(co2)?": ("t", 1.0),
    "kg_?(co2)?": ("t", 1e-3),
}


def unit_factor(given: str, wanted: str) -> float | None:
    """What a value in `given` is multiplied by to be in `wanted`, if it can be."""
    (kinds, size), (wanted_kinds, wanted_size) = _parsed(given), _parsed(wanted)
    # A plain MWh may be fuel or electricity, and so may a plain MW.
    plain = [kind.removesuffix("_th") for kind in wanted_kinds]
    electric = [kind.removesuffix("_e") for kind in kinds]
    fits = kinds == plain or electric == wanted_kinds
    return size / wanted_size if fits else None


def is_share_of_investment(unit: str) -> bool:
    return "%" in unit and _parsed(unit)[0] in (["1"], ["1", "yr"])


def _parsed(unit: str) -> tuple[list[str], float]:
    text = re.sub(r"\s|[()]|[,_-]? ?(19|20)\d\d-?", "", unit.lower().replace("€", "eur"))
    (kind, size), *below = map(_part, text.split("/"))
    for _, divisor in below:
        size /= divisor
    return [kind, *sorted(name for name, _ in below)], size


def _part(word: str) -> tuple[str, float]:
    if money := re.fullmatch(r"([km]?)euro?", word):
        return "eur", _SIZES[money[1]]
    if power := re.fullmatch(r"([kmgt])(wh?)_?(?:(e)l?|(th))?", word):
        form = power[3] or power[4]
        return power[2] + (f"_{form}" if form else ""), _SIZES[power[1]]
    return next((known for words, known in _WORDS.items() if re.fullmatch(words, word)), (word, 1))
