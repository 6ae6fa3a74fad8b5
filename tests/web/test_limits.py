import http.client
import json
import socket

import pytest

from service.queries import examples
from tests.servers import ThreadServer
from tests.web.test_batch import GOOD, as_lines
from tests.web.test_requests import ENVELOPE, problem_of

LIMITS = {
    "max_body_bytes": 20_000,
    "max_stream_bytes": 90_000,
    "max_nesting": 8,
    "max_json_values": 2000,
    "max_list_length": 50,
    "max_grid_points": 100,
    "max_batch_items": 9,
    "max_csv_rows": 5,
    "max_samples": 55,
    "max_work": 100_000,
}
CHANNELS = [
    {
        "op": "combiner",
        "request": examples.REQUESTS["combiner"] | {"separation": {"kind": "power_correlation", "coefficient": delta}},
    }
    for delta in (0.1, 0.2)
]
SHEET = "frequency_mhz,distance_m,path_loss,tx_power_dbm,sensitivity_dbm,combiner,spacing_m\n"


@pytest.fixture(scope="module")
def strict():
    with ThreadServer(**LIMITS) as running:
        yield running


def test_limits_are_listed(strict, server):
    assert LIMITS.items() <= strict.client.get("/v1/limits").json().items()
    defaults = server.client.get("/v1/limits").json()
    assert defaults["max_batch_items"] >= 10_000
    assert defaults["max_csv_rows"] >= 100_000


@pytest.mark.parametrize(
    ("route", "body", "status", "limit"),
    [
        ("envelope", " " * 20_001, 413, "max_body_bytes"),
        ("link-budget/csv", (b" " * 1000 for _ in range(30)), 413, "max_body_bytes"),
        ("batch/stream", (b"\n" * 1000 for _ in range(91)), 413, "max_stream_bytes"),
        ("envelope", "[" * 9 + "]" * 9, 422, "max_nesting"),
        ("envelope", json.dumps([0] * 2001), 413, "max_json_values"),
        ("envelope", ENVELOPE | {"levels_db": [0] * 51}, 422, "max_list_length"),
        ("joint-pdf", examples.REQUESTS["joint-pdf"] | {"r1": [1] * 11, "r2": [1] * 10}, 422, "max_grid_points"),
        ("batch", {"items": [GOOD] * 10}, 422, "max_batch_items"),
        ("link-budget/csv", SHEET + "900,9,free_space,0,-90\n" * 6, 413, "max_csv_rows"),
        ("fit", examples.REQUESTS["fit"], 422, "max_samples"),
        ("fit/csv?column=rssi", examples.LOG_CSV, 413, "max_samples"),
        ("simulate", examples.REQUESTS["simulate"] | {"trace": True}, 422, "max_samples"),
        ("simulate", examples.REQUESTS["simulate"] | {"duration_s": 1e4}, 422, "max_work"),
        ("batch", {"items": CHANNELS}, 422, "max_work"),
        ("link-budget/csv?antennas=8", SHEET + "900,9,free_space,0,-90,egc,0.2\n", 422, "max_work"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_past_a_limit_comes_a_problem_that_names_it(strict, route, body, status, limit):
    response = strict.client.post(f"/v1/{route}", content=json.dumps(body) if isinstance(body, dict) else body)
    assert f"{limit} = {LIMITS[limit]}" in problem_of(response, status)["detail"]
    assert strict.cache()["quadratures"] == 0


def test_a_declared_size_is_refused_before_the_body_is_sent(strict):
    with socket.create_connection(("127.0.0.1", strict.port), timeout=10) as connection:
        connection.sendall(b"POST /v1/batch HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9000000000\r\n\r\n")
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


def test_a_client_that_sends_everything_first_still_gets_its_problem(strict):
    connection = http.client.HTTPConnection("127.0.0.1", strict.port, timeout=30)
    connection.request("POST", "/v1/batch", b" " * 30_000_000, {"Connection": "close"})
    assert json.load(connection.getresponse())["status"] == 413


def test_in_a_stream_limits_apply_to_each_line(strict):
    heavy = {"op": "simulate", "request": examples.REQUESTS["simulate"] | {"duration_s": 1e4}}
    body = "x" * 45_000 + "\n" + as_lines([heavy, *[GOOD] * 20])
    results = map(json.loads, strict.client.post("/v1/batch/stream", content=body).text.splitlines())
    assert [result["status"] for result in results] == [413, 422, *[200] * 20]


def test_a_lines_limit_counts_bytes(strict):
    line = json.dumps(GOOD | {"id": "€" * 1000}, ensure_ascii=False).encode()
    body = b"".join(line.ljust(size) + b"\n" for size in (20_000, 20_001))
    results = map(json.loads, strict.client.post("/v1/batch/stream", content=body).text.splitlines())
    assert [result["status"] for result in results] == [200, 413]
