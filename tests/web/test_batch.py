import http.client
import json
import subprocess

import pytest

from service.queries.operations import OPERATIONS
from tests.asking import ask
from tests.references import differences
from tests.web.test_requests import ENVELOPE, problem_of

GOOD = {"op": "envelope", "id": "good", "request": ENVELOPE}
MIXED = [
    *(
        {"op": name, "id": index, "request": operation.example}
        for index, (name, operation) in enumerate(OPERATIONS.items())
    ),
    {"op": "envelope", "id": "bad", "request": ENVELOPE | {"levels_db": [None]}},
    {"op": "envlope", "id": "misspelt", "request": ENVELOPE},
    {"op": "envelope", "id": 1.5, "request": ENVELOPE},
    {"op": "envelope"},
    7,
]


def check_mixed(results):
    for item, result in zip(MIXED[: len(OPERATIONS)], results, strict=False):
        assert (result["op"], result["id"], result["status"]) == (item["op"], item["id"], 200)
        assert not differences(result["result"], ask(item["op"], item["request"]), 1e-12)
    failures = [
        (each["op"], each["id"], each["status"], each["error"]["errors"][0]["pointer"])
        for each in results[len(OPERATIONS) :]
    ]
    assert failures == [
        ("envelope", "bad", 422, "/levels_db/0"),
        ("unknown", "misspelt", 422, "/op"),
        ("envelope", None, 422, "/id"),
        ("envelope", None, 422, "/request"),
        ("unknown", None, 422, ""),
    ]


def as_lines(items):
    return "".join(json.dumps(item) + "\r\n" for item in items)


def test_a_bad_item_gets_its_own_problem(server):
    check_mixed(server.ask("batch", {"items": MIXED})["results"])


@pytest.mark.parametrize(
    ("body", "pointer"), [([], ""), ({}, "/items"), ({"items": []}, "/items"), ({"item": [GOOD]}, "/item")]
)
def test_a_batch_of_the_wrong_shape_is_refused(server, body, pointer):
    assert problem_of(server.client.post("/v1/batch", json=body), 422)["pointer"] == pointer


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_stream_gives_the_same_results(server, encoding):
    response = server.client.post("/v1/batch/stream", content=f"{as_lines(MIXED)}\n \n".encode(encoding))
    assert (response.headers["content-type"], response.headers["content-encoding"]) == ("application/x-ndjson", "gzip")
    check_mixed([json.loads(line) for line in response.text.splitlines()])


def test_an_unreadable_line_fails_alone(server):
    body = b'{"op": \n{"id": "\xff"}\n{"op": "fit", "op": "fit"}\n' + json.dumps(GOOD).encode()
    *bad, good = map(json.loads, server.client.post("/v1/batch/stream", content=body).text.splitlines())
    assert [each["error"]["errors"][0]["code"] for each in bad] == ["invalid_json", "invalid_encoding", "duplicate_key"]
    assert good["status"] == 200


def test_a_client_may_send_everything_before_it_reads(server):
    # Both directions are far larger than any socket buffer.
    count, padding = 12_000, "x" * 990
    lines = (json.dumps(GOOD | {"id": f"{index} {padding}"}).encode() + b"\n" for index in range(count))
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=60)
    connection.request("POST", "/v1/batch/stream", lines)
    assert [int(json.loads(line)["id"].split()[0]) for line in connection.getresponse()] == list(range(count))
    connection.close()


def test_curl_can_stream(server, program):
    command = [program("curl"), "-sS", "-X", "POST", "-T", "-", f"{server.url}/v1/batch/stream"]
    output = subprocess.run(command, input=as_lines(MIXED).encode(), capture_output=True, check=True, timeout=60).stdout
    check_mixed([json.loads(line) for line in output.splitlines()])
