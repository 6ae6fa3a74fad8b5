"""Logs as one JSON object a line, on standard error."""

import json
import logging
import sys
import time
from typing import Any


def log_line(level: str, message: str, fields: dict[str, Any]) -> str:
    now = time.time()
    stamp = f"{time.strftime('%Y-%m-%dT%H:%M:%S', time.gmtime(now))}.{int(now % 1 * 1000):03}Z"
    return json.dumps({"time": stamp, "level": level, "message": message, **fields})


def log_request(fields: dict[str, Any]) -> None:
    """Written directly: the logging module would cost a fifth of a warm query."""
    if logging.getLogger("fadestat").isEnabledFor(logging.INFO):
        sys.stderr.write(log_line("info", "request", fields) + "\n")


class JsonFormatter(logging.Formatter):
    """Names an exception's class but never its text or traceback, which may hold users' data or secrets."""

    def format(self, record: logging.LogRecord) -> str:
        fields = dict(getattr(record, "fields", {}))
        if record.exc_info and record.exc_info[0]:
            fields["exception"] = record.exc_info[0].__name__
        message = record.getMessage().strip()
        if message.startswith("Traceback"):
            message = "An exception was raised"
        return log_line(record.levelname.lower(), message, fields)


def logging_config(level: str) -> dict[str, Any]:
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"json": {"()": JsonFormatter}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
        "root": {"handlers": ["stderr"], "level": level.upper()},
    }
