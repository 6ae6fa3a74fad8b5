"""Rows that were answered in both directions: each has the results of the one that limits, and the doubts of both."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from service.files.sheets.directions import View
from service.files.sheets.grid import Block
from service.files.sheets.outcomes import Note, Outcomes, among
from service.files.sheets.sources import Flags, cells_that, is_blank


class OneWay(NamedTuple):
    view: View
    rows: Flags  # that were to be answered in it
    outcomes: Outcomes

    @property
    def failed(self) -> Flags:
        return self.outcomes.having(self.outcomes.errors)

    @property
    def has_fault(self) -> Flags:
        """Unlike a row that only leaves this direction incomplete."""
        return self.outcomes.having(note for note in self.outcomes.errors if note.code != "missing_field")


def merge(ways: Sequence[OneWay], block: Block, merged: Outcomes) -> Outcomes:
    """Into outcomes that are still empty."""
    forward, back = ways
    has_forward, has_back = (way.rows & ~way.failed for way in ways)
    is_good, has_both = (has_forward | has_back) & ~forward.has_fault & ~back.has_fault, has_forward & has_back
    back_limits = np.where(has_both, _is_worse(back.outcomes, forward.outcomes), has_back)
    for own, other, limits in ((forward, back, is_good & ~back_limits), (back, forward, is_good & back_limits)):
        for name, column in own.outcomes.values.items():
            merged.values[name][limits] = column[limits]
        if "limiting_direction" in merged.values:
            rows = limits & has_both
            merged.values["limiting_direction"][rows] = own.view.name
            merged.values["other_margin_db"][rows] = other.outcomes.values["margin_db"][rows]
        merged.assumptions += among(own.outcomes.assumptions, limits)
        merged.warnings += among(own.outcomes.warnings, limits) + _further_doubts(own.outcomes, other.outcomes, limits)
        merged.warnings += _incomplete(other.view, own.view, block, limits & other.failed)
    # Where both directions fail, they mostly do so for one reason.
    merged.errors += among(forward.outcomes.errors, ~is_good) + among(back.outcomes.errors, ~is_good & ~forward.failed)
    return merged


def _is_worse(one: Outcomes, other: Outcomes) -> Flags:
    """It alone misses its target, as it may by its EIRP; or else it has less to spare, or less margin."""
    misses, other_misses = (each.values["meets_target"] == 0 for each in (one, other))
    gap_db = one.spare_db() - other.spare_db()
    gap_db = np.where(np.isnan(gap_db), one.values["margin_db"] - other.values["margin_db"], gap_db)
    return np.where(misses == other_misses, gap_db < -1e-9, misses)


def _further_doubts(own: Outcomes, other: Outcomes, rows: Flags) -> list[Note]:
    """The other direction's, of the kinds that a row does not have already."""
    doubts, found = [note for note in other.warnings if note.is_doubt], []
    for code in dict.fromkeys(note.code for note in doubts):
        has_it = own.having(note for note in own.warnings if note.code == code and note.is_doubt)
        found += among([note for note in doubts if note.code == code], rows & ~has_it)
    return found


def _incomplete(view: View, answered: View, block: Block, rows: Flags) -> list[Note]:
    """A row that leaves out all of a direction's own cells does not describe it, and has no doubt."""
    shared, has_cells = {source.index for source in answered.sources}, np.zeros(len(rows), bool)
    for source in view.sources if rows.any() else ():
        if source.index not in shared:
            has_cells |= cells_that(block.columns[source.index or 0], lambda cell: not is_blank(cell))
    text = (
        f"The direction {view.name} is incomplete, so the results are those of {answered.name} alone. "
        "Fill in its transmit power and sensitivity, or accept direction_incomplete."
    )
    return among([Note("direction_incomplete", np.arange(len(rows)), text, is_doubt=True)], rows & has_cells)
