"""`fadestat fit`."""

import argparse
import re
from contextlib import ExitStack

from api_schemas.fitting import FitCsvOptions
from service.cli.backends import backend_for
from service.cli.files import check_files, open_input, open_output
from service.cli.running import SUCCESS, add_output_flag, add_url_flag, say, write_answer
from service.files.logs.operation import FIT_CSV, SITES_PART
from service.files.transfer import FILE, Attachment, Upload
from service.settings import Settings


def configure(parser: argparse.ArgumentParser) -> None:
    # Else argparse takes -200,-198 for an unknown flag. It has no public setting for what a negative number is.
    vars(parser)["_negative_number_matcher"] = re.compile(r"-(\.?\d|inf)", re.IGNORECASE)
    add_url_flag(parser)
    add_output_flag(parser)
    parser.add_argument("file", metavar="FILE", help="the log, or - for standard input")
    parser.add_argument(
        "--sites", metavar="SITES", help="the sites of a network, with their sectors, as network takes them"
    )
    for name, field in FitCsvOptions.model_fields.items():
        flag, meaning = "--" + name.replace("_", "-"), (field.description or "").replace("`", "")
        parser.add_argument(flag, action="append", default=[], help=meaning)


def run(options: argparse.Namespace, settings: Settings) -> int:
    check_files([("FILE", options.file), ("--sites", options.sites)], [("-o", options.output)])
    backend = backend_for(options.url, settings)
    parameters = [(name, value) for name in FitCsvOptions.model_fields for value in getattr(options, name)]
    files = {FILE: options.file} | ({SITES_PART.name: options.sites} if options.sites else {})
    with ExitStack() as stack:
        attachments = [Attachment(part, stack.enter_context(open_input(name))) for part, name in files.items()]
        output = stack.enter_context(open_output(options.output))
        body = backend.file(FIT_CSV, Upload.of(attachments, parameters)).file.read()
        answer = write_answer(body, output, on_one_line="corrections")
    if not options.column:
        say(f"fitted the column {answer['column']}; --column chooses another")
    if lost := answer.get("packets_lost"):
        under = "" if answer["sensitivity_dbm"] is None else f", under {answer['sensitivity_dbm']:.4g} dBm"
        say(f"counted {lost:,} packets as lost{under}")
    if answer.get("validation"):
        say(answer["validation"]["summary"])
    return SUCCESS
