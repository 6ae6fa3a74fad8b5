"""A fault of our own is one line and exit code 3, wherever it arises."""

import signal
import subprocess
import sys
from importlib import import_module

import pytest

from service.cli.main import COMMANDS, main
from tests.servers import ROOT, environment

ARGUMENTS = {"query": ["op"], "coverage": ["map", "--request", "request", "-o", "out"], "serve": [], "openapi": []}
ARGUMENTS["template"] = ["sites"]
SHARED = """
import os, signal, sys
from service.cli import cores
from service.cli.commands import openapi
from service.cli.main import main
from service.problems import Refusal

def work(backend, task):
    {work}

{before}
openapi.run = lambda options, settings: sum(cores.shared_out(work, [0, 0], settings))
sys.exit(main(["openapi"]))
"""


class Panic(BaseException):
    pass


def outcome_of(program):
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, cwd=ROOT, env=environment())
    (line,) = run.stderr.splitlines()
    return run.returncode, line


@pytest.mark.parametrize("kind", [ValueError, OSError, MemoryError, Panic])
@pytest.mark.parametrize("command", COMMANDS)
def test_in_any_command(command, kind, monkeypatch, capsys):
    def fail(options, settings):
        raise kind("two\nlines")

    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr(import_module(f"service.cli.commands.{command}"), "run", fail)
    assert main([command, *ARGUMENTS.get(command, ["file"])]) == 3
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("fadestat: unexpected error at test_unexpected_errors.py:")
    assert line.endswith(f"{kind.__name__}: two lines")


@pytest.mark.parametrize("module", ["pydantic", "numpy"])
def test_at_import(module):
    program = f"import runpy, sys; sys.modules[{module!r}] = None; sys.argv[1:] = ['fit', '-']"
    code, line = outcome_of(f"{program}; runpy.run_module('service', run_name='__main__')")
    assert (code, f"ModuleNotFoundError: import of {module}" in line) == (3, True)


@pytest.mark.skipif(sys.platform != "linux", reason="only a forked worker has the program's function")
@pytest.mark.parametrize(
    ("work", "before", "code", "told"),
    [
        ("1 / task", "", 3, "ZeroDivisionError"),
        ("pass", "cores.Local = None", 3, "TypeError"),
        ("os.kill(os.getpid(), signal.SIGKILL)", "", 3, "a worker process failed or was killed"),
        ("raise Refusal('invalid_value', '/m', 'Too small.')", "", 2, "fadestat: /m: Too small."),
    ],
)
def test_in_a_worker_process(work, before, code, told):
    found, line = outcome_of(SHARED.format(work=work, before=before))
    assert (found, told in line) == (code, True), line
