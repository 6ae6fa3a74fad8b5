"""A sheet's answer as CSV."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np
from pydantic_core import to_json

from service.files.sheets.grid import Block
from service.files.sheets.kind import FLAG, TEXT
from service.files.sheets.outcomes import Outcomes, Summary
from service.files.tables.numbers import rounded
from service.files.tables.writer import TextStyle
from service.numerics import work
from service.numerics.arrays import Floats

_DIGITS = 15  # all that a spreadsheet keeps
_ROWS_AT_ONCE = 5000
_FLAGS = np.array(["false", "true", ""], dtype=object)


class TextOutput:
    def __init__(self, style: TextStyle, decimal_mark: str, headings: list[str], results: Mapping[str, str]) -> None:
        self._style, self._decimal_mark, self._results = style, decimal_mark, results
        self._pieces = [style.encoded(style.line(headings) + style.line_end)]
        self.media_type = "text/csv; charset=utf-16" if style.encoding.startswith("utf-16") else "text/csv"

    def add(self, block: Block, own: Sequence[Sequence[str]], outcomes: Outcomes) -> None:
        style, results = self._style, [(outcomes.column(name), form) for name, form in self._results.items()]
        for start in range(0, len(outcomes), _ROWS_AT_ONCE):
            work.checkpoint()
            rows = slice(start, start + _ROWS_AT_ONCE)
            columns = [style.all_escaped(column[rows]) for column in own]
            columns += [self._cells(values[rows], form) for values, form in results]
            lines = list(map(style.separator.join, zip(*self._fewer(columns), strict=True)))
            for place in filter(range(start, start + len(lines)).__contains__, block.surplus):
                lines[place - start] += style.separator + style.line(block.surplus[place])
            self._pieces.append(style.encoded(style.line_end.join([*lines, ""])))

    def _fewer(self, columns: list[Sequence[str]]) -> Iterator[Sequence[str]]:
        """Neighbours that each have one value in all rows are joined once."""
        count = len(columns[0])
        for is_constant, neighbours in groupby(
            columns, lambda cells: cells[0] == cells[-1] and cells.count(cells[0]) == count
        ):
            run = list(neighbours)
            yield from [[self._style.separator.join(cells[0] for cells in run)] * count] if is_constant else run

    def _cells(self, values: Floats, form: str) -> Sequence[str]:
        if form == TEXT:
            return self._style.all_escaped(values.tolist())
        if form == FLAG:
            return list(_FLAGS[np.nan_to_num(values, nan=2).astype(int)])
        if np.isnan(values).all() or (values == values[0]).all():
            return self._numbers(values[:1]) * len(values)
        return self._numbers(values)

    def _numbers(self, values: Floats) -> list[str]:
        """By way of JSON, whose writer is ten times as fast as Python's."""
        text = to_json(rounded(values, _DIGITS).tolist(), inf_nan_mode="null").decode()[1:-1] + ","
        text = text.replace("null", "").replace(".0,", ",")[:-1]
        if self._decimal_mark == ".":
            return text.split(",")
        cells = text.replace(",", " ").replace(".", ",").split(" ")
        return [f'"{cell}"' for cell in cells] if self._style.separator == "," else cells

    def file(self, summary: Summary) -> bytes:
        return self._style.file(self._pieces)

    def close(self) -> None:
        self._pieces.clear()
