import csv
import json
import os
import signal
import subprocess

import pytest

from service.queries import examples
from tests.asking import ask, close
from tests.servers import FADESTAT, ROOT, Server, environment, fadestat, free_port, wait_until
from tests.sheets import MARGIN_DB, free_space_db
from tests.sheets import run as run_sheet
from tests.web.test_batch import GOOD, MIXED, as_lines, check_mixed
from tests.web.test_requests import BODY, ENVELOPE
from tests.workbooks import xlsx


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


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16-le"])
def test_a_batch_without_a_name_is_told_by_its_contents(encoding):
    run = fadestat("batch", "-", stdin=json.dumps([GOOD, GOOD], indent=2).encode(encoding))
    assert [result["status"] for result in json.loads(run.stdout)["results"]] == [200, 200]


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
        (["batch", str(ROOT / "docs/examples/sites.csv"), "--set", "colour=3"], 2, "'colour' is not a column"),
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


@pytest.fixture
def _interruptible():
    """A test run in a shell's background ignores SIGINT, and its commands would inherit that."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("_interruptible")
@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_shows_progress_and_leaves_the_good_file(tmp_path, interruption):
    pty, termios = pytest.importorskip("pty"), pytest.importorskip("termios")
    jobs, out = tmp_path / "jobs.ndjson", tmp_path / "out.ndjson"
    request = {"branches": [{"model": "rayleigh"}], "doppler_hz": 1, "levels_db": [0], "duration_s": 2e4}
    jobs.write_text(as_lines([{"op": "simulate", "request": request}] * 5000))
    out.write_text("good")
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    with subprocess.Popen([*FADESTAT, "batch", jobs, "-o", out], stderr=terminal, env=environment()) as process:
        os.close(terminal)
        try:
            wait_until(lambda: b"/5000" in os.read(screen, 4096))
            process.send_signal(interruption)
            assert process.wait(20) == 130
        finally:
            process.kill()
    os.close(screen)
    assert (out.read_text(), sorted(tmp_path.iterdir())) == ("good", [jobs, out])


def test_batch_tells_how_it_read_a_workbook_and_never_writes_over_it(tmp_path):
    book = tmp_path / "plan.xlsx"
    book.write_bytes(
        data := xlsx(Costs=[["item"]], Links=[["Owner", "Weg (km)", "Freq (GHz)", "Gain"], ["A", 1, 0.9, 3]])
    )
    flags = ["--rename", "Weg (km)=distance_m", "--set", "path_loss=FSPL", "--set", "tx_power_dbm=14"]
    run = fadestat("batch", book, *flags, "--set", "sensitivity_dbm=-100", "-o", tmp_path / "out.csv")
    for words in ("sheet 'Links', not Costs", "'Weg (km)' as distance_m, from km", "through: Owner", "1 with warnings"):
        assert words in run.stderr.decode()
    (row,) = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert (run.returncode, float(row["margin_db"])) == (0, close(MARGIN_DB, 1e-12))
    run = fadestat("batch", book, "-o", book)
    assert (run.returncode, b"all its sheets" in run.stderr, book.read_bytes()) == (2, True, data)


def test_a_server_reads_a_sheet_as_the_command_does(server, tmp_path):
    flags = ["--rename", "site=", "--set", "shadowing_sigma_db=6", "-o", tmp_path / "out.xlsx"]
    said = [
        fadestat("batch", "-", *flags, *where, stdin=examples.LINKS_CSV.encode()).stderr
        for where in ([], ["--url", server.url])
    ]
    assert (said[0], b"ignored: site" in said[0]) == (said[1], True)
    assert [row["shadowing_sigma_db"] for row in run_sheet((tmp_path / "out.xlsx").read_bytes())] == ["6", "6"]


@pytest.mark.slow
def test_jobs_that_are_shared_among_cores_keep_their_order():
    sheet = "distance_m,frequency_mhz,path_loss,tx_power_dbm,sensitivity_dbm\n"
    run = fadestat("batch", "-", stdin=(sheet + "".join(f"{n},900,FSPL,14,-100\n" for n in range(25_000))).encode())
    first, *rows = csv.DictReader(run.stdout.decode().splitlines())
    assert (run.returncode, first["error"][:6], b"25000 rows, 1 failed" in run.stderr) == (1, "Row 2,", True)
    assert [float(row["path_loss_db"]) for row in rows] == close(
        [free_space_db(n, 900) for n in range(1, 25_000)], 1e-12
    )
    items = [{"op": "envelope", "id": n, "request": ENVELOPE} for n in range(60_000)]
    results = fadestat("batch", "-", stdin=as_lines(items).encode()).stdout.splitlines()
    assert [json.loads(line)["id"] for line in results] == list(range(60_000))
