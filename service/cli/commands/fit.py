"""`fadestat fit`."""

import argparse
import re

from api_schemas.fitting import FitCsvOptions
from service.cli.backends import backend_for
from service.cli.files import check_files, open_input, open_output
from service.cli.running import SUCCESS, add_output_flag, add_url_flag, say, write_answer
from service.files.logs.operation import FIT_CSV
from service.files.transfer import Upload
from service.settings import Settings


def configure(parser: argparse.ArgumentParser) -> None:
    # Else argparse takes -200,-198 for an unknown flag. It has no public setting for what a negative number is.
    vars(parser)["_negative_number_matcher"] = re.compile(r"-(\.?\d|inf)", re.IGNORECASE)
    add_url_flag(parser)
    add_output_flag(parser)
    parser.add_argument("file", metavar="FILE", help="the log, or - for standard input")
    for name, field in FitCsvOptions.model_fields.items():
        flag, meaning = "--" + name.replace("_", "-"), (field.description or "").replace("`", "")
        parser.add_argument(flag, action="append", default=[], help=meaning)


def run(options: argparse.Namespace, settings: Settings) -> int:
    check_files([("FILE", options.file)], [("-o", options.output)])
    backend = backend_for(options.url, settings)
    parameters = [(name, value) for name in FitCsvOptions.model_fields for value in getattr(options, name)]
    with open_input(options.file) as source, open_output(options.output) as output:
        answer = write_answer(backend.file(FIT_CSV, Upload(source, parameters)).file.read(), output)
    if not options.column:
        say(f"fitted the column {answer['column']}; --column chooses another")
    return SUCCESS
