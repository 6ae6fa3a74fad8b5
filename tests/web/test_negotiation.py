"""The weights of Accept and Accept-Encoding (RFC 9110, section 12.4.2)."""

import httpx
import pytest

OPEN, PLAIN = "application/openmetrics-text", "text/plain"


@pytest.mark.parametrize(
    ("accept", "expected"),
    [
        ("*/*", PLAIN),
        (OPEN, OPEN),
        (f"{OPEN};q=0", PLAIN),
        (f"{OPEN}; version=1.0.0; Q=0.000 , */*", PLAIN),
        (f"{OPEN};q=0.001", OPEN),
        (f"{OPEN};q=0.1,{PLAIN};version=0.0.4;q=0.9", PLAIN),
        (f"{PLAIN};version=1.0.0;q=0,{OPEN}", OPEN),
        (f"{OPEN};version=1.0.0;q=0.5,{OPEN};version=0.0.1;q=0.4,{PLAIN};version=0.0.4;q=0.3,*/*;q=0.2", OPEN),
    ],
)
def test_metrics_come_in_the_format_that_is_wanted_most(server, accept, expected):
    response = httpx.get(f"{server.url}/metrics", headers={"Accept": accept})
    assert response.headers["content-type"].startswith(expected)
    assert response.text.endswith("# EOF\n") == (expected == OPEN)


@pytest.mark.parametrize(
    ("accept", "expected"),
    [("br, GZIP", "gzip"), ("gzip;q=0.05", "gzip"), ("gzip;q=0", None), ("gzip ; Q=0.0, br", None), ("nogzip", None)],
)
def test_gzip_is_used_only_where_it_is_accepted(server, accept, expected):
    response = httpx.get(f"{server.url}/openapi.json", headers={"Accept-Encoding": accept})
    assert (response.status_code, response.headers.get("content-encoding")) == (200, expected)
