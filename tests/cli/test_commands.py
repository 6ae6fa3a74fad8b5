import json
import os
import signal
import subprocess

import pytest

from service.queries import examples
from tests.asking import ask
from tests.servers import FADESTAT, Server, environment, fadestat, free_port, wait_until
from tests.web.test_batch import GOOD, MIXED, as_lines, check_mixed
from tests.web.test_load import ENDLESS
from tests.web.test_requests import BODY, ENVELOPE


@pytest.fixture(params=["here", "on a server"])
def where(request, server):
    return ["--url", server.url] if request.param == "on a server" else []


def test_query_answers_and_refuses(where, tmp_path):
    run = fadestat("query", "envelope", *where, stdin=BODY.encode("utf-16"))
    assert (run.returncode, json.loads(run.stdout)) == (0, ask("envelope", ENVELOPE))
    (tmp_path / "bad.json").write_text(BODY.replace("-10", "true"))
    run = fadestat("query", "envelope", tmp_path / "bad.json", *where)
    assert (run.returncode, run.stdout) == (2, b"")
    assert run.stderr.startswith(b"fadestat: /levels_db/0: Must be a number")


def test_batch_answers_each_format_in_kind(where, tmp_path, server):
    def run(name, text):
        (tmp_path / name).write_text(text)
        return fadestat("batch", tmp_path / name, "-o", tmp_path / "out", *where).returncode, (
            tmp_path / "out"
        ).read_text()

    assert run("links.csv", examples.LINKS_CSV) == (
        0,
        server.client.post("/v1/link-budget/csv", content=examples.LINKS_CSV).text,
    )
    assert run("links.txt", examples.LINKS_CSV + "Broken\n")[0] == 1
    code, text = run("jobs.json", json.dumps({"items": MIXED}))
    check_mixed(json.loads(text)["results"])
    assert code == 1
    code, text = run("jobs", as_lines([GOOD | {"id": '","status":422'}] * 2))
    assert (code, [json.loads(line)["status"] for line in text.splitlines()]) == (0, [200, 200])


def test_fit_reads_a_log(where, server):
    run = fadestat("fit", "-", "--column", "rssi", "--missing", "127", *where, stdin=examples.LOG_CSV.encode())
    assert json.loads(run.stdout) == server.client.post("/v1/fit/csv?column=rssi", content=examples.LOG_CSV).json()
    assert b"warning: The data are worth" in run.stderr


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["query", "combinr"], 2, "Did you mean combiner?"),
        (["batch", "absent.csv"], 2, "absent.csv: No such file"),
        (["batch", "-", "-o", "absent/out.csv"], 2, "absent/out.csv: No such file"),
        (["serve", "--workers", "0"], 2, "from 1 to"),
        (["query", "envelope", "--url", f"http://127.0.0.1:{free_port()}"], 3, "no answer from"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_failures_have_their_own_exit_codes(arguments, code, words):
    run = fadestat(*arguments)
    assert run.returncode == code
    assert words in run.stderr.decode()
    assert b"Traceback" not in run.stderr


def test_a_key_comes_from_the_environment():
    with Server(api_keys="a-key") as locked:
        command = "query", "envelope", "--url", locked.url
        assert b"FADESTAT_API_KEY" in fadestat(*command, stdin=BODY.encode()).stderr
        assert fadestat(*command, stdin=BODY.encode(), api_key="a-key").returncode == 0


@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_shows_progress_and_leaves_the_good_file(tmp_path, interruption):
    pty, termios = pytest.importorskip("pty"), pytest.importorskip("termios")
    jobs, out = tmp_path / "jobs.ndjson", tmp_path / "out.ndjson"
    jobs.write_text(as_lines([{"op": "simulate", "request": ENDLESS | {"duration_s": 2e4}}] * 5000))
    out.write_text("good")
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    with subprocess.Popen([*FADESTAT, "batch", jobs, "-o", out], stderr=terminal, env=environment()) as process:
        os.close(terminal)
        wait_until(lambda: b"/5000" in os.read(screen, 4096))
        process.send_signal(interruption)
        assert process.wait(20) == 130
    os.close(screen)
    assert (out.read_text(), sorted(tmp_path.iterdir())) == ("good", [jobs, out])
