"""`fadestat serve`."""

import argparse
import ipaddress
import os
import signal
import socket
from collections.abc import Callable
from contextlib import suppress

from service.cli.running import SERVER_FAILED, SUCCESS
from service.settings import Settings
from service.web.logs import configure_logging, logger
from service.web.metrics import Metrics
from service.web.workers import Workers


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
    listener = _listen(options.host, options.port)
    configure_logging(settings.log_level)
    for warning in settings.warnings(os.environ):
        logger.warning(warning)
    warn_if_exposed(options.host, settings)
    if options.workers > 1:
        host = f"[{options.host}]" if ":" in options.host else options.host
        logger.info("%d workers running on http://%s:%d", options.workers, host, listener.getsockname()[1])
        return SUCCESS if Workers(settings, listener, options.workers).run() else SERVER_FAILED
    listener.close()  # Uvicorn binds each of a name's addresses

    from service.web.server import Server, tune_process

    server = Server(settings, Metrics(), options.host, options.port)
    tune_process()
    # Uvicorn raises the signal again once it has drained; by then it has been obeyed.
    signal.signal(signal.SIGTERM, lambda *_: None)
    with suppress(KeyboardInterrupt):
        server.run()
    return SUCCESS


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def warn_if_exposed(host: str, settings: Settings) -> None:
    if not (_is_loopback(host) or settings.api_keys):
        logger.warning("Binding %s without FADESTAT_API_KEYS: anyone who can reach this address can use it", host)


def _listen(host: str, port: int) -> socket.socket:
    """Before anything is logged, so that a busy port is one plain line, as a bad setting is."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        both_families = host == "::" and socket.has_dualstack_ipv6()
        return socket.create_server((host, port), family=family, backlog=2048, dualstack_ipv6=both_families)
    except OSError as error:
        raise OSError(f"cannot listen on {host}:{port}: {str(error.strerror).partition(' (while')[0]}") from None
