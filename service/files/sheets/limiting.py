"""Rows that were answered in both directions: each has the results of the one that limits, and the doubts of both."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from service.files.headings.directions import View
from service.files.headings.sources import cells_that
from service.files.sheets.grid import Block
from service.files.sheets.outcomes import Outcomes
from service.files.tables.quantities import is_blank
from service.numerics.arrays import Flags
from service.queries.verdicts import DOUBTS
from service.requests.findings import Finding, among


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
        return self.outcomes.having(error for error in self.outcomes.errors if error.code != "missing_field")


def merged(ways: Sequence[OneWay], block: Block, outcomes: Outcomes) -> Outcomes:
    """Into outcomes that are still empty."""
    forward, back = ways
    has_forward, has_back = (way.rows & ~way.failed for way in ways)
    is_good, has_both = (has_forward | has_back) & ~forward.has_fault & ~back.has_fault, has_forward & has_back
    back_limits = np.where(has_both, _is_worse(back.outcomes, forward.outcomes), has_back)
    for own, other, limits in ((forward, back, is_good & ~back_limits), (back, forward, is_good & back_limits)):
        for name, column in own.outcomes.values.items():
            outcomes.values[name][limits] = column[limits]
        rows = limits & has_both
        outcomes.values["limiting_direction"][rows] = own.view.name
        outcomes.values["other_margin_db"][rows] = other.outcomes.values["margin_db"][rows]
        outcomes.assumptions += among(own.outcomes.assumptions, limits)
        outcomes.warnings += among(_warnings(own, other, has_both), limits)
        outcomes.warnings += _further_doubts(own, other, rows)
        outcomes.warnings += _incomplete(other.view, own.view, block, limits & other.failed)
    # Where both directions fail, they mostly do so for one reason.
    outcomes.errors += among(forward.outcomes.errors, ~is_good) + among(
        back.outcomes.errors, ~is_good & ~forward.failed
    )
    return outcomes


def _is_worse(one: Outcomes, other: Outcomes) -> Flags:
    """It alone misses its target, as it may by its EIRP; or else it has less to spare, or less margin."""
    misses, other_misses = (each.values["meets_target"] == 0 for each in (one, other))
    gap_db = one.values["spare_db"] - other.values["spare_db"]
    gap_db = np.where(np.isnan(gap_db), one.values["margin_db"] - other.values["margin_db"], gap_db)
    return np.asarray(np.where(misses == other_misses, gap_db < -1e-9, misses))


def _warnings(own: OneWay, other: OneWay, has_both: Flags) -> Iterator[Finding]:
    """A result of the user's that names no direction need only agree with one."""
    shared = {source.label for source in other.view.sources}
    for finding in own.outcomes.warnings:
        if finding.code == "own_result_differs" and finding.heading in shared:
            alike = (
                each for each in other.outcomes.warnings if (each.code, each.heading) == (finding.code, finding.heading)
            )
            yield from among([finding], other.outcomes.having(alike) | ~has_both)
        else:
            yield finding


def _further_doubts(own: OneWay, other: OneWay, rows: Flags) -> Iterator[Finding]:
    """The other direction's, where the row does not have them already. It has more to spare, so they count less."""
    gap_db = np.nan_to_num(other.outcomes.values["spare_db"] - own.outcomes.values["spare_db"]).clip(0)
    known: dict[object, list[Finding]] = {}
    for finding in own.outcomes.warnings:
        known.setdefault((finding.code, finding.heading), []).append(finding)
    has_it = {key: own.outcomes.having(findings) for key, findings in known.items()}
    for finding in _warnings(other, own, rows):
        if finding.code in DOUBTS:
            worse_db = np.maximum(finding.worse_db - gap_db[finding.rows], 0)
            is_new = rows & np.logical_not(has_it.get((finding.code, finding.heading), False))
            yield from among([finding._replace(worse_db=worse_db, better_db=0.0)], is_new)


def _incomplete(view: View, answered: View, block: Block, rows: Flags) -> list[Finding]:
    """A row that leaves out all of a direction's own cells does not describe it, and has no doubt."""
    if not rows.any():
        return []
    own = {source.index for source in view.sources} - {source.index for source in answered.sources}
    filled = [cells_that(block.columns[index], lambda cell: not is_blank(cell)) for index in own if index is not None]
    text = (
        f"The direction {view.name} is incomplete, so the results are those of {answered.name} alone. "
        "Fill in its transmit power and sensitivity."
    )
    return among([Finding("direction_incomplete", text, rows=np.arange(len(rows)))], rows & np.any(filled, axis=0))
