"""The `fadestat` command. Heavy modules are imported late, after the BLAS thread count is settled."""

import argparse
import os
import signal
import sys
from collections.abc import Callable, Sequence

from api_schemas.fitting import FitCsvOptions
from service import __version__

_EPILOG = (
    "exit codes: 0 success; 1 some rows or items failed; 2 bad usage or input; 3 the server failed; 130 interrupted"
)
_ONE_THREAD_EACH = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def _whole_number(low: int, high: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not (text.isascii() and text.isdigit() and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(f"must be a whole number from {low} to {high}")
        return int(text)

    return convert


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fadestat", description="Exact fading statistics and link budgets.", epilog=_EPILOG, allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"fadestat {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str, *, asks: bool = True) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary, epilog=_EPILOG, allow_abbrev=False)
        if asks:
            sub.add_argument("--url", help="ask this server instead of computing here; FADESTAT_API_KEY holds its key")
        if name != "serve":
            sub.add_argument("-o", "--output", metavar="OUT", help="write here, not to standard output")
        return sub

    serve = command("serve", "run the HTTP service", asks=False)
    serve.add_argument("--host", default="127.0.0.1", help="the address to bind (default: 127.0.0.1)")
    serve.add_argument("--port", type=_whole_number(0, 65535), default=8000, help="the port (default: 8000)")
    serve.add_argument("--workers", type=_whole_number(1, 256), default=1, help="processes, one a core (default: 1)")

    query = command("query", "answer one JSON request")
    query.add_argument("op", metavar="OP", help="a JSON route's name, such as combiner or link-budget")
    query.add_argument("file", metavar="FILE", nargs="?", default="-", help="the request (default: standard input)")

    batch = command("batch", "answer a CSV of links, or a JSON or NDJSON batch; the output has the same format")
    batch.add_argument("file", metavar="FILE", help="the input, or - for standard input")

    fit = command("fit", "fit fading laws to a column of a log file")
    fit.add_argument("file", metavar="FILE", help="the log, or - for standard input")
    for name, field in FitCsvOptions.model_fields.items():
        flag, meaning = "--" + name.replace("_", "-"), (field.description or "").replace("`", "")
        fit.add_argument(flag, required=field.is_required(), action="append", help=meaning)

    command("openapi", "write the OpenAPI document", asks=False)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    for name in _ONE_THREAD_EACH:  # the matrices are small, so BLAS threads would only fight the workers
        os.environ.setdefault(name, "1")
    if options.command != "serve":
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a partial output is removed then too
    try:
        from service.cli.commands import run

        return run(options)
    except KeyboardInterrupt:
        print("fadestat: interrupted", file=sys.stderr)
        return 130
