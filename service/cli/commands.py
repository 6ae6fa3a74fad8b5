"""What each command does, and the exit code that it ends with."""

import argparse
import json
import os
import sys

from api_schemas.fitting import FitCsvOptions
from service.cli.backends import Backend, Local, Remote, ServerFailure
from service.cli.batches import run_batch
from service.cli.files import open_input, open_output
from service.problems import Refusal, nearest
from service.queries.operations import OPERATIONS
from service.settings import Settings, SettingsError

SUCCESS, SOME_FAILED, BAD_USAGE, SERVER_FAILED = 0, 1, 2, 3


def _say(message: str) -> None:
    print(f"fadestat: {message}", file=sys.stderr)


def run(options: argparse.Namespace) -> int:
    try:
        return _dispatch(options, Settings.from_environment(os.environ, serving=options.command == "serve"))
    except Refusal as refusal:
        for error in refusal.errors:
            _say(f"{error.pointer}: {error.detail}" if error.pointer else error.detail)
    except ServerFailure as failure:
        _say(str(failure))
        return SERVER_FAILED
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as failure:
        _say(f"{failure.filename}: {failure.strerror}" if failure.filename else str(failure))
    except SettingsError as failure:
        _say(str(failure))
    return BAD_USAGE


def _dispatch(options: argparse.Namespace, settings: Settings) -> int:
    if options.command == "serve":
        from service.cli.serve import serve

        serve(options.host, options.port, options.workers, settings)
        return SUCCESS
    if options.command == "openapi":
        from service.web.openapi import openapi_text

        with open_output(options.output) as output:
            output.write(openapi_text().encode())
        return SUCCESS

    known = [*OPERATIONS, "batch"]
    if options.command == "query" and options.op not in known:
        advice = f" Did you mean {meant}?" if (meant := nearest(options.op, known)) else ""
        raise Refusal("invalid_choice", "", f"OP must be one of {', '.join(known)}.{advice}")
    backend: Backend = Remote(options.url, settings) if options.url else Local(settings)
    with open_input(options.file) as source, open_output(options.output) as output:
        if options.command != "batch":
            answer = json.loads(_ask(backend, options, source.read()))
            output.write(json.dumps(answer, indent=2, ensure_ascii=False).encode() + b"\n")
            for warning in answer["warnings"]:
                _say(f"warning: {warning['message']}")
            return SOME_FAILED if any(result["status"] != 200 for result in answer.get("results", ())) else SUCCESS
        summary = run_batch(backend, options.file, source, output)
    warned = f", {summary.warned} with warnings" if summary.warned else ""
    _say(f"{summary.total} {summary.noun}, {summary.failed} failed{warned}")
    return SOME_FAILED if summary.failed else SUCCESS


def _ask(backend: Backend, options: argparse.Namespace, data: bytes) -> bytes:
    if options.command == "query":
        return backend.query(options.op, data)
    return backend.fit(
        data, [(name, value) for name in FitCsvOptions.model_fields for value in getattr(options, name) or ()]
    )
