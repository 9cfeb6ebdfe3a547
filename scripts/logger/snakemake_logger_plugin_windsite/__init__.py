"""Passes Snakemake's log events on to `windsite.workflow.progress`.

Snakemake finds a logger plugin by the name of its package. `windsite run` puts this folder on the
path of its own Snakemake alone.
"""

import logging

from snakemake.common import NOTHING_TO_BE_DONE_MSG
from snakemake_interface_logger_plugins.base import LogHandlerBase

from windsite.common.notes import send_event

FIELDS = ("stats", "jobid", "job_id", "rule_name", "rule_msg", "log", "exception")


class LogHandler(LogHandlerBase):
    writes_to_stream = writes_to_file = has_filter = has_formatter = needs_rulegraph = False

    def filter(self, record: logging.LogRecord) -> bool:
        return True  # a profile's `quiet` is about Snakemake's own output

    def emit(self, record: logging.LogRecord) -> None:
        kind = getattr(record, "event", None) or record.levelname.lower()
        if record.msg == NOTHING_TO_BE_DONE_MSG:
            kind = "up_to_date"
        fields = {name: getattr(record, name) for name in FIELDS if hasattr(record, name)}
        send_event(str(kind), record.getMessage(), **fields)
