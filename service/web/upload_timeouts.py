"""How long a client may take over a body, so that a slow one holds neither memory nor a shutdown."""

import asyncio
from contextlib import suppress

from starlette.types import Message, Receive

from service.problems import Refusal
from service.settings import Settings

_HURRIED_S = 2  # enough for one lost packet


def shutting_down() -> Refusal:
    return Refusal("shutting_down", "", "The server is stopping. Send the request again.", 503)


class UploadTimeouts:
    """A body may fall behind the slowest upload rate by the read timeout, and may be silent for as long.

    Only `max_queue` bodies at a time get that much patience, and none does once the server is stopping.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._patient: dict[asyncio.Timeout, float] = {}  # oldest first, each with its deadline if hurried
        self._stopping = False

    async def next_message(self, receive: Receive, started: float, received_bytes: int) -> Message:
        """`started` is by the event loop's clock."""
        rate, patience_s = self._settings.min_upload_bytes_per_s, self._settings.read_timeout_s
        due = min(asyncio.get_running_loop().time(), started + received_bytes / rate)
        hurried = due + min(_HURRIED_S, patience_s)
        timeout = asyncio.timeout_at(hurried if self._stopping else due + patience_s)
        try:
            async with timeout:
                self._patient[timeout] = hurried
                if len(self._patient) > self._settings.max_queue:
                    self._hurry_oldest()
                return await receive()
        except TimeoutError:
            if self._stopping:
                raise shutting_down() from None
            detail = (
                f"The body came too slowly, or stopped after {received_bytes} bytes. Send at least {rate:g} a second."
            )
            raise Refusal("request_timeout", "", detail, 408) from None
        finally:
            self._patient.pop(timeout, None)

    def stop(self) -> None:
        self._stopping = True
        while self._patient:
            self._hurry_oldest()

    def _hurry_oldest(self) -> None:
        timeout = next(iter(self._patient))
        with suppress(RuntimeError):  # it has just expired
            timeout.reschedule(self._patient.pop(timeout))
