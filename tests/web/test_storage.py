"""Large bodies and answers wait on disk, and a full or missing temporary directory is told for what it is."""

import http.client
import io
import json
import sys
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pytest
from pydantic import BaseModel, Field

from api_schemas.base import is_none
from service.files.maps.operation import COVERAGE_RASTER
from service.files.scratch import scratch_folder
from service.files.transfer import Upload
from service.queries.examples import LINKS_CSV
from service.web import responses, storage
from tests.asking import LIMITS, MEMO
from tests.maps import MARGINS, geotiff
from tests.servers import Server, wait_until
from tests.web.test_requests import problem_of
from tests.workbooks import xlsx

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="limits the size of files, and reads /proc")
CONTENT = bytes(range(256)) * 400
NOISY_MAP = geotiff(np.random.default_rng(1).integers(1, 60, (400, 400), dtype=np.uint8))  # its result is larger


@contextmanager
def room_for(size, pid=0):
    """No file can grow past this, which to its writer is a full disk."""
    import resource

    before = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("room", [None, 0, 33_333, 10**6])
def test_a_large_body_and_a_large_answer_are_whole_however_much_room_there_is(room, monkeypatch, tmp_path):
    monkeypatch.setattr(storage, "LARGE_BYTES", 5000)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone" if room is None else tmp_path))
    spool = storage.Spool()
    with room_for(room or 0):
        for start in range(0, len(CONTENT), 3000):
            spool.write(CONTENT[start : start + 3000])
        answer = storage.moved_to_disk(io.BytesIO(CONTENT))
    with answer:
        assert (spool.take(), answer.read()) == (CONTENT, CONTENT)
    assert isinstance(answer, io.BytesIO) == (room != 10**6)


def test_long_lists_at_any_depth_are_written_in_turns_as_they_are_at_once(monkeypatch):
    class Inner(BaseModel):
        absent: list[float] | None = Field(default=None, exclude_if=is_none)
        values: list[float | None]

    class Outer(BaseModel):
        inner: Inner
        named: dict[str, list[bool]]
        few: list[Inner]

    monkeypatch.setattr(responses, "_NUMBERS_AT_ONCE", 3)
    long = Inner(values=[0.1, None, 1e-300, 4, float("inf"), 6, 7])
    answer = Outer(inner=long, named={'a"': [True] * 6, "b": []}, few=[long])
    assert responses.dumped_in_turns(answer) == answer.model_dump_json().encode()


@pytest.mark.slow
def test_a_full_disk_is_a_413_for_what_needs_it_and_the_log_stays_json(monkeypatch, tmp_path):
    def post_map():
        form = {"files": {"file": NOISY_MAP}, "data": {"request": json.dumps(MARGINS)}}
        return server.client.post("/v1/coverage/raster", **form)

    monkeypatch.setenv("TMPDIR", str(tmp_path))
    header, *rows = [line.split(",") for line in LINKS_CSV.splitlines()]
    book = xlsx(Links=[header, *rows * 1000])
    with Server() as server:
        with room_for(len(NOISY_MAP) + 1000, server.process.pid):
            assert "disk space" in problem_of(post_map(), 413)["detail"]
            assert server.client.post("/v1/link-budget/csv?format=csv", content=book).status_code == 200
            response = server.client.post("/v1/link-budget/csv?format=xlsx", content=book)
            assert "disk space" in problem_of(response, 413)["detail"]
        assert post_map().status_code == 200
        assert {record["level"] for record in server.log_records()} <= {"info", "warning"}
        assert not list(tmp_path.iterdir())


def test_a_map_has_no_name_on_disk_so_that_a_killed_worker_leaves_none(monkeypatch, tmp_path):
    seen = []
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    upload = Upload(
        io.BytesIO(NOISY_MAP), [("request", json.dumps(MARGINS))], lambda *_: seen.append(list(tmp_path.iterdir()))
    )
    COVERAGE_RASTER.answer(upload, LIMITS, MEMO).file.close()
    assert seen
    assert not any(seen)


@pytest.mark.slow
def test_the_next_worker_removes_a_killed_workers_workbook_and_none_that_is_in_use(monkeypatch, tmp_path):
    header, _, rows = LINKS_CSV.partition("\n")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with Server() as killed, closing(http.client.HTTPConnection("127.0.0.1", killed.port)) as connection:
        connection.request("POST", "/v1/link-budget/csv?format=xlsx", f"{header}\n{rows * 50_000}".encode())
        (abandoned,) = wait_until(lambda: list(tmp_path.glob(".*/*")))
        killed.process.kill()
    assert abandoned.exists()
    with scratch_folder() as folder:
        (in_use := Path(folder, "rows")).touch()
        with Server():
            assert in_use.exists()
            assert not abandoned.parent.exists()
