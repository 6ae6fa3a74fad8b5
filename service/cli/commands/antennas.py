"""`fadestat antennas`."""

import argparse
from contextlib import ExitStack
from pathlib import Path

from api_schemas.antennas import AntennasFileOptions
from service.cli.backends import backend_for
from service.cli.files import check_files, open_input, open_output
from service.cli.running import SUCCESS, add_output_flag, add_url_flag, progress_bar, write_answer
from service.files.antennas.operation import ANTENNAS_FILE
from service.files.transfer import FILE, Attachment, Upload
from service.settings import Settings


def configure(parser: argparse.ArgumentParser) -> None:
    add_url_flag(parser)
    add_output_flag(parser)
    meaning = "one Touchstone file, or a far field (.ffs or CSV) for each port"
    parser.add_argument("files", metavar="FILE", nargs="+", help=meaning)
    for name, field in AntennasFileOptions.model_fields.items():
        flag, meaning = "--" + name.replace("_", "-"), (field.description or "").replace("`", "")
        parser.add_argument(flag, action="append", default=[], help=meaning)
    parser.description = f"{parser.description}. A list is written with commas, as in --combiners sc,mrc"


def run(options: argparse.Namespace, settings: Settings) -> int:
    check_files([("FILE", name) for name in options.files], [("-o", options.output)])
    backend = backend_for(options.url, settings)
    parameters = [(name, value) for name in AntennasFileOptions.model_fields for value in getattr(options, name)]
    with ExitStack() as stack:
        files = [Attachment(FILE, stack.enter_context(open_input(name)), Path(name).name) for name in options.files]
        output = stack.enter_context(open_output(options.output))
        with progress_bar("frequencies") as progress:
            download = backend.file(ANTENNAS_FILE, Upload.of(files, parameters, progress))
        write_answer(download.file.read(), output)
    return SUCCESS
