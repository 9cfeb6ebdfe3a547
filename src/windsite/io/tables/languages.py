"""Headings in other languages than English, which show that a file keeps local time."""

import re
import unicodedata

from windsite.common.names import header_key

_TIME_WORDS = {
    "German, Dutch or Swedish": "datum",
    "German": "zeit uhrzeit zeitstempel zeitpunkt anfang beginn stunde von",
    "French": "heure heures horodate horodatage jour debut",
    "Spanish or Portuguese": "fecha hora dia",
    "Italian, Portuguese or Polish": "data",
    "Italian": "ora giorno",
    "Dutch": "tijd tijdstip uur datumtijd",
    "Scandinavian": "tid dato tidspunkt tidpunkt klokkeslett timme",
    "Finnish": "aika alkuaika",
    "Polish": "godzina czas doba",
}


def without_accents(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def plain_key(text: str) -> str:
    """Equal for `Périmètre` and `PERIMETRE`."""
    return header_key(without_accents(text))


def language_of(time_heading: str) -> str | None:
    words = set(re.findall(r"[a-z]+", without_accents(time_heading).lower()))
    return next((name for name, known in _TIME_WORDS.items() if words & set(known.split())), None)
