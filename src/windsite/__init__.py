"""Offshore wind siting, and what it does to the power system."""

import atexit
import os
import shutil
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from windsite.results.store import Findings

__version__ = "0.1.0"


def run_study(
    config: str | os.PathLike[str] | Mapping[str, Any],
    directory: str | os.PathLike[str] | None = None,
) -> "Findings":
    """Run a study as `windsite run` does, and return its findings.

    `config` is the path of a YAML config, or its content as a dict. Unless it sets `data_dir`,
    relative input paths start from the file's folder, or for a dict from the current folder.
    `directory` is where `data/`, `resources/`, `results/` and `logs/` go, by default the current
    folder. Only what is missing or out of date is computed, and progress goes to standard error.
    That starts with the size of any downloads, about which it does not ask.

    A config that is not valid raises an `InputError` that lists every problem. A job that fails
    raises a `WindsiteError` with the cause and the path of the job's log.
    """
    from windsite.config.load import load_config  # not at the top: the import must stay light
    from windsite.results.store import load_findings
    from windsite.workflow.fetching import confirm_downloads
    from windsite.workflow.launch import run_snakemake

    study, folder = load_config(config), Path(directory or ".").expanduser().resolve()
    confirm_downloads(study, folder, "all", ask=False, file=sys.stderr)
    run_snakemake(study, "all", folder)
    return load_findings(folder / "results" / study.name / "findings.nc")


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
