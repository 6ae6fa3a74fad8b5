"""`fadestat template`."""

import argparse
from pathlib import Path

from service.cli.files import check_files, open_output
from service.cli.running import SUCCESS, add_output_flag
from service.files.kinds.templates import MEDIA_TYPES, TEMPLATES, TemplateOptions, template
from service.problems import Refusal
from service.settings import Settings


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("kind", choices=TEMPLATES, help="what the rows are")
    add_output_flag(parser)


def run(options: argparse.Namespace, settings: Settings) -> int:
    check_files([], [("-o", options.output)])
    suffix = Path(options.output or "").suffix.lower().removeprefix(".") or "csv"
    if suffix not in MEDIA_TYPES:
        raise Refusal("invalid_value", "", f"A template cannot be written as .{suffix}. End its name in .xlsx or .csv.")
    chosen = TemplateOptions.model_validate({"kind": options.kind, "format": suffix})
    with open_output(options.output) as output:
        output.write(template(chosen).file.read())
    return SUCCESS
