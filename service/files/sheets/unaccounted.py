"""The cells of some rows that no result accounts for: in unused columns, in rows cut short, and in earlier results."""

import re
from collections.abc import Iterator
from functools import cache

import numpy as np

from service.files.headings.columns import Column
from service.files.headings.entries import Entry, Use, is_number_or_flag
from service.files.headings.match import Fit, takes_unit
from service.files.headings.sources import FAULT, Cells, Source, cells_that
from service.files.headings.unread import note_on
from service.files.sheets.grid import Block
from service.files.sheets.kind import Kind
from service.files.sheets.layout import Layout
from service.files.sheets.outcomes import Outcomes
from service.files.tables import units
from service.files.tables.numbers import NumberFormat
from service.files.tables.quantities import is_blank
from service.numerics import work
from service.numerics.arrays import Flags, Floats
from service.requests.findings import NO_EFFECT, Finding

# Each row names its unused columns one by one only up to this, or a small file could ask for a vast answer.
_MOST_NAMED, _MOST_MESSAGES = 20, 2_000_000
_ZERO = re.compile(r"0([.,]0*)?")
_EARLIER_RESULT = Source(Column("", "", (*units.NUMBER, units.PERCENT)), "", Fit.NAMED)
_POWER, _LIMITS = Column("", "", units.POWER), {"required", "limit", "max", "noise", "interference", "diversity"}
_ROUNDING_DB = 0.02  # of a cell that was saved as it is shown


def unused_columns(layout: Layout, block: Block, outcomes: Outcomes, rows_in_file: int) -> Iterator[Finding]:
    unread = [(entry, use) for entry, use in layout.uses.items() if use.status == "unused" or use.may_matter]
    is_confirmed = outcomes.values["is_confirmed"] == 1
    found = [_unused(entry, use, block.columns[entry.index], is_confirmed) for entry, use in unread]
    found = [each for each in found if len(each.rows)]
    most = max(1, min(_MOST_NAMED, _MOST_MESSAGES // max(rows_in_file, 1)))
    yield from found[:most]
    if rest := found[most:]:
        names = ", ".join(f"'{each.heading}'" for each in rest[:_MOST_NAMED])
        text = f"{len(rest)} further columns were not used, such as {names}. Rename each, to use or to ignore it."
        rows, bound_db = np.unique(np.concatenate([each.rows for each in rest])), max(each.worse_db for each in rest)
        yield Finding("unused_column", text, rows=rows, worse_db=bound_db, better_db=bound_db, is_of_file=True)


def _unused(entry: Entry, use: Use, cells: Cells, is_confirmed: Flags) -> Finding:
    work.checkpoint()
    heading, is_reported = entry.heading, use.status == "unused"
    is_filled = cells_that(cells, (lambda cell: not is_blank(cell)) if is_reported else is_number_or_flag)
    if heading.words & {"loss", "gain", "wall"} and heading.unit != "dbd":  # of which none cannot matter
        is_filled &= cells != 0 if isinstance(cells, np.ndarray) else ~cells_that(cells, _ZERO.fullmatch)
    # A gain or a power that the sheet's own margin does without is none of its terms. It may still be a limit.
    is_term = "gain" in heading.words or takes_unit(_POWER, heading.unit or "")
    if is_term and not heading.words & _LIMITS:
        is_filled &= ~is_confirmed
    # Numbers under no heading of their own are often a list of common values beside the table.
    is_beside = not heading.words and not heading.unit and is_filled.any()
    code, rows = "similar_column" if use.suggestions else "unused_column", np.flatnonzero(is_filled | is_beside)
    finding = Finding(code, note_on(entry, use), rows=rows, heading=entry.label, is_of_file=is_reported)
    return finding if use.may_matter else finding._replace(**NO_EFFECT)


def short_rows(layout: Layout, block: Block) -> Iterator[Finding]:
    """A row may leave out remarks at its end. If it lacks a number, it may have been cut or lost a separator."""
    needed = [
        entry.index
        for entry, use in layout.uses.items()
        if entry.index < len(block.columns) - block.common and use.status != "ignored"
        if entry.sample and (use.sources or entry.has_numbers)
    ]
    if short := {place: count for place, count in block.short.items() if count <= max(needed, default=-1)}:
        text = (
            "It has only {} cells, so it may have been cut short, or its numbers may have moved to other columns. "
            "Give it a separator for each empty cell."
        )
        yield Finding("short_row", text, (np.array(list(short.values())),), rows=np.array(list(short)))


def edited_results(
    kind: Kind, layout: Layout, block: Block, outcomes: Outcomes, number_format: NumberFormat
) -> Iterator[Finding]:
    """A result that has changed, though the link's others have not, was typed over as if it were an input."""
    if not kind.editable or next(iter(kind.results)) != next(iter(layout.earlier), None):  # or they are another kind's
        return

    @cache
    def earlier(name: str) -> Floats:
        """Infinity for a cell that holds no number."""
        values = _EARLIER_RESULT.read(block.columns[layout.earlier[name]], number_format)
        return np.where(values.states == FAULT, np.inf, values.numbers)

    new, is_same_link = outcomes.values, ~np.isnan(outcomes.values["margin_db"])
    is_same_link &= ~(abs(earlier("margin_db") - new["margin_db"]) > _ROUNDING_DB)
    for name in layout.earlier.keys() & {"rx_power_dbm", "outage", "lcr_hz"}:
        allowed = _ROUNDING_DB if name == "rx_power_dbm" else new[name] / 100
        is_same_link &= ~(abs(earlier(name) - new[name]) > allowed) & (np.isnan(earlier(name)) >= np.isnan(new[name]))
    for name, instead in kind.editable.items():
        if name not in layout.earlier:  # the release that wrote the sheet had no such result
            continue
        allowed = {"availability": 1e-6 + new["outage"] / 100, "path_length_m": 1.0}.get(name, _ROUNDING_DB)
        old, heading = earlier(name), layout.earlier_headings[name]
        if len(rows := np.flatnonzero(is_same_link & ~np.isnan(old) & ~(abs(old - new[name]) <= allowed))):
            text = (
                f"The value in {heading} was not used, since that column is a result. To change the link, "
                f"give {instead} in a column before the results."
            )
            yield Finding("edited_result", text, rows=rows, heading=heading)
