"""What a group of rows gives for each column, once its cells and the values that are set have been reconciled.

The rows of a group have the same words and the same empty cells, so a kind reads a group as it would read one row.
Wherever it asks for one value and the rows differ, the group is split by that value and each part is read anew.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from service.files.sheets.sources import Fault, Rank, Source
from service.files.tables import units
from service.numerics import columns
from service.numerics.columns import Mask
from service.problems import Refusal
from service.requests.rows import Finding, RowReport

# Two columns may give one value in two units, each rounded: 20 W is 43.01 dBm, and 1 mi is 1.61 km.
_SAME_DB, _SAME_SHARE = 0.05, 0.005
LEAST_PATH_LOSS_DB = 20  # of any link, so that a gain as large is a loss with a minus sign
# Beside a target or a distance, a heading of only these words is the planner's own result.
_RESULTS_TOO = frozenset({"availability", "reliability", "range", "radius", "link", "cell", "annual"})
_PLACEHOLDER = 0.5  # which every field that may be a column allows


class RowsDiffer(Exception):
    def __init__(self, values: columns.Column) -> None:
        self.values = values


class Unanswerable(Exception):
    """The rows' errors are in their report."""


class _Item(NamedTuple):
    value: Any
    source: Source


def one(value: columns.Column) -> Any:
    """The value that all the rows have."""
    if not isinstance(value, np.ndarray):
        return value
    if len(value) > 1 and (value != value[0]).any():
        raise RowsDiffer(value)
    return value.item(0)


class Given:
    """Refusals point at `/column`. A column that the kind never takes becomes a doubt."""

    def __init__(self, count: int, cells: Sequence[tuple[Source, Any]], settings: Sequence[tuple[Source, Any]]) -> None:
        self.count = count
        self.report = RowReport(count)  # for warnings and errors
        self.doubts = RowReport(count)  # for the warnings that stand in the way of a verdict
        self.assumptions = RowReport(count)
        self.columns: dict[str, columns.Column] = {}  # see `fields`
        self.sources: dict[str, list[Source]] = {}  # all that gave a value, taken or not
        self._left: dict[str, _Item] = {}
        self._implied: dict[str, _Item] = {}
        self._numbers: dict[str, list[_Item]] = {}
        filled = {(source.name, source.cause) for source, _ in cells}
        for source, value in self._without_signs(cells):
            self._add(value, source)
        self._add_implied()
        for source, value in settings:
            if source.name not in self._left or (source.column.adds_up and (source.name, source.cause) not in filled):
                self._add(value, source)
        self._add_implied()
        self._check_cases()

    def __contains__(self, name: str) -> bool:
        return name in self._left

    def _without_signs(self, cells: Sequence[tuple[Source, Any]]) -> Sequence[tuple[Source, Any]]:
        """A budget may list what each line adds, with a minus sign on every loss. Its path loss shows that."""
        signed = {
            at: value
            for at, (source, value) in enumerate(cells)
            if source.column.is_subtracted and not isinstance(value, Fault)
        }
        paths_db = [signed[at] for at in signed if cells[at][0].name == "loss_db"]
        if (
            not paths_db
            or not one(paths_db[0] < -LEAST_PATH_LOSS_DB)
            or not all(one(value <= 0) for value in signed.values())
        ):
            return cells
        message = (
            "The path loss has a minus sign, so each loss that has one was taken as a loss, and not as a gain. "
            "If that is right, accept negative_loss."
        )
        self.doubts.warn("negative_loss", message)
        return [(source, 0 - value if at in signed else value) for at, (source, value) in enumerate(cells)]

    def _add(self, value: Any, source: Source) -> None:
        name, column = source.name, source.column
        is_number = not isinstance(value, dict | Fault)
        if is_number and column.number_means:
            value = {name: column.number_means[0], column.number_means[1].name: value}
        if isinstance(value, dict):
            self._implied |= {other: _Item(each, source) for other, each in value.items() if other != name}
            value = value[name]
        elif is_number and column.is_list:
            value = [one(value)]
        elif is_number and column.adds_up and column.is_subtracted and source.label != name:  # the sum may hide it
            text = "'{}' is {:g} dB, which counts as a gain. A loss is written without a minus sign."
            self.doubts.warn_where(value < 0, "negative_loss", None, text, source.label, value)
        self.sources.setdefault(name, []).append(source)
        item = _Item(value, source)
        self._numbers.setdefault(name, []).extend([item] * is_number)
        self._left[name] = self._joined(self._left[name], item) if name in self._left else item

    def _add_implied(self) -> None:
        """What a cell such as `Hata urban` says about other columns. A model's own name may not be contradicted."""
        for name, item in self._implied.items():
            own = self._left.setdefault(name, item)
            self.sources.setdefault(name, [item.source])
            if item.source.name == "path_loss" and item.source.rank != Rank.SET and not _agree(own, item):
                self._left[name] = _Item(_conflict(item, own), own.source)
        self._implied = {}

    def _check_cases(self) -> None:
        losses = [source for source in self.sources.get("other_losses_db", ()) if source.case]
        if len({source.case for source in losses}) > 1:
            listing = ", ".join(f"'{source.label}'" for source in losses)
            message = (
                f"Losses under different group headings were added up: {listing}. If the groups are alternatives, "
                "ignore the columns of all but one. If all apply, accept groups_added."
            )
            self.doubts.warn("groups_added", message)

    def _joined(self, first: _Item, second: _Item) -> _Item:
        fault = next((item for item in (first, second) if isinstance(item.value, Fault)), None)
        if first.source.column.adds_up or first.source.column.is_list:
            return fault or _Item(first.value + second.value, first.source)
        best, other = sorted((first, second), key=_precedence, reverse=True)
        if best.source.column.is_compared or best.source.column.is_lenient or _agree(best, other):
            return best
        if best.source.rank == other.source.rank:
            return fault or _Item(_conflict(first, second), second.source)
        if other.source.rank == Rank.WEAK and other.source.words and other.source.words <= _RESULTS_TOO:
            return best
        label = other.source.label
        message = f"'{label}' was not used, since '{best.source.label}' is given. Correct one, or ignore '{label}'."
        self.doubts.warn("ignored_field", message)
        return best

    def rank(self, *names: str) -> int:
        """The best among these columns, or -1 if the rows have none of them."""
        return max((self._left[name].source.rank for name in names if name in self._left), default=-1)

    def label(self, name: str) -> str:
        """What the file calls a column."""
        item = self._left.get(name)
        return item.source.label if item else self.sources[name][0].label if name in self.sources else name

    def peek(self, name: str) -> Any:
        """A column's values without taking them, or None if they are absent or cannot be read."""
        item = self._left.get(name)
        return None if item is None or isinstance(item.value, Fault) else item.value

    def peek_or_fail(self, name: str) -> columns.Column:
        """Likewise, but a cell that cannot be read is its row's error."""
        value, source = self._left[name]
        self.sources[name].sort(key=lambda each: each is not source)
        if isinstance(value, Fault):
            del self._left[name]
            self.report.refuse_where(True, "invalid_value", f"/{name}", "{}", value.causes)
            raise Unanswerable
        return value

    def numbers_of(self, name: str) -> list[tuple[Source, columns.Column]]:
        """What each source gave for a column, before they were added up or reconciled."""
        return [(source, value) for value, source in self._numbers.get(name, ())]

    def column(self, name: str) -> columns.Column:
        """Takes a column: an array, or one value for all the rows."""
        value = self.peek_or_fail(name)
        del self._left[name]
        return value

    def replace(self, name: str, other: str, value: columns.Column) -> None:
        """Takes a column, and leaves what was computed from it as another."""
        source = self._left.pop(name).source
        self._left[other], self.sources[other] = _Item(value, source), [source]

    def value(self, name: str) -> Any:
        """Takes a column as one value for all the rows."""
        return one(self.column(name))

    def values(self, *names: str) -> dict[str, Any]:
        return {name: self.value(name) for name in names if name in self}

    def fields(self, *names: str, **computed: columns.Column) -> dict[str, Any]:
        """Takes columns as a request's fields. Those that differ by row go into `columns`, and leave a placeholder."""
        found = {name: self.column(name) for name in names if name in self} | computed
        self.columns |= {name: value for name, value in found.items() if isinstance(value, np.ndarray)}
        return {name: _PLACEHOLDER if isinstance(value, np.ndarray) else value for name, value in found.items()}

    def assume(self, words: str, mask: Mask = True) -> None:
        """Names a default that the rows rest on, such as `Rayleigh fading`."""
        self.assumptions.warn_where(mask, "", None, words)

    def doubt(self, finding: Finding, remedy: str = "") -> None:
        """Takes over a query's warning as a doubt, and adds what would settle it."""
        text = f"{finding.text} {remedy}".rstrip() + f" To let it stand, accept {finding.code}."
        self.doubts.row_warnings.append(finding._replace(text=text))

    def has_loss_for(self, *causes: str) -> bool:
        """Whether one of the rows' losses is headed by one of these words."""
        return any(source.words.intersection(causes) for source in self.sources.get("other_losses_db", ()))

    def drop(
        self,
        names: Iterable[str],
        reason: str,
        *,
        is_doubt: Mask = True,
        is_told: Mask = True,
        remedy: str = "Correct the row",
    ) -> None:
        """Passes over columns. The rows say so, but not of values that were set for other rows or were only implied."""
        items = {name: self._left.pop(name) for name in names if name in self._left}
        labels = [
            name if source.label == name else f"'{source.label}'"
            for name, (_, source) in items.items()
            if source.rank != Rank.SET
            and source.name == name
            and not (source.column.is_lenient or source.column.is_compared)
        ]
        if labels and columns.anywhere(is_told):
            message = f"This row has no use for {', '.join(labels)}{f', since {reason}' * bool(reason)}."
            advice = f" {remedy}, or ignore that column."
            self.doubts.warn_where(is_doubt & is_told, "ignored_field", None, "{}", message + advice)
            self.report.warn_where(np.logical_not(is_doubt) & is_told, "ignored_field", None, "{}", message)

    def forget(self, *names: str) -> None:
        """Passes over columns that cannot matter."""
        self.drop(names, "", is_told=False)

    def drop_the_rest(self) -> None:
        self.drop(list(self._left), "")

    @contextmanager
    def part(self) -> Iterator[None]:
        """A fault within is noted and reading goes on, so that a row tells several at once. Call `check` afterwards."""
        try:
            yield
        except Unanswerable:
            pass
        except Refusal as refusal:
            self.refuse(refusal)

    def refuse(self, refusal: Refusal) -> None:
        for error in refusal.errors:
            self.report.refuse_where(True, error.code, error.pointer, "{}", error.detail)

    def check(self) -> None:
        if self.report.row_errors and self.report.failed.all():
            raise Unanswerable


def _precedence(item: _Item) -> tuple[Rank, bool]:
    quantity = item.source.column.quantity
    return item.source.rank, bool(quantity and item.source.bare_unit is quantity[0])


def _agree(first: _Item, second: _Item) -> bool:
    if isinstance(first.value, Fault) or isinstance(second.value, Fault):
        return False
    quantity = first.source.column.quantity
    if quantity in (units.POWER, units.LEVEL, units.GAIN):
        return bool(one(abs(first.value - second.value) <= _SAME_DB))
    if quantity in (units.LENGTH, units.SPEED) and first.source.unit != second.source.unit:
        return bool(one(abs(first.value - second.value) <= _SAME_SHARE * abs(first.value)))
    return bool(one(first.value == second.value))


def _conflict(first: _Item, second: _Item) -> Fault:
    return Fault(f"'{first.source.label}' and '{second.source.label}' disagree. Correct one, or ignore it.")
