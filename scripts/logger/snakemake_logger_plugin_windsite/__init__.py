"""Tells `windsite run` what Snakemake is doing, as one line of JSON for each event.

Snakemake finds a logger plugin by the name of its package. `windsite run` puts this folder on the
path of its own Snakemake alone, and reads the lines in `windsite.workflow.progress`.
"""

import contextlib
import json
import logging
import os
from pathlib import Path

from snakemake_interface_logger_plugins.base import LogHandlerBase

FIELDS = ("event", "stats", "jobid", "job_id", "rule_name", "rule_msg", "log")


class LogHandler(LogHandlerBase):
    writes_to_stream = writes_to_file = has_filter = has_formatter = needs_rulegraph = False

    def filter(self, record: logging.LogRecord) -> bool:
        return True  # a profile's `quiet` is about Snakemake's own output

    def emit(self, record: logging.LogRecord) -> None:
        event = {name: getattr(record, name) for name in FIELDS if hasattr(record, name)}
        event |= {"level": record.levelname, "message": record.getMessage()}
        path = Path(os.environ["WINDSITE_EVENTS"])
        # A full disk is reported by the write that matters.
        with contextlib.suppress(OSError), path.open("a", encoding="utf-8") as file:
            file.write(json.dumps(event, default=str) + "\n")
