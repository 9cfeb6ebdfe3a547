"""Names of columns, countries and sites, in the form in which they are compared."""

import re

# Only spellings are listed here. A name that is not among them is kept as it is.
_COUNTRIES = """
AL ALB Albania; AT AUT Austria; AU AUS Australia; BA BIH Bosnia and Herzegovina|Bosnia and Herz;
BE BEL Belgium; BG BGR Bulgaria; BR BRA Brazil; BY BLR Belarus; CA CAN Canada;
CH CHE Switzerland; CN CHN China; CY CYP Cyprus; CZ CZE Czechia|Czech Republic; DE DEU Germany;
DK DNK Denmark; EE EST Estonia; ES ESP Spain; FI FIN Finland; FR FRA France;
GB GBR United Kingdom|Great Britain|UK; GR GRC Greece|EL; HR HRV Croatia; HU HUN Hungary;
IE IRL Ireland; IN IND India; IS ISL Iceland; IT ITA Italy; JP JPN Japan; KR KOR South Korea;
LT LTU Lithuania; LU LUX Luxembourg; LV LVA Latvia; MD MDA Moldova; ME MNE Montenegro;
MK MKD North Macedonia; MT MLT Malta; NL NLD Netherlands|The Netherlands; NO NOR Norway;
PL POL Poland; PT PRT Portugal; RO ROU Romania; RS SRB Serbia; SE SWE Sweden; SI SVN Slovenia;
SK SVK Slovakia; TR TUR Turkey|Türkiye; TW TWN Taiwan; UA UKR Ukraine;
US USA United States; VN VNM Vietnam; XK XKX Kosovo
"""
_CODES = {
    spelling.casefold(): code
    for code, alpha3, names in (entry.split(maxsplit=2) for entry in _COUNTRIES.split(";"))
    for spelling in (code, alpha3, *names.strip().split("|"))
}
_NAME_AND_CODE = re.compile(r"(.+) \((\w\w)\)")


def header_key(name: str) -> str:
    """Letters and digits only, so that `Capacity (MW)` is `capacity_mw`."""
    return re.sub(r"[\W_]+", "", name.casefold())


def known_country(name: str) -> str | None:
    text = _spaced(name).casefold().removesuffix(".")
    if (both := _NAME_AND_CODE.fullmatch(text)) and both[1] in _CODES:
        text = both[2]
    return _CODES.get(text)


def country_code(name: str) -> str:
    """ISO 3166 alpha-2 for a country. Any other name of a bus or site stays."""
    text = " ".join(name.split())
    return known_country(text) or (text.upper() if len(text) == 2 and text.isalpha() else text)


def name_key(name: str) -> str:
    """Equal for two spellings of one country, bus or site."""
    return _spaced(country_code(name)).casefold()


def bus_name(name: str) -> str:
    """The one spelling by which the config and every table know a bus."""
    return name_key(name).upper()


def one_spelling(names: list[str]) -> list[str]:
    """Country codes, with each other name spelt as it was first."""
    first: dict[str, str] = {}
    codes = {
        name: first.setdefault(name_key(name), country_code(name)) for name in dict.fromkeys(names)
    }
    return [codes[name] for name in names]


def _spaced(name: str) -> str:
    return " ".join(name.replace("_", " ").split())
