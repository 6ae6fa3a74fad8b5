"""Rows of an xlsx sheet, written a column at a time. XlsxWriter's own calls take several microseconds for each cell.

The rows go into the temporary file of its constant_memory mode, so this alone relies on its internals.
"""

import datetime
from collections.abc import Sequence
from functools import cache
from html import escape
from typing import Any

from pydantic_core import to_json

from service.numerics.arrays import Floats

LONGEST_TEXT = 32_767  # that a cell holds
_ROW = "\0"  # stands for the row's number in a cell's XML, which can hold no control character of its own


class RowWriter:
    def __init__(self, sheet: Any) -> None:
        self._sheet, self.count = sheet, 0

    def cell(self, place: int, value: Any, style: Any = None) -> str:
        """The XML of a text, a flag, a number or a time, for any row. An empty text has none."""
        start = _start(place, style)
        if isinstance(value, str):
            text = escape(self._sheet._escape_control_characters(value[:LONGEST_TEXT]), quote=False)
            space = ' xml:space="preserve"' if text != text.strip() else ""
            return text and f'{start} t="inlineStr"><is><t{space}>{text}</t></is></c>'
        if isinstance(value, bool):
            return f'{start} t="b"><v>{value:d}</v></c>'
        if isinstance(value, datetime.datetime | datetime.time):
            value = self._sheet._convert_date_time(value.replace(tzinfo=None))
        return f"{start}><v>{value:.16G}</v></c>"

    def numbers(self, place: int, values: Floats, style: Any) -> list[str]:
        """By way of JSON, whose writer is ten times as fast as Python's. What is not finite is left empty."""
        start, end = f"{_start(place, style)}><v>", "</v></c>"
        listed = to_json(values.tolist(), inf_nan_mode="null").decode()[1:-1]
        return f"{start}{listed.replace(',', f'{end},{start}')}{end}".replace(f"{start}null{end}", "").split(",")

    def append(self, columns: Sequence[Sequence[str]]) -> None:
        rows = [
            f'<row r="{_ROW}">{"".join(cells)}</row>'.replace(_ROW, str(number))
            for number, cells in enumerate(zip(*columns, strict=True), start=self.count + 1)
        ]
        self._sheet.row_data_fh.writelines(rows)
        self.count += len(rows)
        for corner in ((0, 0), (self.count - 1, len(columns) - 1)):  # some readers look only within the stated range
            self._sheet._check_dimensions(*corner)


@cache
def _letters(place: int) -> str:
    from xlsxwriter.utility import xl_col_to_name

    return str(xl_col_to_name(place))


def _start(place: int, style: Any) -> str:
    return f'<c r="{_letters(place)}{_ROW}"' + (f' s="{style._get_xf_index()}"' if style else "")
