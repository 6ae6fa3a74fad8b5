"""Heavy work stalls nothing, and stops when it should."""

import http.client
import json
import os
import re
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import pytest

from tests.asking import RAYLEIGH
from tests.benchmarks.speed import link_items
from tests.cache.test_memo import combiner
from tests.servers import Server, wait_until
from tests.web.test_batch import GOOD, as_lines
from tests.web.test_requests import ENVELOPE, problem_of

ENDLESS = {"branches": [RAYLEIGH], "doppler_hz": 1, "levels_db": [0], "duration_s": 1e7}  # about half a minute
on_linux = pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="reads /proc")


def begin(server, route, request):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=60)
    connection.request("POST", f"/v1/{route}", json.dumps(request))
    return connection


def is_busy(server):
    def ticks():
        return sum(map(int, Path(f"/proc/{server.process.pid}/stat").read_text().split()[13:15]))

    before = ticks()
    time.sleep(0.3)
    return (ticks() - before) / os.sysconf("SC_CLK_TCK") > 0.03


def test_small_requests_are_answered_while_a_large_batch_runs(server):
    # How fast they are answered is the soak benchmark's to measure; here they must simply overtake the batch.
    with ThreadPoolExecutor() as pool:
        batch = pool.submit(begin(server, "batch", {"items": list(link_items(10_000))}).getresponse)
        overtaken = 0
        while not batch.done():
            assert server.client.get("/healthz").status_code == 200
            server.ask("envelope", ENVELOPE)
            server.ask("combiner", combiner(alpha=1.1 + overtaken / 100))
            overtaken += 1
        assert batch.result().read().count(b'"status":200') == 10_000
    assert overtaken >= 8


@on_linux
def test_overload_gets_503_and_work_ends_when_its_client_has_gone():
    with Server(max_queue=2) as server:
        waiting = [begin(server, "simulate", ENDLESS) for _ in range(2)]
        large = {"items": [GOOD] * 4000}
        time.sleep(1.5)  # they start in the light lane, and move once they have proved slow
        refused = wait_until(
            lambda: (response := server.client.post("/v1/batch", json=large)).status_code != 200 and response
        )
        assert "max_queue = 2" in problem_of(refused, 503)["detail"]
        assert int(refused.headers["retry-after"]) > 0
        server.ask("combiner", combiner())  # the other lane is free
        assert is_busy(server)
        for connection in waiting:
            connection.close()
        wait_until(lambda: not is_busy(server), seconds=5)
        assert server.client.post("/v1/batch", json=large).status_code == 200


@on_linux
def test_work_stops_at_the_deadline():
    with Server(deadline_s=0.7) as server:
        assert problem_of(server.client.post("/v1/simulate", json=ENDLESS), 503)["code"] == "deadline_exceeded"
        assert not is_busy(server)
        lines = as_lines([GOOD, {"op": "simulate", "request": ENDLESS}, GOOD])
        results = map(json.loads, server.client.post("/v1/batch/stream", content=lines).text.splitlines())
        assert [result["status"] for result in results] == [200, 503, 200]


def test_sigterm_finishes_what_is_in_flight():
    with Server() as server:
        connection = begin(server, "simulate", ENDLESS | {"duration_s": 5e5})
        server.ask("envelope", ENVELOPE)  # sent later, so the first has been taken in
        server.process.terminate()
        assert json.load(connection.getresponse())["curves"][0]["lcr_hz"] == pytest.approx([0.922], rel=0.02)
        connection.close()
        assert server.process.wait(20) == 0


@on_linux
def test_workers_share_their_metrics_and_run_no_blas_threads(monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS")
    with Server("--workers", "2") as server:
        wait_until(lambda: server.log.count("startup complete") == 2)
        workers = [int(pid) for pid in re.findall(r"Started server process \[(\d+)]", server.log)]
        assert all(b"OPENBLAS_NUM_THREADS=1" in Path(f"/proc/{pid}/environ").read_bytes() for pid in workers)

        def total(name):
            return float(re.search(rf"^{re.escape(name)} (.*)", server.client.get("/metrics").text, re.MULTILINE)[1])

        def eight_at_once():
            with ThreadPoolExecutor(8) as pool:
                return list(
                    pool.map(
                        lambda _: httpx.post(f"{server.url}/v1/combiner", json=combiner(), trust_env=False), range(8)
                    )
                )

        sent = []
        wait_until(
            lambda: sent.extend(eight_at_once()) or total("fadestat_quadratures_total") == 2
        )  # one in each worker
        wait_until(lambda: total('fadestat_requests_total{route="/v1/combiner",status="200"}') == len(sent))
        assert total('fadestat_request_duration_seconds_count{route="/v1/combiner"}') == len(sent)
        assert total('fadestat_cache_hits_total{tier="memory"}') == len(sent) - 2
