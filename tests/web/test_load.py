"""Heavy work stalls nothing, and stops when it should."""

import http.client
import json
import threading
import time

import pytest

from service.numerics import work
from service.queries.examples import LINKS_CSV
from service.queries.operations import OPERATIONS
from tests.cache.test_memo import combiner
from tests.servers import ThreadServer, wait_until
from tests.web.test_batch import GOOD, as_lines
from tests.web.test_requests import ENVELOPE, problem_of

ENDLESS = ENVELOPE | {"levels_db": [-77]}
A_MINUTE = 6e7  # units of work


class Endless:
    """Makes the request ENDLESS take until it is released, on any host, and then gives its true answer."""

    def __init__(self, monkeypatch):
        self.released, self.starts, self.running = threading.Event(), [], []
        query = OPERATIONS["envelope"].query

        def held_query(request, limits):
            plan = query(request, limits)
            if request.levels_db != ENDLESS["levels_db"]:
                return plan
            return plan._replace(finish=lambda *readings: self._run() or plan.finish(*readings), own_work=2000)

        monkeypatch.setitem(vars(OPERATIONS["envelope"]), "query", held_query)

    def _run(self):
        self.starts.append(None)
        self.running.append(None)
        try:
            work.expect(A_MINUTE)
            while not self.released.wait(0.002):
                work.checkpoint()
        finally:
            self.running.pop()


@pytest.fixture
def endless(monkeypatch):
    return Endless(monkeypatch)


def begin(server, route, request):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=60)
    connection.request("POST", f"/v1/{route}", json.dumps(request))
    return connection


def test_short_requests_of_every_kind_overtake_four_long_ones_that_start_once(endless):
    # How fast they are answered is for the benchmarks to measure.
    item = {"op": "envelope", "request": ENDLESS}
    header, _, rows = LINKS_CSV.partition("\n")
    sheet = f"{header}\n{rows}".ljust(244_000, "\n")
    with ThreadServer() as server:
        long = [begin(server, *each) for each in [("envelope", ENDLESS)] * 3 + [("batch", {"items": [item]})]]
        wait_until(lambda: len(endless.running) == 4)
        assert server.client.get("/healthz").status_code == 200
        server.ask("envelope", ENVELOPE)
        server.ask("combiner", combiner())
        assert server.client.post("/v1/batch/stream", content=as_lines([GOOD])).json()["status"] == 200
        assert server.client.post("/v1/link-budget/csv", content=sheet).status_code == 200
        assert len(endless.running) == 4
        endless.released.set()
        for connection in long:
            assert b'"outage":[1.99526' in connection.getresponse().read()  # 10^-7.7
            connection.close()
        assert len(endless.starts) == 4


def test_overload_gets_503_and_work_ends_when_its_client_has_gone(endless):
    def post_large():
        return server.client.post("/v1/envelope", content=json.dumps(ENVELOPE).ljust(250_000))

    with ThreadServer(max_queue=2) as server:
        waiting = [begin(server, "envelope", ENDLESS) for _ in range(2)]
        wait_until(lambda: len(endless.running) == 2)
        time.sleep(0.1)  # they move to the heavy queue at the event loop's next tick, and so before the next request
        for refused in (post_large(), server.client.post("/v1/envelope", json=ENDLESS)):
            assert "max_queue = 2" in problem_of(refused, 503)["detail"]
            assert int(refused.headers["retry-after"]) > 0
        server.ask("combiner", combiner())  # the other queue is free
        assert len(endless.running) == 2
        for connection in waiting:
            connection.close()
        wait_until(lambda: not endless.running and post_large().status_code == 200)


def test_work_stops_at_the_deadline(endless):
    with ThreadServer(deadline_s=0.5) as server:
        assert problem_of(server.client.post("/v1/envelope", json=ENDLESS), 503)["code"] == "deadline_exceeded"
        assert not endless.running
        lines = as_lines([GOOD, {"op": "envelope", "request": ENDLESS}])
        results = map(json.loads, server.client.post("/v1/batch/stream", content=lines).text.splitlines())
        assert [result["status"] for result in results] == [200, 503]


def test_stopping_finishes_what_is_running_or_paused(endless):
    with ThreadServer() as server:
        in_flight = [begin(server, "envelope", ENDLESS) for _ in range(2)]
        wait_until(lambda: len(endless.running) == 2)
        server.server.should_exit = True
        wait_until(lambda: not server.server.servers[0].is_serving())
        endless.released.set()
        for connection in in_flight:
            assert connection.getresponse().status == 200
            connection.close()
