"""One HTTP/1.1 connection: Uvicorn's fast protocol, with what it lacks.

It drops the body of a request that offers an upgrade, and bounds neither the size of headers nor their time. Its
other protocol, h11, does better, at half the speed.
"""

import asyncio
import os
from typing import Any

import httptools
from uvicorn.protocols.http.httptools_impl import STATUS_LINE, HttpToolsProtocol

from service.problems import Refusal
from service.web.logs import log_request
from service.web.metrics import Metrics
from service.web.middleware import HAS_ARRIVED, LINGER_S
from service.web.responses import problem_response

MOST_HEADER_BYTES = 2**16  # what load balancers commonly let through


def _too_large() -> Refusal:
    return Refusal("limit_exceeded", "", f"The request's line and headers have over {MOST_HEADER_BYTES} bytes.", 431)


def _not_http() -> Refusal:
    return Refusal("invalid_http", "", "This is not a valid request in plain HTTP/1.1.", 400)


class Connection(HttpToolsProtocol):
    def __init__(self, read_timeout_s: float, metrics: Metrics, **uvicorn: Any) -> None:
        super().__init__(**uvicorn)
        self._read_timeout_s, self._metrics = read_timeout_s, metrics
        self._timer: asyncio.TimerHandle | None = None
        self._in_head = self._in_message = self._progressed = self._refused = False
        self._stalled_bytes = 0  # since the parser last handed anything on, so that trailers count too
        self._last_read_bytes = 0

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._wait_while_idle()

    def connection_lost(self, exc: Exception | None) -> None:
        self._stop_timer()
        self._unset_keepalive_if_required()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        if self._refused:
            return
        self._unset_keepalive_if_required()
        self._progressed, self._last_read_bytes = False, len(data)
        try:
            self._parse(data)
        except httptools.HttpParserError as error:
            self._refuse(error.__context__ if isinstance(error.__context__, Refusal) else _not_http())
            return
        self._stalled_bytes = 0 if self._progressed else self._stalled_bytes + len(data)
        if self._stalled_bytes > MOST_HEADER_BYTES:
            self._refuse(_too_large())
        elif self.cycle is None or self.cycle.response_complete:  # else the application keeps the time
            if self._progressed and not self._in_message:
                self._stop_timer()
                self._wait_while_idle()
            elif not self._timer:
                self._timer = self.loop.call_later(self._read_timeout_s, self._time_out)

    def _parse(self, data: bytes) -> None:
        while True:
            try:
                self.parser.feed_data(data)
                return
            except httptools.HttpParserUpgrade as offer:
                # The parser stops after these headers for good. A new one reads them again, without the offer.
                lines = [
                    b"%s %s HTTP/%s" % (self.parser.get_method(), self.url, self.parser.get_http_version().encode())
                ]
                lines += [b"%s: %s" % header for header in self.headers if header[0] != b"upgrade"]
                data = b"\r\n".join([*lines, b"", data[offer.args[0] :]])
                self.parser = httptools.HttpRequestParser(self)
                self.parser.set_dangerous_leniencies(lenient_data_after_close=True)  # as Uvicorn's own

    def on_message_begin(self) -> None:
        self._in_head = self._in_message = True
        super().on_message_begin()

    def on_headers_complete(self) -> None:
        may_be_large = self._stalled_bytes + self._last_read_bytes > MOST_HEADER_BYTES
        if may_be_large and len(self.url) + sum(len(b": \r\n".join(each)) for each in self.headers) > MOST_HEADER_BYTES:
            raise _too_large()
        if not self.parser.should_upgrade():
            self._in_head, self._progressed = False, True
            self._stop_timer()
            super().on_headers_complete()
        elif self.parser.get_method() == b"CONNECT":
            raise _not_http()

    def on_body(self, body: bytes) -> None:
        self._progressed = True
        super().on_body(body)

    def on_message_complete(self) -> None:
        if not self._in_head:
            self._in_message, self._progressed = False, True
            self.scope[HAS_ARRIVED] = True  # type: ignore[literal-required]
            super().on_message_complete()

    def _wait_while_idle(self) -> None:
        self.timeout_keep_alive_task = self.loop.call_later(self.timeout_keep_alive, self.timeout_keep_alive_handler)

    def _stop_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None

    def _time_out(self) -> None:
        if self._in_head:
            self._refuse(Refusal("request_timeout", "", f"The headers took over {self._read_timeout_s:g} s.", 408))
        else:
            self.transport.close()

    def _refuse(self, refusal: Refusal) -> None:
        """Ends the connection, for a fault that the application never sees."""
        self._refused = True
        self._stop_timer()
        cycle, in_body = self.cycle, self._in_message and not self._in_head
        if cycle and not cycle.response_complete:
            if not in_body:  # the fault is in a later request: this one is still answered
                cycle.keep_alive = False
                return
            cycle.disconnected = True
            cycle.message_event.set()
        if in_body and cycle and (cycle.response_started or self.pipeline):
            self.transport.close()
            return
        request_id = os.urandom(8).hex()
        response = problem_response(refusal, {"Connection": "close", "X-Request-ID": request_id})
        headers = [b"%s: %s\r\n" % header for header in (*self.server_state.default_headers, *response.raw_headers)]
        self.transport.write(b"".join([STATUS_LINE[refusal.status], *headers, b"\r\n", response.body]))
        self._metrics.count_request("other", refusal.status, 0)
        log_request(request_id, "", "other", refusal.status, 0)
        # Closing at once would reset a client that is still sending, before it has read why.
        self.transport.write_eof()
        self.flow.resume_reading()
        self._timer = self.loop.call_later(LINGER_S, self.transport.close)
