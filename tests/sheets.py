"""Sheets of links answered in this process."""

import csv
import io
import math
import re

from service.files.kinds.operations import LINK_BUDGET_CSV
from service.files.transfer import Attachment, Upload
from tests.asking import LIMITS, MEMO

LINK = {
    "site": "A",
    "frequency_mhz": "900",
    "distance_m": "1000",
    "path_loss": "free_space",
    "tx_power_dbm": "14",
    "sensitivity_dbm": "-100",
}


def free_space_db(distance_m, frequency_mhz):
    return 20 * math.log10(4 * math.pi * distance_m * frequency_mhz * 1e6 / 299792458)


MARGIN_DB = 114 - free_space_db(1000, 900)  # of LINK


def answer(data, operation=LINK_BUDGET_CSV, rename=(), **parameters):
    upload = Upload(
        io.BytesIO(data.encode() if isinstance(data, str) else data),
        [*parameters.items(), *(("rename", each) for each in rename)],
    )
    return operation.answer(upload, LIMITS, MEMO).file.read()


def run(data, separator=",", **parameters):
    output = answer(data, format="csv", **parameters)
    text = output.decode("utf-16" if b"\0" in output[:10] else "utf-8-sig")
    return list(csv.DictReader(io.StringIO(re.sub(r"^sep=.\r?\n", "", text), newline=""), delimiter=separator))


def sheet_with(**cells):
    """LINK with these cells, and without those that are None."""
    row = {heading: cell for heading, cell in (LINK | cells).items() if cell is not None}
    text = io.StringIO()
    csv.writer(text).writerows([row, row.values()])
    return text.getvalue()


def one_row(**cells):
    (result,) = run(sheet_with(**cells))
    return result


def with_mapping(data, mapping, **parameters):
    parts = [Attachment("file", io.BytesIO(data.encode())), Attachment("mapping", io.BytesIO(mapping.encode()))]
    return LINK_BUDGET_CSV.answer(Upload.of(parts, list(parameters.items())), LIMITS, MEMO)
