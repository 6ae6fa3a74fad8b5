"""Stopwatches for the speed benchmarks."""

import http.client
import json
import time

REPEATS = 3


def timed(function, *arguments):
    started = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - started


def post(server, route, body, content_type="application/json"):
    """The answer's bytes, and the seconds from the first byte sent to the last received."""
    connection = http.client.HTTPConnection("127.0.0.1", server.port)
    connection.connect()
    started = time.perf_counter()
    connection.request("POST", f"/v1/{route}", body, {"Content-Type": content_type})
    response = connection.getresponse()
    answer, seconds = response.read(), time.perf_counter() - started
    connection.close()
    assert response.status == 200, answer[:300]
    return answer, seconds


def post_seconds(server, route, request):
    answer, seconds = post(server, route, json.dumps(request).encode())
    assert b'"error":' not in answer
    return seconds
