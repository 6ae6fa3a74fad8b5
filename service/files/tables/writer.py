"""Writing text so that a spreadsheet opens it as it opened the input."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from service.files.tables.numbers import is_number
from service.files.tables.reader import CELLS, Table

_FORMULA_STARTS = ("=", "+", "-", "@")
# Any separator, not only the file's: imported with another, a cell could split, and its second half be run.
_TO_QUOTE = re.compile(r'[,;\t|"\r\n]')
_MARKS = ',;\t|"\r\n-=+@'
_SUSPECT = re.compile(r'[,;\t|"\r\n]|\0\s*[-=+@]')
_NUMBERS = re.compile(r"(?:\0(?:-?[0-9]++(?:[.,][0-9]++)?)?)*+")


class TextStyle(NamedTuple):
    separator: str
    line_end: str
    encoding: str
    has_separator_hint: bool = False

    @classmethod
    def like(cls, source: Table) -> "TextStyle":
        if source.separator == CELLS:
            return cls(",", "\r\n", "utf-8-sig")
        line_end = "\r\n" if "\r" in source.content else "\n"
        return cls(source.separator, line_end, source.encoding, source.has_separator_hint)

    def escaped(self, cell: str) -> str:
        bare = cell.strip()
        if not bare[:1].isalpha() and is_number(bare):
            if bare == cell and self.separator not in cell:
                return cell
        elif bare.startswith(_FORMULA_STARTS) and bare != "-":
            cell = f"'{cell}"  # which keeps a spreadsheet from running it
        return '"' + cell.replace('"', '""') + '"' if _TO_QUOTE.search(cell) else cell

    def all_escaped(self, cells: Sequence[str]) -> Sequence[str]:
        """Most columns need no escaping, which one look at all their text tells."""
        different = set(cells)
        text = "\0".join(["", *different])
        if not any(mark in text for mark in _MARKS):  # many times faster than a pattern
            return cells
        if not _SUSPECT.search(text) or (_NUMBERS.fullmatch(text) and self.separator not in text):
            return cells
        return list(map({cell: self.escaped(cell) for cell in different}.__getitem__, cells))

    def line(self, cells: Sequence[str]) -> str:
        return self.separator.join(map(self.escaped, cells))

    def encoded(self, text: str) -> bytes:
        return text.encode(self.encoding if self.encoding.startswith("utf-16") else "utf-8")

    def file(self, pieces: Sequence[bytes]) -> bytes:
        # Whatever saved another encoding, or a BOM, needs a BOM to recognise UTF-8.
        has_bom = self.encoding.startswith("utf-16") or (
            self.encoding != "utf-8" and not all(map(bytes.isascii, pieces))
        )
        hint = f"sep={self.separator}{self.line_end}" if self.has_separator_hint else ""
        return b"".join([self.encoded(f"\ufeff{hint}" if has_bom else hint), *pieces])
