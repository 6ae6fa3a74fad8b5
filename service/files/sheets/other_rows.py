"""Rows of a table that are no links: totals, averages, footnotes, and the header of a second table."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from service.files.headings.entries import Entry
from service.files.headings.match import Vocabulary
from service.files.sheets.grid import Block
from service.files.sheets.surroundings import values_in
from service.files.tables.header import TOTAL_WORDS, names_a_statistic
from service.files.tables.quantities import is_quantity
from service.files.tables.reader import Row, name_key
from service.numerics.arrays import Flags
from service.problems import excerpt
from service.requests.findings import Finding

FOR_LOOSE_VALUES = "Give each a column, or set it for all rows."

_TOTAL = re.compile(rf"^\W*((grand|sub)[ -]?)?({TOTAL_WORDS})\W*$", re.I | re.M)
# After the label of a total or an average. Those may also name a case among others, so they count only at the foot.
_OF_ALL = re.compile(r"\W*\w+(\W+(of|all|the|links?|sites?|hops?|values?|margins?|total|average))*\W*", re.IGNORECASE)
_NOTE = re.compile(r"[*†#(]|.*:|(\S+ +){2}\S")
_DECIBELS = re.compile(r"\d ?dB\b")
_MOST_SEARCHED = 100


def other_rows(
    block: Block, entries: Sequence[Entry], failed: Flags, vocabulary: Vocabulary
) -> tuple[Flags, list[Finding]]:
    """Those that are carried through with no results, and what they and any second header mean for the others."""
    count, entries = len(failed), entries[: len(entries) - block.common][:_MOST_SEARCHED]
    own, headings = [block.columns[entry.index] for entry in entries], [entry.text for entry in entries]
    is_other, findings = np.zeros(count, bool), list[Finding]()

    def row_at(place: int) -> Row:
        return Row(int(block.numbers[place]), [str(column[place]).strip() for column in own])

    for column in own[:2]:
        if _TOTAL.search("\n".join(column)):
            is_other[1:] |= np.array([bool(_TOTAL.fullmatch(str(cell))) for cell in column[1:]], bool)
    for place in reversed(range(max(1, count - _MOST_SEARCHED), count)):
        cells = list(filter(None, row_at(place).cells))
        is_statistic = any(map(_is_statistic, cells[:1])) and (place > 1 or failed[place])
        if not (is_other[place] or is_statistic or (failed[place] and _is_note(row_at(place), vocabulary))):
            break
        is_other[place] = True
    for place in np.flatnonzero(failed)[:_MOST_SEARCHED].tolist():
        findings += _doubts_from(row_at(place), place, count, headings, vocabulary)
    return is_other, findings


def _is_statistic(cell: str) -> bool:
    return names_a_statistic(cell) and bool(_OF_ALL.fullmatch(cell))


def _is_note(row: Row, vocabulary: Vocabulary) -> bool:
    cells = list(filter(None, row.cells))
    is_text = not any(map(is_quantity, cells)) and _NOTE.match(" ".join(cells))
    return 0 < len(cells) <= 3 and bool(is_text or values_in([row], vocabulary))


def _doubts_from(
    row: Row, place: int, count: int, headings: Sequence[str], vocabulary: Vocabulary
) -> Iterator[Finding]:
    names = [
        (cell, heading)
        for cell, heading in zip(row.cells, headings, strict=False)
        if (vocabulary.heading(cell).has_radio_unit and vocabulary.heading(cell).words) or cell in vocabulary.columns
    ]
    if len(names) > 2 and any(name_key(cell) not in name_key(heading) for cell, heading in names):
        text = (
            f"Row {row.number} looks like the header of another table, but the rows below it were read by the first "
            "header. Give each table a file or a sheet of its own."
        )
        yield Finding("second_header", text, rows=np.arange(place, count))
    elif _is_note(row, vocabulary) and (values_in([row], vocabulary) or _DECIBELS.search(" ".join(row.cells))):
        shown = excerpt(" ".join(filter(None, row.cells)), 60)
        text = f"What stands in row {row.number} was not used: '{shown}'. {FOR_LOOSE_VALUES}"
        yield Finding("unused_cells", text, rows=np.arange(count))
