"""Requests as scripts send them, good and bad."""

import codecs
import json

import pytest

from service.queries.operations import OPERATIONS
from tests.asking import LIMITS, MEMO, ask

ENVELOPE = {"fading": {"model": "rayleigh"}, "levels_db": [-10]}
BODY = json.dumps(ENVELOPE)


def problem_of(response, status):
    assert (response.status_code, response.headers["content-type"]) == (status, "application/problem+json")
    problem = response.json()
    assert problem["status"] == status
    return problem["errors"][0]


@pytest.mark.parametrize(
    "body",
    [
        BODY.encode(),
        codecs.BOM_UTF8 + BODY.encode(),
        BODY.encode("utf-16"),
        BODY.encode("utf-16-le"),
        iter([BODY.encode()]),
    ],
)
def test_the_body_is_read_as_json_whatever_it_claims(server, body):
    response = server.client.post(
        "/v1/envelope", content=body, headers={"Content-Type": "application/x-www-form-urlencoded"}
    )
    assert response.json() == ask("envelope", ENVELOPE)


@pytest.mark.parametrize(
    ("body", "code", "pointer"),
    [
        ("", "invalid_json", ""),
        ('{"private": tru', "invalid_json", ""),
        ('["private"]', "wrong_type", ""),
        (b'{"private": "\xff"}', "invalid_encoding", ""),
        ('{"fading": {"model": "private", "model": "rayleigh"}}', "duplicate_key", "/fading/model"),
        (BODY.replace("-10", "NaN"), "not_finite", "/levels_db/0"),
        (BODY.replace("-10", "-Infinity"), "not_finite", "/levels_db/0"),
        (BODY.replace("-10", "1e999"), "not_finite", "/levels_db/0"),
        (BODY.replace("-10", "9" * 5000), "not_finite", "/levels_db/0"),
        (BODY.replace("rayleigh", "private\\ud800"), "invalid_encoding", "/fading/model"),
        ('{"private\\udc00": 1}', "invalid_encoding", ""),
        (BODY.replace("rayleigh", "private" * 100_000), "invalid_choice", "/fading/model"),
        (BODY.replace("-10", ",".join(['"private"'] * 50_000)), "wrong_type", "/levels_db/0"),
        ("[" * 100_000, "limit_exceeded", ""),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_bodies_get_a_problem_that_names_the_cause_and_echoes_nothing(server, body, code, pointer):
    response = server.client.post("/v1/envelope", content=body)
    error = problem_of(response, 422)
    assert (error["code"], error["pointer"]) == (code, pointer)
    assert "private" not in response.text


def test_wrong_routes_methods_and_codings_are_problems(server):
    assert "Did you mean /v1/joint-pdf?" in problem_of(server.client.post("/v1/joint_pdf"), 404)["detail"]
    wrong_method = server.client.get("/v1/envelope")
    assert (problem_of(wrong_method, 405)["code"], wrong_method.headers["allow"]) == ("method_not_allowed", "POST")
    packed = server.client.post("/v1/envelope", content=BODY, headers={"Content-Encoding": "br"})
    assert problem_of(packed, 415)["code"] == "invalid_encoding"


@pytest.mark.parametrize("path", ["/healthz", "/", "/openapi.json"])
def test_a_route_for_get_takes_head_too_and_nothing_else(server, path):
    head, whole = server.client.head(path), server.client.get(path)
    assert (head.status_code, head.content) == (200, b"")
    assert head.headers["content-length"] == whole.headers["content-length"]
    refused = server.client.post(path)
    assert (problem_of(refused, 405)["code"], refused.headers["allow"]) == ("method_not_allowed", "GET, HEAD")


def test_large_answers_are_compressed_for_those_who_ask(server):
    many = ENVELOPE | {"levels_db": [-10] * 1000}
    for request, accepted, coding in (
        (many, "gzip", "gzip"),
        (many, "gzip;q=0", None),
        (many, "identity", None),
        (ENVELOPE, "gzip", None),
    ):
        response = server.client.post("/v1/envelope", json=request, headers={"Accept-Encoding": accepted})
        assert response.headers.get("content-encoding") == coding
        assert response.json() == ask("envelope", request)


def test_a_very_long_answer_that_is_written_in_turns_is_whole(server):
    request = {"margins_db": [index / 1000 for index in range(45_000)], "doppler_hz": 0}
    expected = OPERATIONS["coverage"].answer(request, LIMITS, MEMO).model_dump_json().encode()
    is_same = server.client.post("/v1/coverage", json=request).content == expected
    assert is_same
