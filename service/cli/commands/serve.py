"""`fadestat serve`."""

import argparse
import ipaddress
import logging.config
import os
import signal
import socket
import tempfile
from collections.abc import Callable
from contextlib import ExitStack

import uvicorn

from service.cli.running import SUCCESS
from service.settings import Settings
from service.web.logs import logger, logging_config


def _whole_number(low: int, high: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not (text.isascii() and text.isdigit() and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(f"must be a whole number from {low} to {high}")
        return int(text)

    return convert


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1", help="the address to bind (default: 127.0.0.1)")
    parser.add_argument("--port", type=_whole_number(0, 65535), default=8000, help="the port (default: 8000)")
    parser.add_argument("--workers", type=_whole_number(1, 256), default=1, help="processes, one a core (default: 1)")


def run(options: argparse.Namespace, settings: Settings) -> int:
    serve(options.host, options.port, options.workers, settings)
    return SUCCESS


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def warn_if_exposed(host: str, settings: Settings) -> None:
    if not (_is_loopback(host) or settings.api_keys):
        logger.warning("Binding %s without FADESTAT_API_KEYS: anyone who can reach this address can use it", host)


def _check_bindable(host: str, port: int) -> None:
    """So that a busy port is one plain line, as a bad setting is."""
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        raise OSError(f"cannot listen on {host}:{port}: {str(error.strerror).partition(' (while')[0]}") from None


def serve(host: str, port: int, workers: int, settings: Settings) -> None:
    _check_bindable(host, port)
    config = logging_config(settings.log_level)
    logging.config.dictConfig(config)
    warn_if_exposed(host, settings)
    # Uvicorn raises the signal again once it has drained; by then it has been obeyed.
    signal.signal(signal.SIGTERM, lambda *_: None)
    with ExitStack() as cleanup:
        os.environ.pop("PROMETHEUS_MULTIPROC_DIR", None)
        if workers > 1:
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = cleanup.enter_context(
                tempfile.TemporaryDirectory(prefix="fadestat-")
            )
        uvicorn.run(
            "service.web.app:worker_app",
            factory=True,
            host=host,
            port=port,
            workers=workers,
            log_config=config,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            ws="none",
            timeout_graceful_shutdown=int(settings.deadline_s) + 5,
            timeout_worker_healthcheck=30,
        )
