"""A sheet's answer as CSV."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from service.files.sheets.results import Answered
from service.files.tables.writer import TextStyle

_REMEMBERED_CELLS = 4096  # most of a sheet's cells repeat those of the rows just above


class TextOutput(NamedTuple):
    style: TextStyle
    decimal_mark: str

    def piece(self, rows: Iterable[Answered]) -> str:
        """Some rows' lines. Pieces are made apart, so that processes can share the work."""
        style, mark = self.style, self.decimal_mark
        escaped = lru_cache(_REMEMBERED_CELLS)(style.escaped)
        lines = []
        for row, (results, warnings, error) in rows:
            template = _template(tuple(map(type, results)), style.separator, is_quoted=mark == style.separator)
            numbers, notes = (template % results).lower().replace(".", mark), escaped(" | ".join(warnings))
            lines.append(
                style.line([*map(escaped, row.cells), numbers, notes, escaped(error), *map(escaped, row.surplus)])
            )
        return "".join(lines)

    def file(self, headings: list[str], pieces: Iterable[str]) -> bytes:
        return self.style.file([self.style.line(map(self.style.escaped, headings)), *pieces])


@lru_cache(maxsize=256)
def _template(kinds: tuple[type, ...], separator: str, is_quoted: bool) -> str:
    """Formats all of a row's results at once."""
    number = '"%.15g"' if is_quoted else "%.15g"
    return separator.join("%.0s" if kind is type(None) else "%s" if kind is bool else number for kind in kinds)
