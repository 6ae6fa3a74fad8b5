"""From all that some rows give for a column to its one value. Losses add up, and other columns must agree."""

import operator
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from service.files.headings import words as lists
from service.files.headings.columns import Role
from service.files.headings.parse import ENDS
from service.files.headings.sources import SET_RANK, Fault, Source
from service.files.tables import units
from service.numerics.columns import Mask, anywhere, where
from service.requests.rows import RowReport

# Two columns may give one value in two units, each rounded: 20 W is 43.01 dBm, and 1 mi is 1.61 km.
_SAME_DB, _SAME_SHARE = 0.05, 0.005


class Part(NamedTuple):
    source: Source
    value: Any  # a Fault, a word, texts, or one number for all the rows or an array of them


class Input(NamedTuple):
    value: Any
    source: Source  # the one that is believed
    parts: list[Part]


def reconciled(cells: Iterable[Part], report: RowReport) -> dict[str, Input]:
    by_name: dict[str, list[Part]] = defaultdict(list)
    for source, value in _without_signs(list(cells), report):
        # A word such as `Hata urban` speaks of several columns.
        for name, each in value.items() if isinstance(value, dict) else [(source.name, value)]:
            by_name[name].append(Part(source, each))
    _check_groups(by_name.get("other_losses_db", []), report)
    return {name: _input_of(name, parts, report) for name, parts in by_name.items()}


def _input_of(name: str, parts: list[Part], report: RowReport) -> Input:
    column = parts[0].source.column
    if own := [part for part in parts if part.source.rank > SET_RANK]:
        # A loss that is set fills only the cells of the loss with the same cause.
        causes = {part.source.heading.words for part in own}
        parts = own + [
            each
            for each in parts
            if column.adds_up and each.source.rank == SET_RANK and each.source.heading.words not in causes
        ]
    if len(parts) > 1 and not (column.adds_up or column.is_list):
        parts = sorted(parts, key=lambda part: _precedence(name, part.source), reverse=True)
    peers = [part for part in parts if column.adds_up or column.is_list or part.source.rank == parts[0].source.rank]
    if fault := next((part for part in peers if isinstance(part.value, Fault)), None):
        return Input(fault.value, fault.source, parts)
    source, value = parts[0]
    if column.is_list:
        value = [part.value for part in parts]
    elif column.adds_up:
        value = sum(part.value for part in parts)
    elif column.role is Role.INPUT and not column.is_lenient:
        for other in parts[1:]:
            _check_agreement(name, parts[0], other, report)
    return Input(value, source, parts)


def _precedence(name: str, source: Source) -> tuple[bool, int, bool]:
    quantity = source.column.quantity
    return source.name == name, source.rank, bool(quantity and source.bare_unit is quantity[0])


def _check_agreement(name: str, best: Part, other: Part, report: RowReport) -> None:
    differs, labels = _differs(best, other), (best.source.label, other.source.label)
    if best.source.rank == SET_RANK and other.source.name != name:
        return
    if best.source.rank == other.source.rank or other.source.name != name:
        text = "'{}' and '{}' disagree. Correct one, or ignore it."
        report.refuse_where(differs, "invalid_value", f"/{name}", text, *labels)
    else:
        text = "'{1}' was not used, since '{0}' is given. Correct one, or ignore '{1}'."
        report.warn_where(differs, "ignored_field", f"/{name}", text, *labels)


def _differs(first: Part, second: Part) -> Mask:
    quantity = first.source.column.quantity
    if isinstance(second.value, Fault):
        return True
    if quantity in (units.POWER, units.LEVEL, units.GAIN):
        return abs(first.value - second.value) > _SAME_DB
    if quantity in (units.LENGTH, units.SPEED) and first.source.unit != second.source.unit:
        return abs(first.value - second.value) > _SAME_SHARE * abs(first.value)
    return first.value != second.value


def _without_signs(cells: list[Part], report: RowReport) -> Iterator[Part]:
    """A budget may list what each line adds, with a minus sign on every loss. Its path loss shows that."""
    losses = [part for part in cells if part.source.column.is_subtracted and not isinstance(part.value, Fault)]
    own = [part for part in losses if part.source.rank > SET_RANK]
    is_signed: Mask = next((part.value < 0 for part in own if part.source.name == "loss_db"), False)
    if anywhere(is_signed):
        is_signed = reduce(operator.and_, (part.value <= 0 for part in own), is_signed)
    text = "The path loss has a minus sign, so each loss that has one was taken as a loss, and not as a gain."
    report.warn_where(is_signed, "negative_loss", "/loss_db", text)
    for part in cells:
        source, value = part
        if any(part is each for each in own) and anywhere(value < 0):
            value = where(is_signed, 0 - value, value)
            if source.column.adds_up and source.label != source.name:  # the sum may hide it
                text = "'{}' is {:g} dB, which counts as a gain. A loss is written without a minus sign."
                report.warn_where(value < 0, "negative_loss", f"/{source.name}", text, source.label, value)
        yield Part(source, value)


def _check_groups(losses: list[Part], report: RowReport) -> None:
    """Groups such as Indoor and In car may be alternatives."""
    cases = {
        part.source.label: (part.source.heading.group or frozenset()) - lists.BUDGET_PARTS - ENDS for part in losses
    }
    if len(set(filter(None, cases.values()))) > 1:
        text = (
            "Losses under different group headings were added up: {}. If the groups are alternatives, "
            "ignore the columns of all but one."
        )
        listing = ", ".join(f"'{label}'" for label, case in cases.items() if case)
        added_db = sum(
            np.abs(value) for source, value in losses if cases[source.label] and not isinstance(value, Fault)
        )
        report.warn_where(True, "groups_added", "/other_losses_db", text, listing, better_db=added_db)
