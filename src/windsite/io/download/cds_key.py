"""The user's key for the Climate Data Store (CDS)."""

import cdsapi

from windsite.errors import RetrievalError

SITE = "https://cds.climate.copernicus.eu"
KEY_STEPS = (
    f"Register at {SITE}, open {SITE}/how-to-api and copy its `url:` and `key:` lines into "
    "~/.cdsapirc, or set CDSAPI_URL and CDSAPI_KEY. Then run again."
)


def credentials() -> tuple[str, str]:
    """The CDS address and key, or a RetrievalError with the steps to get one. Uses no network."""
    try:
        url, key, _ = cdsapi.api.get_url_key_verify(None, None, None)
    except Exception:  # the client raises nothing narrower
        url = key = ""
    url, key = (text.strip().strip("'\"") for text in (url, key))
    if not url or not key:
        raise RetrievalError(f"ERA5 needs a key for the Climate Data Store. {KEY_STEPS}")
    if ":" in key or url.rstrip("/").endswith("/v2"):
        raise RetrievalError(f"The key or address is that of the old, closed CDS. {KEY_STEPS}")
    if not (key.isascii() and key.isprintable()) or " " in key:
        raise RetrievalError(f"The CDS key holds spaces or stray characters. {KEY_STEPS}")
    return url.rstrip("/"), key
