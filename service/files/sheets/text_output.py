"""A sheet's answer as CSV."""

from collections.abc import Iterable
from typing import NamedTuple

from pydantic_core import to_json

from service.files.sheets.results import Answered, Results
from service.files.tables.numbers import rounded
from service.files.tables.writer import TextStyle
from service.numerics.arrays import Floats

_DIGITS = 15  # all that a spreadsheet keeps
_VERDICT = Results._fields.index("meets_target")


class TextOutput(NamedTuple):
    style: TextStyle
    decimal_mark: str

    def piece(self, rows: Answered) -> str:
        """Some rows' lines. Pieces are made apart, so that processes can share the work."""
        style, (values, warnings, errors) = self.style, rows.outcomes
        notes = [style.escaped(" | ".join(each)) if each else "" for each in warnings]
        ends = [style.escaped(error) if error else "" for error in errors]
        for place, cells in rows.surplus.items():
            ends[place] += style.separator + style.joined([cells])[0]
        parts = zip(style.joined(rows.cells), self._results(values), notes, ends, strict=True)
        return style.line_end.join(map(style.separator.join, parts)) + style.line_end

    def _results(self, values: Floats) -> list[str]:
        """By way of JSON, whose writer is ten times as fast as Python's."""
        rows = rounded(values, _DIGITS).tolist()
        for row in rows:
            row[_VERDICT] = row[_VERDICT] == 1 if row[_VERDICT] >= 0 else None
        text = to_json(rows, inf_nan_mode="null").decode()[2:-2].replace("null", "").replace(".0,", ",")
        separator, mark = self.style.separator, self.decimal_mark
        lines = text.translate({ord(","): separator if mark != separator else '","', ord("."): mark})
        if mark == separator:
            return [f'"{line}"' for line in lines.split(']","[')]
        return lines.split(f"]{separator}[")

    def file(self, headings: list[str], pieces: Iterable[str]) -> bytes:
        return self.style.file([*self.style.joined([headings]), self.style.line_end, *pieces])
