"""The server's processes: signals, sockets, and what happens when things around them go wrong."""

import json
import os
import re
import shutil
import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import pytest

from service.cli.commands.serve import _listen
from tests.cache.test_memo import combiner
from tests.servers import Server, fadestat, wait_until
from tests.web.test_connections import HEAD, SIZED, Wire
from tests.web.test_requests import ENVELOPE

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc, and sends signals")


def started(server, count):
    """The process ids of the workers so far."""
    wait_until(lambda: server.log.count("Started server process") == count, 60)
    return [int(pid) for pid in re.findall(r"Started server process \[(\d+)]", server.log)]


def is_refused(server):
    with socket.socket() as probe:
        probe.settimeout(1)
        return probe.connect_ex(("127.0.0.1", server.port)) != 0


def test_a_lone_worker_outlives_sighup_and_on_sigterm_finishes_what_is_in_flight():
    with Server() as server:
        server.process.send_signal(signal.SIGHUP)
        with Wire(server, HEAD + SIZED[:-5]) as in_flight:
            server.ask("envelope", ENVELOPE)  # sent later, so the first has been taken in
            server.process.terminate()
            wait_until(lambda: is_refused(server))
            in_flight.send(SIZED[-5:])
            assert in_flight.answer()[0] == 200
        assert server.process.wait(20) == 0


def test_a_name_is_bound_on_each_address_and_connections_send_without_delay():
    listeners = _listen("localhost", 0)
    assert len({listener.getsockname()[1] for listener in listeners}) == 1
    for listener in listeners:
        with listener, socket.create_connection(listener.getsockname()[:2]), listener.accept()[0] as connection:
            assert connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


@pytest.mark.skipif(not socket.has_dualstack_ipv6(), reason="needs IPv6")
def test_the_ipv6_wildcard_takes_ipv4_too():
    (listener,) = _listen("::", 0)
    with listener:
        assert not listener.getsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY)


@pytest.mark.slow
def test_workers_share_their_metrics_run_no_blas_threads_and_are_replaced_on_sighup(monkeypatch):
    def total(name):
        return float(re.search(rf"^{re.escape(name)} (.*)", server.client.get("/metrics").text, re.MULTILINE)[1])

    def ask(_):
        return httpx.post(f"{server.url}/v1/combiner", json=combiner(), trust_env=False, timeout=60)

    monkeypatch.delenv("OPENBLAS_NUM_THREADS")
    with Server("--workers", "2") as server, ThreadPoolExecutor(8) as pool:
        workers, sent = started(server, 2), []
        assert all(b"OPENBLAS_NUM_THREADS=1" in Path(f"/proc/{pid}/environ").read_bytes() for pid in workers)
        wait_until(lambda: sent.extend(pool.map(ask, range(8))) or total("fadestat_quadratures_total") == 2)  # one each
        wait_until(lambda: total('fadestat_requests_total{route="/v1/combiner",status="200"}') == len(sent))
        assert total('fadestat_request_duration_seconds_count{route="/v1/combiner"}') == len(sent)
        assert total('fadestat_cache_hits_total{tier="memory"}') == len(sent) - 2

        for pid in (server.process.pid, *workers):
            os.kill(pid, signal.SIGHUP)
        assert len(set(started(server, 4))) == 4
        assert {record["level"] for record in server.log_records()} == {"info"}


@pytest.mark.slow
def test_a_dead_worker_is_reported_and_replaced_whatever_became_of_the_temporary_files(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(folder := tmp_path / "cleaned"))
    folder.mkdir()
    with Server("--workers", "2") as server:
        first, _ = started(server, 2)
        shutil.rmtree(folder)
        server.ask("envelope", ENVELOPE)
        server.client.get("/healthz")  # by when the first has been counted
        os.kill(first, signal.SIGKILL)
        started(server, 3)
        server.ask("envelope", ENVELOPE)
        assert 'requests_total{route="/v1/envelope",status="200"} 2.0' in server.client.get("/metrics").text
        (death,) = [record for record in server.log_records() if record["level"] != "info"]
        assert (death["level"], death["message"]) == ("error", f"Worker {first} died (signal 9); starting another")

        # During the drain, a load balancer must be refused at once, so that it tries another replica.
        with Wire(server, HEAD + "Expect: 100-continue\r\n" + SIZED[:-5]) as in_flight:
            assert in_flight.has_answer(30)  # the go-ahead, so a worker has taken it in
            server.process.terminate()
            wait_until(lambda: is_refused(server))
            assert server.process.poll() is None
        assert server.process.wait(20) == 0


@pytest.mark.slow
def test_workers_end_with_a_killed_parent():
    with Server("--workers", "2") as server:
        started(server, 2)
        server.process.kill()
        wait_until(lambda: server.log.count("Finished server process") == 2)
        assert is_refused(server)


@pytest.mark.slow
def test_workers_that_cannot_start_stop_the_service_without_a_traceback(tmp_path, monkeypatch):
    (tmp_path / "uvicorn.py").write_text("raise MemoryError")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    run = fadestat("serve", "--port", 0, "--workers", 2)
    records = [json.loads(line) for line in run.stderr.splitlines()]
    assert run.returncode == 3
    assert "MemoryError" in [record.get("exception") for record in records]
