"""`fadestat query`."""

import argparse
import json

from service.cli.backends import backend_for
from service.cli.files import check_files, open_input, open_output
from service.cli.running import SOME_FAILED, SUCCESS, add_output_flag, add_url_flag, say, write_answer
from service.problems import Refusal, nearest
from service.queries.operations import OPERATIONS
from service.requests.documents import check_structure, parse_json
from service.requests.report import Report
from service.settings import Settings


def configure(parser: argparse.ArgumentParser) -> None:
    add_url_flag(parser)
    add_output_flag(parser)
    parser.add_argument("op", metavar="OP", help="a JSON route's name, such as combiner or link-budget")
    parser.add_argument("file", metavar="FILE", nargs="?", default="-", help="the request (default: standard input)")
    meaning = "the answer of fadestat antennas; its channel and gain go into the request, at the request's frequency"
    parser.add_argument("--antennas", metavar="ANSWER", help=meaning)


def _with_antennas(body: bytes, options: argparse.Namespace, limits: Settings) -> bytes:
    from service.queries.antennas.merging import with_antennas, without_unknown_rates

    check_structure(request := parse_json(body, limits), limits)
    if options.op not in OPERATIONS or not isinstance(request, dict):
        raise Refusal("conflicting_fields", "", "--antennas goes with one request, which is a JSON object.")
    with open_input(options.antennas) as file:
        try:
            answer = json.load(file)
        except ValueError:
            detail = "--antennas takes the JSON that this writes: fadestat antennas FILE -o ANSWER"
            raise Refusal("invalid_json", "", detail) from None
    report = Report()
    request = without_unknown_rates(with_antennas(request, answer, OPERATIONS[options.op].request_type, report), report)
    for finding in report.findings:
        say(f"warning: {finding.message()}")
    return json.dumps(request).encode()


def run(options: argparse.Namespace, settings: Settings) -> int:
    known = [*OPERATIONS, "batch"]
    if options.op not in known:
        advice = f" Did you mean {meant}?" if (meant := nearest(options.op, known)) else ""
        raise Refusal("invalid_choice", "", f"OP must be one of {', '.join(known)}.{advice}")
    check_files([("FILE", options.file), ("--antennas", options.antennas)], [("-o", options.output)])
    backend = backend_for(options.url, settings)
    with open_input(options.file) as source, open_output(options.output) as output:
        body = _with_antennas(source.read(), options, backend.limits) if options.antennas else source.read()
        answer = write_answer(backend.query(options.op, body), output)
    return SOME_FAILED if any(result["status"] != 200 for result in answer.get("results", ())) else SUCCESS
