"""An input file, and the settings that settle what the file itself leaves open."""

import codecs
from pathlib import PurePath
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from windsite.errors import InputError
from windsite.io.tables.messages import setting

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}


class ReadOptions(BaseModel):
    """Each is needed only where a message asks for it."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    encoding: str | None = Field(
        default=None, description="Text encoding, such as cp1250, of a file that is not Unicode."
    )
    delimiter: str | None = Field(
        default=None, description="Character between cells, or tab, comma, semicolon or space."
    )
    decimal: Literal[".", ","] | None = Field(default=None, description="Decimal mark.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        default=None, description="Order of day, month and year in dates such as 01/02/2019."
    )
    timezone: str | None = Field(
        default=None,
        description="Zone of times that carry no offset, such as UTC or Europe/Berlin.",
    )
    unit: str | None = Field(
        default=None,
        description="Unit of a series that states none, or a wrong one.",
    )
    country: str | None = Field(
        default=None,
        description="Country or site that the file describes, where it does not name one.",
    )
    column: str | None = Field(
        default=None, description="The column that holds the series, where several could."
    )
    height_m: float | None = Field(
        default=None, gt=0, description="Height of the level to take from a table that has several."
    )
    statuses: str | None = Field(
        default=None,
        description="What a list's own statuses mean, as in idea=planned.",
    )
    sheet: str | None = Field(default=None, description="Sheet of a workbook that has several.")
    member: str | None = Field(
        default=None, description="File to read from a zip that holds several."
    )
    layer: str | None = Field(default=None, description="Layer of a GeoPackage that has several.")
    crs: str | None = Field(
        default=None,
        description="Coordinate system, such as EPSG:3035, of a file that states none.",
    )
    max_gap_hours: int | None = Field(
        default=None,
        ge=0,
        le=8784,
        description="Longest gap in a series that a straight line fills; 6 h if unset.",
    )
    max_copy_days: int | None = Field(
        default=None,
        ge=0,
        le=70,
        description="Longest gap to copy from another week; if unset, 21 days for load, else 0.",
    )
    spikes: Literal["repair", "keep"] | None = Field(
        default=None, description="Spikes and drops in load are repaired, unless this is keep."
    )

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                "a".encode(codecs.lookup(name).name)
        except (LookupError, ValueError):
            raise ValueError(f"{name!r} is not a text encoding; try utf-8 or cp1252") from None
        return name

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, text: str | None) -> str | None:
        if text is None:
            return None
        character = _DELIMITER_NAMES.get(text.lower(), text)
        if len(character) != 1 or character in '"\r\n':
            raise ValueError("give one character, or tab, comma, semicolon or space")
        return character

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is None:
            return None
        if name.upper() == "UTC":
            return "UTC"
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{name!r} is not a time zone; try UTC or Europe/Berlin") from None
        return name

    @field_validator("statuses", mode="before")
    @classmethod
    def _pairs_as_text(cls, pairs: Any) -> Any:
        if isinstance(pairs, dict):
            return ",".join(f"{str(own).replace(',', ' ')}={means}" for own, means in pairs.items())
        return pairs

    @field_validator("country", "column", mode="before")
    @classmethod
    def _quoted_country(cls, code: Any) -> Any:
        if isinstance(code, bool):
            raise ValueError("YAML reads a bare NO, ON or OFF as true or false; put it in quotes")
        return code


class InputFile(ReadOptions):
    """A path, alone or with reading options."""

    path: str = Field(min_length=1, description="The file.")
    from_year: int | None = Field(
        default=None,
        ge=1900,
        le=2200,
        description="Use this year of the series for each of the study's years.",
    )
    rank: int | None = Field(
        default=None,
        ge=1,
        description="A file of rank 2 fills the gaps of those of rank 1, the default, and so on.",
    )
    means: dict[str, Annotated[float, Field(gt=0, lt=1)]] | None = Field(
        default=None,
        description="Scale these series of capacity factors to these means over the whole file.",
    )

    @model_validator(mode="before")
    @classmethod
    def _from_plain_path(cls, value: Any) -> Any:
        if isinstance(value, str | PurePath):
            return {"path": str(value)}
        if isinstance(value, dict) and isinstance(value.get("path"), PurePath):
            return {**value, "path": str(value["path"])}
        return value

    @property
    def name(self) -> str:
        """The base name, by which messages and notes call the file."""
        return PurePath(self.path).name


def parse_crs(file: InputFile) -> Any:
    import pyproj

    try:
        crs = pyproj.CRS.from_user_input(file.crs)
        if crs.is_geographic or crs.is_projected:
            return crs
    except pyproj.exceptions.CRSError:
        pass
    raise InputError(
        f"{file.name}: {file.crs!r} is not a known coordinate system for maps. "
        f"Give its code, as in {setting('crs', 'EPSG:3035')}."
    )
