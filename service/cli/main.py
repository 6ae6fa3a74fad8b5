"""The `fadestat` command. Only the chosen command is imported, and only after the BLAS thread count is settled."""

import argparse
import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from service import __version__

COMMANDS = {
    "serve": "run the HTTP service",
    "query": "answer one JSON request",
    "batch": "answer a spreadsheet of links, or a JSON or NDJSON batch; the output has the same format",
    "network": "from sites and places to who is covered, or from sites alone to a coverage map",
    "coverage": "turn maps of median levels into a GeoTIFF of outage and location probability",
    "fit": "fit fading laws to a column of a log file",
    "antennas": "the diversity of real antennas, from a Touchstone file or their far fields",
    "template": "write a sheet to start from, with an example row, as .xlsx or .csv",
    "openapi": "write the OpenAPI document",
}
_EPILOG = (
    "exit codes: 0 success; 1 some rows or items failed; 2 bad usage or input; "
    "3 the server or fadestat itself failed; 130 interrupted"
)
_ONE_THREAD_EACH = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def _parser(chosen: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fadestat", description="Exact fading statistics and link budgets.", epilog=_EPILOG, allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"fadestat {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, epilog=_EPILOG, allow_abbrev=False)
        if name in chosen:
            module = import_module(f"service.cli.commands.{name}")
            module.configure(command)
            command.set_defaults(run=module.run)
    return parser


def _line_of(error: BaseException) -> str:
    """With the place, since a report of the fault has no traceback to go by."""
    import traceback

    place = traceback.extract_tb(error.__traceback__)[-1]
    text = " ".join("".join(traceback.format_exception_only(error)).split())
    return f"unexpected error at {os.path.basename(place.filename)}:{place.lineno}: {text[:300]}"


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a site's name may lack a letter in the terminal's encoding
    gc.set_threshold(100_000)  # imports and batches make many objects, and next to no cycles
    for name in _ONE_THREAD_EACH:  # the matrices are small, so BLAS threads would only fight the workers
        os.environ.setdefault(name, "1")
    if "serve" not in arguments[:1]:
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a partial output is removed then too
    try:
        options = _parser(arguments[:1]).parse_args(arguments)
        from service.cli.running import exit_code_of

        return exit_code_of(options.run, options)
    except KeyboardInterrupt:
        print("fadestat: interrupted", file=sys.stderr)
        return 130
    except SystemExit:
        raise
    except BaseException as error:  # a panic in a Rust library is no Exception
        print(f"fadestat: {_line_of(error)}", file=sys.stderr)
        return 3
