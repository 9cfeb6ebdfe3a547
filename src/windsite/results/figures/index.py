"""The list of a study's figures, which the report reads."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from windsite.common.files import write_text
from windsite.errors import StoredFileError

INDEX_FILE = "index.json"


@dataclass(frozen=True)
class Entry:
    name: str
    section: str
    title: str
    caption: str


def write_index(entries: list[Entry], folder: Path) -> None:
    write_text(folder / INDEX_FILE, json.dumps([asdict(e) for e in entries], indent=2) + "\n")


def read_index(folder: Path) -> list[Entry]:
    try:
        return [Entry(**entry) for entry in json.loads((folder / INDEX_FILE).read_bytes())]
    except (OSError, ValueError, TypeError) as error:
        raise unreadable(folder / INDEX_FILE, error) from error


def unreadable(path: Path, cause: Exception) -> StoredFileError:
    return StoredFileError(
        f"Could not read {path} ({cause}). Delete the folder {path.parent} and run again: the "
        "figures will be redrawn without solving anything."
    )
