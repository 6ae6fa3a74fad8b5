"""Files as curl, browsers and the command send them: bare, in forms, packed and large."""

import gzip
import hashlib
import io
import json
import random
import subprocess
import tempfile

import pytest
from pydantic import BaseModel, Field

from api_schemas.envelope import EnvelopeRequest
from service.cli.remote import Remote
from service.cli.running import ServerFailure
from service.files.transfer import Download, FileOperation, Upload
from service.queries.examples import LINKS_CSV, LOG_CSV
from service.settings import Settings
from service.web import app, openapi, responses, routes
from tests.servers import ThreadServer, listening
from tests.web.test_batch import GOOD, as_lines
from tests.web.test_requests import BODY, ENVELOPE, problem_of

GZIP = {"Content-Encoding": "gzip"}
FORM = {"Content-Type": "multipart/form-data; boundary=cut"}
PART = '--cut\r\nContent-Disposition: form-data; name="{}"{}\r\n\r\n{}\r\n'
LOG_PART, END = PART.format("file", "", LOG_CSV), "--cut--\r\n"


class EchoOptions(BaseModel):
    request: EnvelopeRequest = Field(description="Anything.", examples=[ENVELOPE])


def echo(upload, limits, memo):
    copy = tempfile.TemporaryFile()  # noqa: SIM115
    copy.write(upload.file.read())
    copy.seek(0)
    seen = {"parameters": upload.parameters, "in_memory": isinstance(upload.file, io.BytesIO)}
    return Download(copy, "image/tiff", {"Echo": json.dumps(seen)})


ECHO = FileOperation(
    "echo", "planning", "", "", echo, (), ("image/tiff",), EchoOptions, "a map", ("Echo",), "max_map_bytes"
)


@pytest.fixture(scope="module")
def echoing():
    """The service with one more operation, which takes only forms and shows what it was given."""
    endpoints = [*routes.ENDPOINTS, routes.file_endpoint(ECHO)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(app, "ENDPOINTS", endpoints)
        patch.setattr(openapi, "ENDPOINTS", endpoints)
        with ThreadServer(max_body_bytes=300_000, max_map_bytes=4_000_000, cors_origins="*") as running:
            yield running


def test_curl_forms_give_what_the_bare_files_do(server, program, tmp_path):
    for route, name, text, options in (
        ("link-budget/csv", "file", LINKS_CSV, {}),
        ("link-budget/csv", "upload", LINKS_CSV, {}),
        ("fit/csv", "file", LOG_CSV, {"column": "rssi"}),
        ("batch/stream", "file", as_lines([GOOD, GOOD]), {}),
    ):
        (tmp_path / "input").write_text(text)
        fields = [f"{name}=@input", *(f"{key}={value}" for key, value in options.items())]
        command = [program("curl"), "-sf", "--noproxy", "*", *(f"-F{field}" for field in fields)]
        run = subprocess.run([*command, f"{server.url}/v1/{route}"], cwd=tmp_path, capture_output=True, check=True)
        assert run.stdout == server.client.post(f"/v1/{route}", content=text, params=options).content


@pytest.mark.parametrize("media_type", ["multipart/form-data; boundary=cut", 'Multipart/Mixed; boundary="cut"'])
def test_boxes_that_a_browser_sends_empty_are_left_out(server, media_type):
    form = PART.format("second_column", "", "") + LOG_PART + PART.format("column", "", "rssi") + END
    assert (
        server.client.post("/v1/fit/csv", content=form, headers={"Content-Type": media_type}).json()["rows_used"] == 60
    )


@pytest.mark.parametrize(
    ("form", "status", "code", "pointer"),
    [
        (LOG_PART, 422, "invalid_form", ""),
        (LOG_CSV, 422, "invalid_form", ""),
        ("--cut\r\nContent-Type: text/csv\r\n\r\n1\r\n" + END, 422, "invalid_form", ""),
        (PART.format("column", "", "rssi") + END, 422, "missing_field", "/file"),
        (PART.format("file", '; filename=""', "") + END, 422, "missing_field", "/file"),
        (LOG_PART + PART.format("more", '; filename="b.csv"', "1") + END, 422, "duplicate_key", "/more"),
        (LOG_PART + PART.format("column", "", "n\xedvel") + END, 422, "invalid_encoding", "/column"),
        (LOG_PART + PART.format("log", "", "1" * 2**20 + "1") + END, 413, "limit_exceeded", "/log"),
        (LOG_PART + PART.format("missing", "", "") * 1001 + END, 413, "limit_exceeded", ""),
    ],
    ids=lambda value: str(value)[:15],
)
def test_a_bad_form_gets_a_problem_that_names_the_cause(server, form, status, code, pointer):
    error = problem_of(server.client.post("/v1/fit/csv", content=form.encode("latin-1"), headers=FORM), status)
    assert (error["code"], error["pointer"]) == (code, pointer)


def test_an_option_may_be_a_field_an_attachment_or_a_parameter_and_may_repeat(echoing):
    attached = {"file": ("map.tif", b"\x00\xff\r\n--"), "request": ("request.json", '{"é": 1}'.encode("utf-16"))}
    response = echoing.client.post(
        "/v1/echo?a=1", data={"rename": ["x=y", "z="]}, files=attached, headers={"Origin": "https://a.example"}
    )
    assert (response.content, response.headers["content-type"]) == (b"\x00\xff\r\n--", "image/tiff")
    given = [["a", "1"], ["rename", "x=y"], ["rename", "z="], ["request", '{"é": 1}']]
    assert json.loads(response.headers["echo"]) == {"parameters": given, "in_memory": True}
    assert "Echo" in response.headers["access-control-expose-headers"]
    assert "file and request" in problem_of(echoing.client.post("/v1/echo", content="a map"), 415)["detail"]


def test_a_large_file_goes_both_ways_by_disk_under_its_own_limit(echoing):
    content, remote = random.Random(1).randbytes(3_000_000), Remote(echoing.url, Settings())
    download = remote.file(ECHO, Upload(io.BytesIO(content), [("request", BODY)]))
    with download.file as file:
        assert hashlib.file_digest(file, "md5").digest() == hashlib.md5(content).digest()
    assert json.loads(download.headers["Echo"]) == {"parameters": [["request", BODY]], "in_memory": False}
    assert "max_map_bytes" in problem_of(echoing.client.post("/v1/echo", files={"file": content * 2}), 413)["detail"]


def test_a_file_without_a_name_keeps_its_bytes(echoing):
    content = random.Random(2).randbytes(1_500_000)
    assert echoing.client.post("/v1/echo", files={"file": (None, content)}).content == content


def test_the_document_describes_a_form_and_a_binary_answer(echoing):
    document = echoing.client.get("/openapi.json").json()
    operation = document["paths"]["/v1/echo"]["post"]
    ((media_type, form),) = operation["requestBody"]["content"].items()
    assert (media_type, form["schema"]["required"]) == ("multipart/form-data", ["file", "request"])
    assert form["example"] == {"file": "a map", "request": BODY}
    assert form["schema"]["properties"]["request"]["contentSchema"] == {"$ref": "#/components/schemas/EnvelopeRequest"}
    assert operation["responses"]["200"]["content"] == {
        "image/tiff": {"schema": {"type": "string", "format": "binary"}}
    }
    assert document["tags"][0] == {"name": "planning"}


@pytest.mark.parametrize(
    ("route", "text"), [("envelope", BODY), ("link-budget/csv", LINKS_CSV), ("batch/stream", as_lines([GOOD] * 3))]
)
def test_a_gzip_body_is_the_same_as_a_plain_one(server, route, text):
    plain = server.client.post(f"/v1/{route}", content=text)
    assert plain.status_code == 200
    joined = gzip.compress(text[:9].encode()) + gzip.compress(text[9:].encode())
    for coding, body in (("GZip", gzip.compress(text.encode())), ("x-gzip", joined), ("Identity", text)):
        packed = server.client.post(f"/v1/{route}", content=body, headers={"Content-Encoding": coding})
        assert packed.content == plain.content


def test_limits_hold_once_a_body_is_unpacked(echoing):
    def post(body):
        return echoing.client.post("/v1/envelope", content=body, headers=GZIP)

    assert post(gzip.compress(BODY.rjust(300_000).encode())).status_code == 200
    assert "max_body_bytes" in problem_of(post(gzip.compress(BODY.rjust(300_001).encode())), 413)["detail"]
    for body in (BODY, gzip.compress(BODY.encode())[:-3], gzip.compress(BODY.encode()) + b"more"):
        assert problem_of(post(body), 422)["code"] == "invalid_encoding"


def test_without_a_temporary_directory_only_what_needs_one_fails(echoing, monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    for response in (
        echoing.client.post("/v1/batch/stream", content=as_lines([GOOD])),
        echoing.client.post("/v1/echo", files={"file": b"small, but its answer needs a file"}),
        echoing.client.post("/v1/echo", files={"file": bytes(250_000)}),
    ):
        assert "temporary directory" in problem_of(response, 503)["detail"]
    assert echoing.client.post("/v1/link-budget/csv", content=iter([LINKS_CSV.encode()])).status_code == 200


def test_the_command_notices_an_answer_that_is_cut_short():
    def answer_half(client):
        while not client.recv(65536).endswith(b"--\r\n"):
            pass
        client.sendall(b"HTTP/1.1 200 OK\r\nContent-Length: 10\r\n\r\nhalf!")

    with listening(answer_half) as port, pytest.raises(ServerFailure, match="5 bytes to go"):
        Remote(f"http://127.0.0.1:{port}", Settings()).file(ECHO, Upload(io.BytesIO(b"a map"), []))


def test_a_long_text_answer_is_streamed_whole_packed_or_not(echoing, monkeypatch):
    monkeypatch.setattr(responses, "_SLICE_BYTES", 100)
    plain, packed = (
        echoing.client.post("/v1/link-budget/csv", content=LINKS_CSV, headers={"Accept-Encoding": accepted})
        for accepted in ("identity", "gzip")
    )
    assert (int(plain.headers["content-length"]), packed.headers["content-encoding"]) == (len(packed.content), "gzip")
    assert (plain.content, packed.headers["fadestat-failed-rows"]) == (packed.content, "0")
    assert len(plain.text.splitlines()) == len(LINKS_CSV.splitlines())
