"""Where each input comes from. Imports only the standard library: the Snakefile reads it."""

import csv
import io
import os
import re
from dataclasses import astuple, dataclass, fields
from pathlib import Path

from windsite.errors import InputError

_PACKAGED = Path(__file__).parents[2] / "data" / "sources.csv"


@dataclass(frozen=True)
class Source:
    name: str
    title: str = ""
    version: str = ""
    licence: str = ""
    url: str = ""  # empty if it must be fetched by hand; a space parts the layers of one dataset
    filename: str = ""
    sha256: str = ""  # of the download, if it is to be checked
    instructions: str = ""
    size_mb: str = ""  # roughly, of the download

    @property
    def is_live(self) -> bool:
        """Does the same address give other data as time goes by?"""
        return self.version in ("live service", "current release", "master branch")


def read_sources() -> dict[str, Source]:
    """The packaged table, with the cells that the table named by WINDSITE_SOURCES replaces."""
    rows = {row["name"]: row for row in _rows(_PACKAGED)}
    if mirror := os.environ.get("WINDSITE_SOURCES"):
        for row in _rows(Path(mirror)):
            if row["name"] not in rows:
                raise _unknown(f"{mirror}: ", row["name"], list(rows))
            rows[row["name"]].update(row)
    return {name: Source(**row) for name, row in rows.items()}


def source(name: str) -> Source:
    """A row with `{year}` in its name stands for one source a year, such as cutout_2013."""
    return _find("name", name)


def source_saved_as(filename: str) -> Source:
    return _find("filename", filename)


def _find(column: str, text: str) -> Source:
    sources = read_sources()
    for row in sources.values():
        pattern = re.escape(getattr(row, column)).replace(r"\{year\}", r"(\d{4})")
        if match := re.fullmatch(pattern, text):
            year = match[1] if match.groups() else ""
            return Source(*(cell.replace("{year}", year) for cell in astuple(row)))
    raise _unknown("", text, list(sources))


def _unknown(place: str, name: str, known: list[str]) -> InputError:
    return InputError(f"{place}{name!r} is not a source. Use one of {', '.join(known)}.")


def _rows(path: Path) -> list[dict[str, str]]:
    known = [field.name for field in fields(Source)]
    cure = f"Give a UTF-8, comma-separated table with `name` and any of {', '.join(known[1:])}."
    try:
        rows = list(csv.DictReader(io.StringIO(path.read_text("utf-8-sig")), restval=""))
    except (OSError, UnicodeError, csv.Error) as error:
        raise InputError(f"The table of sources {path} cannot be read: {error}. {cure}") from None
    if any("name" not in row or not set(row) <= set(known) for row in rows):
        raise InputError(f"The table of sources {path} has other columns than expected. {cure}")
    rows = [{key: cell.strip() for key, cell in row.items()} for row in rows]
    return [row for row in rows if any(row.values())]
