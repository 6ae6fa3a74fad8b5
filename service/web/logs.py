"""Logs as one JSON object a line, on standard error."""

import asyncio
import json
import logging
import os
import sys
import threading
import time
import traceback
from functools import lru_cache

_LINES_AT_ONCE = 12  # under the 4 kB that a pipe keeps apart from other workers' lines

logger = logging.getLogger("fadestat")
_unwritten: list[str] = []


@lru_cache(maxsize=1)
def _second(epoch_s: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(epoch_s))


def _now() -> str:
    seconds, fraction = divmod(time.time(), 1)
    return f"{_second(int(seconds))}.{int(fraction * 1000):03}Z"


def log_request(request_id: str, method: str, route: str, status: int, seconds: float) -> None:
    """Written directly, since the logging module would cost a fifth of a warm query. No field needs escaping.

    The lines of one turn of the event loop are written together, at its end.
    """
    if logger.isEnabledFor(logging.INFO):
        if not _unwritten:
            asyncio.get_running_loop().call_soon(_write_lines)
        _unwritten.append(
            f'"level": "info", "message": "request", "request_id": "{request_id}", '
            f'"method": "{method}", "route": "{route}", "status": {status}, "duration_ms": {seconds * 1000:.2f}}}\n'
        )


def _write_lines() -> None:
    start = f'{{"time": "{_now()}", '
    while lines := _unwritten[:_LINES_AT_ONCE]:
        del _unwritten[: len(lines)]
        sys.stderr.write(start + start.join(lines))


class JsonFormatter(logging.Formatter):
    """Names an exception's class but never its text or traceback, which may hold users' data or secrets."""

    def format(self, record: logging.LogRecord) -> str:
        fields = dict(getattr(record, "fields", {}))
        if record.exc_info and record.exc_info[0]:
            fields["exception"] = record.exc_info[0].__name__
        message = record.getMessage().strip()
        if message.startswith("Traceback"):
            message = "An exception was raised"
        return json.dumps({"time": _now(), "level": record.levelname.lower(), "message": message, **fields})


def log_failure(message: str, error: BaseException, **fields: str) -> None:
    place = traceback.extract_tb(error.__traceback__)[-1]
    fields["at"] = f"{os.path.basename(place.filename)}:{place.lineno}"
    logger.error(message, exc_info=error, extra={"fields": fields})


def configure_logging(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(level=level.upper(), handlers=[handler], force=True)
    logging.captureWarnings(True)  # so that every line on standard error is JSON


def capture_native_output() -> None:
    """Libraries in C, such as GDAL's TIFF writer, print to standard error themselves. Their lines become warnings."""
    sys.stderr = open(os.dup(2), "w", buffering=1, errors="backslashreplace")  # noqa: SIM115, for the process's life
    for handler in logging.getLogger().handlers:
        if isinstance(handler, logging.StreamHandler):
            handler.setStream(sys.stderr)
    reading, writing = os.pipe()
    if sys.platform != "win32":
        os.set_blocking(writing, False)  # a writer that holds the interpreter must not wait for the thread below
    os.dup2(writing, 2)
    os.close(writing)

    def log_lines() -> None:
        while output := os.read(reading, 2**16):
            for line in dict.fromkeys(filter(None, output.decode(errors="replace").splitlines())):
                logger.warning("A library reported: %.200s", line)

    threading.Thread(target=log_lines, name="native-output", daemon=True).start()
