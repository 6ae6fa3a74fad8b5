"""The cells of some rows that no result accounts for: in unused columns, in rows cut short, and in earlier results."""

import re
from collections.abc import Iterator

import numpy as np

from service.files.sheets import hints
from service.files.sheets.entries import Entry, is_number_or_flag
from service.files.sheets.grid import Block
from service.files.sheets.kind import EarlierResults, Kind
from service.files.sheets.layout import Layout
from service.files.sheets.outcomes import Note, Outcomes
from service.files.sheets.sources import Cells, cells_that, is_blank
from service.files.tables.numbers import NumberFormat
from service.numerics import work
from service.requests.rows import RowReport

# Each row names its unused columns one by one only up to this, or a small file could ask for a vast answer.
_MOST_NAMED, _MOST_MESSAGES = 20, 2_000_000
_ZERO = re.compile(r"0([.,]0*)?")


def unused_columns(layout: Layout, block: Block, rows_in_file: int) -> Iterator[Note]:
    unread = [entry for entry in layout.entries if entry.status == "unused" or entry.is_doubt]
    notes = [note for entry in unread if len((note := _unused(entry, block.columns[entry.index])).rows)]
    most = max(1, min(_MOST_NAMED, _MOST_MESSAGES // max(rows_in_file, 1)))
    yield from notes[:most]
    if rest := notes[most:]:
        names = [f"'{note.column}'" for note in rest[:_MOST_NAMED]] + ["and more"] * (len(rest) > _MOST_NAMED)
        text = f"Further columns were not used: {', '.join(names)}. Rename each, to use or to ignore it."
        rows = np.unique(np.concatenate([note.rows for note in rest]))
        yield Note("unused_column", rows, text, is_doubt=any(note.is_doubt for note in rest), is_general=True)


def _unused(entry: Entry, cells: Cells) -> Note:
    work.checkpoint()
    heading, is_told = entry.heading, entry.status == "unused"
    is_filled = cells_that(cells, (lambda cell: not is_blank(cell)) if is_told else is_number_or_flag)
    if heading.words & {"loss", "gain", "wall"} and heading.unit != "dbd":  # of which none cannot matter
        is_filled &= cells != 0 if isinstance(cells, np.ndarray) else ~cells_that(cells, _ZERO.fullmatch)
    # Numbers under no heading of their own are often a list of common values beside the table.
    is_beside = not heading.words and not heading.unit and is_filled.any()
    code, rows = "similar_column" if entry.suggestions else "unused_column", np.flatnonzero(is_filled | is_beside)
    return Note(code, rows, hints.note_on(entry), is_doubt=entry.is_doubt, column=entry.label, is_general=is_told)


def short_rows(layout: Layout, block: Block) -> Iterator[Note]:
    """A row may leave out remarks at its end. If it lacks a number, it may have been cut or lost a separator."""
    own = [entry for entry in layout.entries if entry.index < len(block.columns) - block.common]
    needed = [e.index for e in own if e.status != "ignored" and e.sample and (e.source or e.has_numbers)]
    if short := {place: count for place, count in block.short.items() if count <= max(needed, default=-1)}:
        text = (
            "It has only {} cells, so it may have been cut short, or its numbers may have moved to other columns. "
            "Give it a separator for each empty cell, or accept short_row."
        )
        yield Note("short_row", np.array(list(short)), text, (np.array(list(short.values())),), is_doubt=True)


def edited_results(
    kind: Kind, layout: Layout, block: Block, outcomes: Outcomes, number_format: NumberFormat
) -> Iterator[Note]:
    names = list(layout.earlier)
    if kind.check_edits and names and names == list(kind.results)[: len(names)]:  # and not another kind's
        cells = {name: block.columns[index] for name, index in layout.earlier.items()}
        rows, warnings, doubts = np.arange(len(outcomes)), RowReport(len(outcomes)), RowReport(len(outcomes))
        earlier = EarlierResults(layout.earlier_headings, cells, number_format)
        kind.check_edits(earlier, outcomes.values, warnings, doubts)
        yield from (Note.of(finding, rows, is_doubt=True) for finding in doubts.row_warnings)
        yield from (Note.of(finding, rows) for finding in warnings.row_warnings)
