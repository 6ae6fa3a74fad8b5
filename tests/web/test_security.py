import argparse
import logging

import pytest
from prometheus_client import parser
from prometheus_client.openmetrics import parser as openmetrics_parser

from service.cli.commands.serve import warn_if_exposed
from service.cli.running import exit_code_of
from service.requests.operation import Operation
from service.settings import Settings
from service.web.logs import JsonFormatter
from service.web.routes import ENDPOINTS
from tests.servers import Server, ThreadServer, fadestat, wait_until
from tests.web.test_requests import ENVELOPE, problem_of

KEY = {"Authorization": "Bearer second-secret"}
ORIGIN = {"Origin": "https://planner.example"}


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    (file := tmp_path_factory.mktemp("secrets") / "keys").write_text("second-secret\n")
    settings = {"api_keys_file": file, "api_token": "third-secret", "cors_origins": "https://Planner.example:443"}
    with Server(api_keys="first-secret, fourth-secret", **settings) as running:
        yield running


def test_every_v1_route_and_the_metrics_need_a_key(locked):
    document = locked.client.get("/openapi.json").json()
    for endpoint in ENDPOINTS:
        response = locked.client.request(endpoint.method, endpoint.path)
        security = document["paths"][endpoint.path][endpoint.method.lower()].get("security")
        if endpoint.path in ("/healthz", "/readyz"):
            assert (response.status_code, security) == (200, None)
        else:
            assert problem_of(response, 401)["code"] == "unauthorized"
            assert (response.headers["www-authenticate"], security) == ("Bearer", [{"apiKey": []}])
            assert locked.client.request(endpoint.method, endpoint.path, headers=KEY).status_code != 401


@pytest.mark.parametrize(
    "header", [b"Bearer", b"Bearer second-secre", b"Basic second-secret", b"Bearer \xff", b"second-secret"]
)
def test_a_wrong_key_is_refused(locked, header):
    assert locked.client.get("/v1/limits", headers={"Authorization": header}).status_code == 401


def test_no_key_reaches_an_answer_or_a_log_line(locked):
    paths = ("/v1/limits", "/readyz", "/v1/first-secret", "/healthz?key=first-secret", "/metrics")
    assert "-secret" not in "".join(locked.client.get(path, headers=KEY).text for path in paths) + locked.log


def test_an_unknown_setting_is_warned_of_at_start_up(locked):
    assert "FADESTAT_API_TOKEN is not a setting" in locked.log_records()[0]["message"]


def test_cors_is_off_unless_configured(locked, server):
    preflight = ORIGIN | {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "authorization"}
    allowed = "access-control-allow-origin"
    assert locked.client.options("/v1/envelope", headers=preflight).headers[allowed] == ORIGIN["Origin"]
    assert locked.client.get("/v1/limits", headers=ORIGIN).headers[allowed] == ORIGIN["Origin"]  # on a 401 too
    assert allowed not in locked.client.get("/healthz", headers={"Origin": "https://other.example"}).headers
    assert allowed not in server.client.get("/healthz", headers=ORIGIN).headers


def test_the_default_address_is_loopback_and_a_public_one_without_keys_is_warned_of(server, caplog):
    assert f"running on http://127.0.0.1:{server.port}" in server.log
    with caplog.at_level(logging.WARNING):
        for host, keys in (("127.0.0.1", ()), ("::1", ()), ("localhost", ()), ("0.0.0.0", ("key",)), ("0.0.0.0", ())):
            warn_if_exposed(host, Settings(api_keys=keys))
    assert [record.args for record in caplog.records] == [("0.0.0.0",)]


def test_each_request_has_an_id_in_its_answer_and_in_a_json_log_line(server):
    made = server.client.post("/v1/envelope", json=ENVELOPE, headers={"X-Request-ID": 'not "plain"'}).headers[
        "x-request-id"
    ]
    assert server.client.get("/nowhere", headers={"X-Request-ID": "mine-1"}).headers["x-request-id"] == "mine-1"
    wait_until(lambda: "mine-1" in server.log)
    records = {record.get("request_id"): record for record in server.log_records()}
    assert (records[made]["route"], records[made]["status"], records["mine-1"]["status"]) == ("/v1/envelope", 200, 404)


def test_a_fault_in_the_service_shows_no_traceback(monkeypatch, caplog):
    monkeypatch.setattr(Operation, "plan", lambda *_: {}["a-secret"])
    caplog.handler.setFormatter(JsonFormatter())
    with ThreadServer() as server:
        response = server.client.post("/v1/envelope", json=ENVELOPE)
    assert response.headers["x-request-id"] in problem_of(response, 500)["detail"]
    assert "KeyError" in caplog.text
    assert not any(word in caplog.text + response.text for word in ("a-secret", "Traceback"))


@pytest.mark.parametrize(
    ("accepted", "media_type"),
    [
        ("*/*", "text/plain; version=0.0.4"),
        ("text/plain;version=0.0.4;q=1,*/*;q=0.1", "text/plain; version=0.0.4"),
        ("application/openmetrics-text;version=1.0.0,text/plain;q=0.5", "application/openmetrics-text"),
    ],
)
def test_metrics_come_in_the_format_that_the_scraper_asks_for(locked, accepted, media_type):
    locked.client.get("/healthz")
    response = locked.client.get("/metrics", headers=KEY | {"Accept": accepted})
    assert response.headers["content-type"].startswith(media_type)
    read = openmetrics_parser if "openmetrics" in media_type else parser
    assert "fadestat_requests" in {family.name for family in read.text_string_to_metric_families(response.text)}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"max_batch_items": "many"}, "FADESTAT_MAX_BATCH_ITEMS: Input should be a valid integer"),
        ({"redis_url": "http://:a-secret@127.0.0.1"}, "FADESTAT_REDIS_URL: must look like"),
        ({"redis_url": "redis+sentinel://:a-secret@127.0.0.1"}, "Sentinel is not supported"),
        ({"api_keys": " , "}, "FADESTAT_API_KEYS: must hold at least one"),
        ({"api_key": "a-secret"}, "did you mean FADESTAT_API_KEYS?"),
        ({"redis_uri": "a-secret"}, "did you mean FADESTAT_REDIS_URL?"),
    ],
)
def test_a_bad_setting_stops_start_up_with_one_line(settings, words, monkeypatch, capsys):
    for name, value in settings.items():
        monkeypatch.setenv(f"FADESTAT_{name.upper()}", value)
    assert exit_code_of(lambda *_: 0, argparse.Namespace(command="serve")) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
    assert "a-secret" not in line


def test_a_busy_port_is_one_line(server):
    run = fadestat("serve", "--port", server.port)
    assert (run.returncode, run.stderr.count(b"\n")) == (2, 1)
    assert b"cannot listen" in run.stderr
