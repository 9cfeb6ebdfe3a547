"""Offshore wind siting, and what it does to the power system."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

__version__ = "0.1.0"


def _give_numba_a_cache() -> None:
    """numba fails at import if it can write neither beside the package nor under the home."""
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser()
    nearest = next(
        folder for folder in (user_cache, *user_cache.parents) if os.path.lexists(folder)
    )
    writable = (
        os.access(folder, os.W_OK) and folder.is_dir()
        for folder in (Path(__file__).parent, nearest)
    )
    if "NUMBA_CACHE_DIR" not in os.environ and not any(writable):
        os.environ["NUMBA_CACHE_DIR"] = scratch = tempfile.mkdtemp(prefix="windsite-numba-")
        atexit.register(shutil.rmtree, scratch, ignore_errors=True)


_give_numba_a_cache()
