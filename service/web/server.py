"""The server of one process."""

import asyncio
import gc
import socket
import sys
from functools import partial
from typing import Any

import numpy as np
import uvicorn

from service.cache.memo import Memo
from service.files.scratch import remove_abandoned_folders
from service.queries.operations import OPERATIONS
from service.settings import Settings
from service.web.app import create_app
from service.web.connection import Connection
from service.web.handlers import Handlers
from service.web.logs import capture_native_output
from service.web.metrics import Metrics


class Server(uvicorn.Server):
    def __init__(self, settings: Settings, metrics: Metrics, workers: int = 1) -> None:
        self._handlers = Handlers(settings, metrics)
        protocol: Any = partial(Connection, settings.read_timeout_s, metrics)
        config = uvicorn.Config(
            create_app(self._handlers),
            workers=workers,  # on Windows, it then picks an event loop that can share a socket
            http=protocol,
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            timeout_keep_alive=settings.keep_alive_s,
            timeout_graceful_shutdown=settings.drain_s,
        )
        super().__init__(config)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._handlers.timeouts.stop()
        await super().shutdown(sockets)
        await asyncio.to_thread(self._handlers.close)  # meanwhile the loop answers the requests that were cut off


def tune_process() -> None:
    """For a process that does nothing but serve, once all is imported."""
    capture_native_output()
    remove_abandoned_folders()
    # Busy threads then hand the interpreter to the event loop after 1 ms, not 5.
    sys.setswitchinterval(0.001)
    # Freeing one large block makes glibc keep NumPy's temporaries instead of mapping each anew: a quarter faster.
    np.empty(2**21)
    OPERATIONS["link-budget"].answer(OPERATIONS["link-budget"].example, Settings(), Memo())  # builds the Gaussian rules
    # Full collections would take half the time of a large batch, and stall the event loop; young ones stay short.
    # A group of a batch's items makes fewer objects than this, and so is gone before any collection.
    gc.freeze()
    gc.set_threshold(100_000, 1, 1000)
