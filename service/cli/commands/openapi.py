"""`fadestat openapi`."""

import argparse

from service.cli.files import open_output
from service.cli.running import SUCCESS, add_output_flag
from service.settings import Settings
from service.web.openapi import openapi_text


def configure(parser: argparse.ArgumentParser) -> None:
    add_output_flag(parser)


def run(options: argparse.Namespace, settings: Settings) -> int:
    with open_output(options.output) as output:
        output.write(openapi_text().encode())
    return SUCCESS
