"""An operation with several file parts gets the same upload over HTTP, locally and by --url."""

import io
import json
from dataclasses import replace
from unittest import mock

import pytest

from service.cli.backends import backend_for
from service.files.transfer import Attachment, Download, FileOperation, FilePart, Upload
from service.problems import Refusal
from service.settings import Settings
from service.web import openapi, routes
from tests.servers import ThreadServer
from tests.web.test_requests import problem_of


def _echo(upload, limits, memo):
    files = [[each.part, each.file_name, each.file.read().decode()] for each in upload.all_attachments()]
    return Download(io.BytesIO(json.dumps([files, upload.parameters]).encode()), "application/json")


PARTS = (FilePart("sites"), FilePart("file", most=3), FilePart("mapping", is_required=False))
ECHO = FileOperation("echo", "test", "", "", _echo, (), ("text/plain",), parts=PARTS)
BARE = replace(ECHO, name="bare", body_types=("text/csv",), parts=(FilePart("file"), PARTS[2]))
PAIR = replace(ECHO, name="pair", parts=(PARTS[0], FilePart("places")))
FILES = [["sites", "São João; 2.csv", "s"], ["file", "b.tif", "1" * 300_000], ["file", "a.tif", "2"]]


@pytest.fixture(scope="module")
def echoing():
    added = [*routes.ENDPOINTS, *map(routes.file_endpoint, (ECHO, BARE, PAIR))]
    with mock.patch("service.web.app.ENDPOINTS", added), ThreadServer() as server:
        yield server


def post(server, route, files):
    return server.client.post(f"/v1/{route}", files=[(part, (name, text)) for part, name, text in files])


def upload_of(files):
    return Upload.of([Attachment(part, io.BytesIO(text.encode()), name) for part, name, text in files], [("a", "1")])


@pytest.mark.parametrize("is_remote", [False, True])
def test_the_command_hands_over_every_file_with_its_name(echoing, is_remote):
    backend = backend_for(echoing.url * is_remote, Settings())
    for operation, files in (ECHO, FILES), (BARE, [FILES[1], ["mapping", "m.json", "{}"]]):
        assert json.load(backend.file(operation, upload_of(files)).file) == [files, [["a", "1"]]]
    with pytest.raises(Refusal, match="At most 3 files"):
        backend.file(ECHO, upload_of(FILES + FILES[1:]))


def test_parts_come_in_the_declared_order_and_an_empty_box_is_left_out(echoing):
    sent = [FILES[1], ["mapping", None, ""], ["more_files", *FILES[2][1:]], FILES[0]]
    assert post(echoing, "echo", sent).json() == [FILES, []]


@pytest.mark.parametrize(
    ("route", "names", "code", "pointer"),
    [
        ("echo", ["file"], "missing_field", "/sites"),
        ("echo", ["sites", "sites", "file"], "duplicate_key", "/sites"),
        ("echo", ["sites", "file", "reqest"], "duplicate_key", "/reqest"),
        ("echo", ["sites", "reqest", "file"], "duplicate_key", "/reqest"),
        ("pair", ["sites", "points"], "unknown_field", "/points"),
    ],
)
def test_a_missing_repeated_or_misspelt_part_is_named(echoing, route, names, code, pointer):
    problem = problem_of(post(echoing, route, [[name, "x.csv", "x"] for name in names]), 422)
    assert (problem["code"], problem["pointer"]) == (code, pointer)


def test_the_parts_show_in_openapi():
    form = openapi._body_content(routes.file_endpoint(ECHO))["multipart/form-data"]["schema"]
    kinds = {name: schema["type"] for name, schema in form["properties"].items()}
    assert kinds == {"sites": "string", "file": "string", "more_files": "array", "mapping": "string"}
    assert form["required"] == ["sites", "file"]
