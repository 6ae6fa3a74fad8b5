"""Several workers, when things around them go wrong."""

import json
import os
import re
import shutil
import signal
import socket

from tests.servers import Server, fadestat, wait_until
from tests.web.test_connections import HEAD, SIZED, Wire
from tests.web.test_load import ENDLESS, begin, on_linux
from tests.web.test_requests import ENVELOPE

pytestmark = on_linux


def started(server, count):
    """The process ids of the workers so far."""
    wait_until(lambda: server.log.count("startup complete") == count, 60)
    return [int(pid) for pid in re.findall(r"Started server process \[(\d+)]", server.log)]


def is_refused(server):
    with socket.socket() as probe:
        probe.settimeout(1)
        return probe.connect_ex(("127.0.0.1", server.port)) != 0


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
        in_flight = begin(server, "simulate", ENDLESS)
        with Wire(server, HEAD + SIZED) as later:
            later.answer()
        server.process.terminate()
        wait_until(lambda: is_refused(server), 5)
        assert server.process.poll() is None
        in_flight.close()
        assert server.process.wait(20) == 0


def test_workers_end_with_a_killed_parent():
    with Server("--workers", "2") as server:
        started(server, 2)
        server.process.kill()
        wait_until(lambda: server.log.count("Finished server process") == 2, 10)
        assert is_refused(server)


def test_workers_that_cannot_start_stop_the_service_without_a_traceback(tmp_path, monkeypatch):
    (tmp_path / "uvicorn.py").write_text("raise MemoryError")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    run = fadestat("serve", "--port", 0, "--workers", 2)
    records = [json.loads(line) for line in run.stderr.splitlines()]
    assert run.returncode == 3
    assert "MemoryError" in [record.get("exception") for record in records]
