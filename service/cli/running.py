"""What the commands share: their common flags, their messages, and the exit code for each kind of failure."""

import argparse
import atexit
import gc
import json
import os
import sys
from collections.abc import Callable
from typing import IO, Any

from pydantic_core import to_json

from service.files.transfer import progress_bar as progress_bar
from service.problems import Refusal
from service.settings import Settings, SettingsError

SUCCESS, SOME_FAILED, BAD_USAGE, SERVER_FAILED = 0, 1, 2, 3


class ServerFailure(Exception):
    """A server, or a worker process, gave no answer."""


def say(message: str) -> None:
    print(f"fadestat: {message}", file=sys.stderr)


def add_url_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--url", help="ask this server instead of computing here; FADESTAT_API_KEY holds its key")


def add_output_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="OUT", help="write here, not to standard output")


def write_answer(body: bytes, output: IO[bytes], on_one_line: str = "") -> Any:
    """Writes a JSON answer for people to read, and repeats its warnings where they will be seen.

    The field `on_one_line` is for programs alone, and goes last.
    """
    answer = json.loads(body)
    bulk = answer.pop(on_one_line) if answer.get(on_one_line) else None
    text = to_json(answer, indent=2)  # Python's own is ten times as slow when it indents
    if bulk:
        text = b'%b,\n  "%b": %b\n}' % (text[:-2], on_one_line.encode(), to_json(bulk))
    output.write(text + b"\n")
    for warning in answer["warnings"]:
        say(f"warning: {warning['message']}")
    return answer


def exit_code_of(run: Callable[[argparse.Namespace, Settings], int], options: argparse.Namespace) -> int:
    atexit.register(gc.freeze)  # or Python's last collections would take an eighth of a query's time
    try:
        return run(options, Settings.from_environment(os.environ, serving=options.command == "serve"))
    except Refusal as refusal:
        for error in refusal.errors:
            say(f"{error.pointer}: {error.detail}" if error.pointer else error.detail)
    except ServerFailure as failure:
        say(str(failure))
        return SERVER_FAILED
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as failure:
        if failure.errno is None:  # a library's own error, and not the system's word on a file
            raise
        say(f"{failure.filename}: {failure.strerror}" if failure.filename else str(failure.strerror))
    except SettingsError as failure:
        say(str(failure))
    return BAD_USAGE
