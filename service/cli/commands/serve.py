"""`fadestat serve`."""

import argparse
import errno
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
from service.web.workers import Workers, share_one_arena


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
    listeners = _listen(options.host, options.port)
    configure_logging(settings.log_level)
    for warning in settings.warnings(os.environ):
        logger.warning(warning)
    warn_if_exposed(options.host, settings)
    host = f"[{options.host}]" if ":" in options.host else options.host
    workers = "1 worker" if options.workers == 1 else f"{options.workers} workers"
    logger.info("%s running on http://%s:%d", workers, host, listeners[0].getsockname()[1])
    if options.workers > 1:
        return SUCCESS if Workers(settings, listeners, options.workers).run() else SERVER_FAILED
    _outlive_sighup()
    share_one_arena()

    from service.web.server import Server, tune_process

    server = Server(settings, Metrics())
    tune_process()
    # Uvicorn raises the signal again once it has drained; by then it has been obeyed.
    signal.signal(signal.SIGTERM, lambda *_: None)
    with suppress(KeyboardInterrupt):
        server.run(listeners)
    return SUCCESS


def _outlive_sighup() -> None:
    """A lone worker has no other to stand in while it is replaced, so it goes on, unless its terminal has closed."""
    had_terminal = os.isatty(0)

    def on_sighup(*_: object) -> None:
        if had_terminal and not os.isatty(0):
            signal.raise_signal(signal.SIGTERM)

    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as it is under nohup
        signal.signal(signal.SIGHUP, on_sighup)


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def warn_if_exposed(host: str, settings: Settings) -> None:
    if not (_is_loopback(host) or settings.api_keys):
        logger.warning("Binding %s without FADESTAT_API_KEYS: anyone who can reach this address can use it", host)


def _listen(host: str, port: int) -> list[socket.socket]:
    """On each of a name's addresses. It comes before any log line, so that a busy port is one plain line."""
    listeners: list[socket.socket] = []
    both_families = host == "::" and socket.has_dualstack_ipv6()
    try:
        found = socket.getaddrinfo(host or None, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)
        for family, _, _, _, address in dict.fromkeys(found):
            try:
                at = (address[0], port, *address[2:])
                listener = socket.create_server(at, family=family, backlog=2048, dualstack_ipv6=both_families)
            except OSError as error:
                if error.errno not in (errno.EADDRNOTAVAIL, errno.EAFNOSUPPORT):  # as ::1 is, without IPv6
                    raise
                continue
            # Connections inherit it. Without it, asyncio's own loop would hold each answer's body back for 40 ms.
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            listeners.append(listener)
            port = listener.getsockname()[1]
        cause = "this machine has no such address"
    except (OSError, UnicodeError) as error:
        listeners, cause = [], str(getattr(error, "strerror", "this is no host name")).partition(" (while")[0]
    if not listeners:
        raise OSError(errno.EADDRNOTAVAIL, f"cannot listen on {host}:{port}: {cause}")
    return listeners
