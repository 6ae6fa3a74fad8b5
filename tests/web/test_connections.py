"""Clients that offer upgrades, send too much or too slowly, or stay idle."""

import http.client
import json
import select
import socket
import subprocess
import time
from contextlib import ExitStack

import pytest

from tests.asking import ask
from tests.servers import ThreadServer, wait_until
from tests.web.test_batch import GOOD, as_lines
from tests.web.test_requests import BODY, ENVELOPE

HEAD = "POST /v1/envelope HTTP/1.1\r\nHost: localhost\r\n"
OFFER = "Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAMAAABkAAQAoAAA\r\n"
SIZED = f"Content-Length: {len(BODY)}\r\n\r\n{BODY}"
CHUNKED = f"Transfer-Encoding: chunked\r\n\r\n{len(BODY):x}\r\n{BODY}\r\n0\r\n"


class Wire:
    """A raw connection, with one reader for all its answers."""

    def __init__(self, server, text=""):
        self.socket = socket.create_connection(("127.0.0.1", server.port), timeout=10)
        self._reader = self.socket.makefile("rb")
        self.send(text)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._reader.close()
        self.socket.close()

    def send(self, text):
        self.socket.sendall(text.encode())

    def has_answer(self, within_s=0):
        return bool(select.select([self.socket], [], [], within_s)[0])

    def drip(self, text):
        """Every 50 ms until the server reacts, which it must within 5 s."""
        for _ in range(100):
            if self.has_answer(0.05):
                return
            self.send(text)
        raise AssertionError("the server is still waiting")

    def answer(self):
        status = int(self._reader.readline().split()[1])
        return status, json.loads(self._reader.read(int(http.client.parse_headers(self._reader)["content-length"])))

    def problem(self):
        status, problem = self.answer()
        return status, problem["errors"][0]["code"]

    def is_closed(self):
        try:
            return self._reader.read() == b""
        except ConnectionResetError:
            return True


@pytest.fixture(scope="module")
def impatient():
    with ThreadServer(read_timeout_s=0.4, min_upload_bytes_per_s=1000, keep_alive_s=1) as running:
        yield running


@pytest.mark.parametrize("rest", [SIZED, CHUNKED + "\r\n"], ids=["sized", "chunked"])
def test_an_offer_to_upgrade_is_passed_over_wherever_the_packets_end(server, rest):
    request, expected = HEAD + OFFER + rest, (200, ask("envelope", ENVELOPE))
    with Wire(server, request * 2) as wire:
        assert [wire.answer(), wire.answer()] == [expected] * 2
        for cut in (20, request.index("\r\n\r\n") + 4, len(request) - 3):
            wire.send(request[:cut])
            time.sleep(0.02)
            wire.send(request[cut:])
            assert wire.answer() == expected


def test_curl_offering_http2_loses_no_job(server, program):
    command = [program("curl"), "-sf", "--noproxy", "*", "--http2", "--data-binary", "@-", "-HExpect: 100-continue"]
    lines = as_lines([GOOD] * 900).encode()
    run = subprocess.run([*command, f"{server.url}/v1/batch/stream"], input=lines, capture_output=True, check=True)
    assert run.stdout.count(b'"status":200') == 900


@pytest.mark.parametrize(
    "start",
    [
        HEAD + "X: " + "x" * 70_000 + "\r\n" + SIZED,
        HEAD + "X: " + "x" * 5_000_000,
        HEAD + "X: x\r\n" * 500_000,
        "GET /healthz?" + "x" * 5_000_000,
        HEAD + CHUNKED + "X: " + "x" * 5_000_000,
    ],
    ids=["whole", "one", "many", "address", "trailer"],
)
def test_headers_are_bounded(server, start):
    with Wire(server, start) as wire:
        assert wire.problem() == (431, "limit_exceeded")
        assert wire.is_closed()


def test_large_headers_within_the_bound_pass_again_and_again(server):
    with Wire(server) as wire:
        for _ in range(3):
            wire.send(HEAD + "Cookie: " + "x" * 60_000)
            time.sleep(0.02)
            wire.send("\r\n" + SIZED)
            assert wire.answer()[0] == 200


@pytest.mark.parametrize("text", ["hello\r\n\r\n", "CONNECT / HTTP/1.1\r\n\r\n", HEAD + CHUNKED[:30] + "z\r\n"])
def test_what_is_not_http_gets_a_problem(server, text):
    with Wire(server, text) as wire:
        assert wire.problem() == (400, "invalid_http")


@pytest.mark.parametrize(
    ("start", "drop"),
    [
        (HEAD + "X: ", "x"),
        (HEAD, ""),
        (HEAD + "Content-Length: 1000\r\n\r\n{", ""),
        (HEAD + "Content-Length: 60000000\r\n\r\n", " "),
        (HEAD.replace("envelope", "batch/stream") + "Transfer-Encoding: chunked\r\n\r\n", "1\r\n\n\r\n"),
    ],
    ids=["dripped headers", "half the headers", "half a body", "dripped body", "dripped stream"],
)
def test_the_whole_time_is_bounded(impatient, start, drop):
    with Wire(impatient, start) as wire:
        wire.drip(drop)
        assert wire.problem() == (408, "request_timeout")
        assert wire.is_closed()


def test_a_body_that_no_route_reads_cannot_hold_a_connection_either(impatient):
    with Wire(impatient, "GET /healthz HTTP/1.1\r\nContent-Length: 1000\r\n\r\n") as wire:
        assert wire.answer()[0] == 200
        wire.drip(" ")
        assert wire.is_closed()


def test_a_body_that_keeps_up_may_take_longer_than_the_timeout(impatient):
    with Wire(impatient, f"{HEAD}Content-Length: {16 * 500 + len(BODY)}\r\n\r\n") as wire:
        for _ in range(16):
            time.sleep(0.05)
            wire.send(" " * 500)
        wire.send(BODY)
        assert wire.answer()[0] == 200


def test_idle_connections_last_for_the_keep_alive_time(impatient):
    started = time.monotonic() - 0.01  # the event loop's clock counts whole milliseconds
    with Wire(impatient) as unused, Wire(impatient, HEAD + SIZED) as used:
        assert used.answer()[0] == 200
        assert used.is_closed()
        assert 1 <= time.monotonic() - started < 5  # neither the read timeout nor Uvicorn's 5 s
        assert unused.is_closed()


def test_slow_uploads_take_no_place_from_a_query_and_only_a_queues_worth_may_linger(monkeypatch):
    monkeypatch.setattr("service.web.upload_timeouts._HURRIED_S", 0.5)
    with ThreadServer(max_queue=2) as server, ExitStack() as stack:
        slow = []
        for size in (1000, 1000, 10**7, 10**7, 10**7):
            slow.append(stack.enter_context(Wire(server, f"{HEAD}Content-Length: {size}\r\n\r\n ")))
            server.client.get("/healthz")  # so that they arrive in order
        assert server.client.post("/v1/envelope", content=iter([BODY.encode()])).status_code == 200
        assert [wire.problem() for wire in slow[:3]] == [(408, "request_timeout")] * 3
        assert not slow[-1].has_answer()


def test_a_half_sent_body_does_not_hold_up_a_shutdown():
    with ThreadServer() as server, Wire(server, HEAD + SIZED[:-5]) as stalled, Wire(server, HEAD + SIZED[:-5]) as late:
        server.client.get("/healthz")
        server.server.should_exit = True
        wait_until(lambda: not server.server.servers[0].is_serving())
        late.send(SIZED[-5:])
        assert late.answer()[0] == 200
        assert stalled.problem() == (503, "shutting_down")
        wait_until(lambda: not server.thread.is_alive(), 5)


def test_what_outlasts_the_drain_gets_a_problem():
    with ThreadServer() as server, Wire(server, HEAD + SIZED[:-5]) as wire:
        server.client.get("/healthz")
        server.server.config.timeout_graceful_shutdown = 0.1
        server.server.should_exit = True
        assert wire.problem() == (503, "shutting_down")
