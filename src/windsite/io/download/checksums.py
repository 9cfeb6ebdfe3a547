"""The checksums that Zenodo, PyPSA-Eur's archive and Open Power System Data publish for files."""

import hashlib
import logging
import re
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urljoin

import requests
import yaml

from windsite.errors import InputError, RetrievalError
from windsite.io.download.web import http_get, with_retries

logger = logging.getLogger(__name__)
_ALGORITHMS = {32: "md5", 64: "sha256"}  # by the number of hexadecimal digits


class Published(NamedTuple):
    url: str
    """Where the file is, which a record may say is elsewhere."""
    checksum: str = ""


def has_checksum(path: Path, checksum: str) -> bool:
    """`checksum` is an MD5 or SHA-256 in hexadecimal, with or without a prefix such as `md5:`."""
    digits = checksum.lower().rpartition(":")[2]
    if len(digits) not in _ALGORITHMS:
        raise InputError(f"The checksum {checksum} is neither an MD5 nor a SHA-256")
    with path.open("rb") as file:
        return hashlib.file_digest(file, _ALGORITHMS[len(digits)]).hexdigest() == digits


def published(url: str) -> Published:
    """What the service's own record says of a file. The checksum is empty if there is none."""
    for host, look_up in _SERVICES.items():
        if f"/{host}/" in url:
            try:
                if (found := look_up(url)).checksum:
                    return found
            except (RetrievalError, requests.RequestException, yaml.YAMLError):
                pass
            except (LookupError, TypeError, AttributeError):  # a record of another form
                pass
            logger.warning("%s gives no checksum for %s, so it is not verified.", host, url)
    return Published(url)


def _record(url: str) -> requests.Response:
    def get() -> requests.Response:
        response = http_get(url)
        response.raise_for_status()
        return response

    return with_retries(get, "The request for a checksum")


def _from_zenodo(url: str) -> Published:
    site, number, name = re.findall(r"(.*)/records/(\d+)/files/([^?]+)", url)[0]
    files = _record(f"{site}/api/records/{number}").json()["files"]
    return Published(url, {file["key"]: file["checksum"] for file in files}[name])


def _from_pypsa(url: str) -> Published:
    """The nearest `manifest.yaml` in the folders above the file lists it."""
    folder = url
    while not (folder := folder.rpartition("/")[0]).endswith("/data.pypsa.org"):
        try:
            files = yaml.safe_load(_record(f"{folder}/manifest.yaml").content)["files"]
        except requests.HTTPError:
            continue
        entry = files[url.removeprefix(f"{folder}/")]
        moved = urljoin(f"{folder}/", entry["redirect"]) if entry.get("redirect") else url
        return Published(moved, str(entry.get("checksum") or ""))
    return Published(url)


def _from_opsd(url: str) -> Published:
    folder, _, name = url.rpartition("/")
    resources = _record(f"{folder}/datapackage.json").json()["resources"]
    return Published(url, {file.get("path"): file.get("hash", "") for file in resources}[name])


_SERVICES = {
    "zenodo.org": _from_zenodo,
    "data.pypsa.org": _from_pypsa,
    "data.open-power-system-data.org": _from_opsd,
}
