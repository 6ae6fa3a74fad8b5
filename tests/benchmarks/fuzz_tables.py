"""Coverage-guided fuzzing of both CSV readers. Needs `pip install atheris`; takes libFuzzer's flags."""

import codecs
import csv
import io
import re
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["service.files", "service.queries"]):
    from service.files.kinds.links.kind import KIND
    from service.files.logs.operation import options_from
    from service.files.logs.reader import read_log
    from service.files.sheets.options import Instructions
    from service.files.sheets.sheet import sheet_in
    from service.problems import Refusal
    from service.queries import examples
    from service.requests.report import Report
    from tests.asking import LIMITS, MEMO

LOG_OPTIONS = [
    options_from(options.items())
    for options in (
        {"column": "rssi", "missing": "127"},
        {"column": "1", "unit": "power"},
        {"column": "2", "second_column": "t"},
        {},
        {"time_column": "1", "distance_column": "2", "speed_column": "2"},
    )
]


def read(data):
    with suppress(Refusal):
        sheet = sheet_in(data, KIND, Instructions(), LIMITS)
        result = sheet.answer("csv", MEMO)
        is_utf16 = result.data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = re.sub(r"\Asep=.\r?\n", "", result.data.decode("utf-16" if is_utf16 else "utf-8-sig"))
        separator = text.rpartition("relative_error")[2][0]
        row_count = sum(len(block.numbers) for block in sheet.grid.blocks())
        assert len(list(csv.reader(io.StringIO(text, newline=""), delimiter=separator))) == row_count + 1
    for options in LOG_OPTIONS:
        with suppress(Refusal):
            read_log(data, options, LIMITS, Report())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as corpus:
        sheet = examples.LINKS_CSV
        seeds = [
            sheet,
            sheet.replace(",", ";").replace(".", ","),
            sheet.replace("Hill", '"a\n""b"'),
            *(path.read_text(encoding="utf-8") for path in (Path(__file__).parents[1] / "data/planners").iterdir()),
            "t,rssi\n1,-80\n",
            "# t rssi\n1 -8,5\n",
        ]
        for index, seed in enumerate([*(text.encode() for text in seeds), sheet.encode("utf-16")]):
            Path(corpus, str(index)).write_bytes(seed)
        atheris.Setup([sys.argv[0], corpus, "-max_len=600", *sys.argv[1:]], read)
        atheris.Fuzz()
