"""`fadestat query`."""

import argparse

from service.cli.backends import backend_for
from service.cli.files import check_files, open_input, open_output
from service.cli.running import SOME_FAILED, SUCCESS, add_output_flag, add_url_flag, write_answer
from service.problems import Refusal, nearest
from service.queries.operations import OPERATIONS
from service.settings import Settings


def configure(parser: argparse.ArgumentParser) -> None:
    add_url_flag(parser)
    add_output_flag(parser)
    parser.add_argument("op", metavar="OP", help="a JSON route's name, such as combiner or link-budget")
    parser.add_argument("file", metavar="FILE", nargs="?", default="-", help="the request (default: standard input)")


def run(options: argparse.Namespace, settings: Settings) -> int:
    known = [*OPERATIONS, "batch"]
    if options.op not in known:
        advice = f" Did you mean {meant}?" if (meant := nearest(options.op, known)) else ""
        raise Refusal("invalid_choice", "", f"OP must be one of {', '.join(known)}.{advice}")
    check_files([("FILE", options.file)], [("-o", options.output)])
    backend = backend_for(options.url, settings)
    with open_input(options.file) as source, open_output(options.output) as output:
        answer = write_answer(backend.query(options.op, source.read()), output)
    return SOME_FAILED if any(result["status"] != 200 for result in answer.get("results", ())) else SUCCESS
