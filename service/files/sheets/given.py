"""What one row gives for some columns, once its cells and the values that are set have been reconciled."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from service.files.sheets import units
from service.files.sheets.options import Setting
from service.files.sheets.sources import Rank, Source, Value
from service.files.sheets.vocabulary import COLUMNS
from service.problems import Refusal
from service.queries.budget import check_loss
from service.requests.report import Report

Reader = Callable[[str], Value | None]

# Two columns may give one value in two units, each rounded: 20 W is 43.01 dBm, and 1 mi is 1.61 km.
_SAME_DB, _SAME_SHARE = 0.05, 0.005
_SINGLE = {name for name, column in COLUMNS.items() if not column.adds_up} - {"interferer_inr_db"}


class Notes(Report):
    """A report whose warnings are the lines of a cell."""

    def __init__(self, lines: list[str]) -> None:
        Report.__init__(self)
        self.lines = lines

    def warn(self, code: str, message: str, pointer: str | None = None) -> None:
        if (line := f"{code}: {message}") not in self.lines:
            self.lines.append(line)


class _Item(NamedTuple):
    value: Any  # or the ValueError that says why there is none, which matters only if the row needs it
    source: Source


class Given:
    """Refusals point at `/column`. What is never taken stays in `left`."""

    def __init__(
        self, readers: Sequence[tuple[Source, Reader]], cells: Iterable[str], settings: Sequence[Setting], notes: Notes
    ) -> None:
        self.left: dict[str, _Item] = {}
        self.labels: dict[str, str] = {}
        self._implied: dict[str, _Item] = {}
        self._notes = notes
        filled, left, labels = [], self.left, self.labels
        for (source, read), cell in zip(readers, cells, strict=True):
            try:
                value: Value | ValueError | None = read(cell)
            except ValueError as cause:
                value = cause.with_traceback(None)
            if value is None:
                continue
            filled.append(source)
            if type(value) is float and source.name in _SINGLE and source.name not in left:  # as most are
                left[source.name], labels[source.name] = _Item(value, source), source.label
            else:
                self._add(value, source)
        if self._implied:
            self._add_implied()
        for source, value in settings:
            if source.name not in self.left or (
                source.column.adds_up
                and not any((each.name, each.kind) == (source.name, source.kind) for each in filled)
            ):
                self._add(value, source)
        if self._implied:
            self._add_implied()

    def __contains__(self, name: str) -> bool:
        return name in self.left

    def _add(self, value: Any, source: Source) -> None:
        name = source.name
        if type(value) is dict:
            if len(value) > 1:
                self._implied |= {other: _Item(each, source) for other, each in value.items() if other != name}
            value = value[name]
        elif name == "interferer_inr_db" and type(value) is float:
            value = [value]
        elif type(value) is float and value < 0 and source.column.adds_up and source.label != name:
            check_loss(f"'{source.label}'", value, self._notes, None)  # the sum may hide it
        if name in self.left:
            value, source = self._joined(self.left[name], _Item(value, source))
        self.left[name], self.labels[name] = _Item(value, source), source.label

    def _add_implied(self) -> None:
        """What a cell such as `Hata urban` says about other columns."""
        for name, item in self._implied.items():
            own = self.left.setdefault(name, item)
            if own.value != item.value and item.source.name == "path_loss" and item.source.rank != Rank.SET:
                self.left[name] = _Item(_conflict(item, own), own.source)
            self.labels[name] = own.source.label
        self._implied = {}

    def _joined(self, first: _Item, second: _Item) -> _Item:
        fault = next((item for item in (first, second) if isinstance(item.value, ValueError)), None)
        if first.source.name not in _SINGLE:
            return fault or _Item(first.value + second.value, first.source)
        best, other = sorted((first, second), key=_precedence, reverse=True)
        if not fault and _agree(best, other):
            return best
        if best.source.rank == other.source.rank:
            return fault or _Item(_conflict(first, second), second.source)
        self._notes.warn("ignored_field", f"'{other.source.label}' was not used, since '{best.source.label}' is given.")
        return best

    def rank(self, *names: str) -> int:
        """The best among these columns, or -1 if the row has none of them."""
        best = -1
        for name in names:
            if name in self.left:
                best = max(best, self.left[name].source.rank)
        return best

    def value(self, name: str) -> Any:
        value = self.left.pop(name).value
        if isinstance(value, ValueError):
            raise Refusal("invalid_value", f"/{name}", str(value))
        return value

    def take(self, *names: str) -> dict[str, Any]:
        return {name: self.value(name) for name in names if name in self.left}

    def drop(self, names: Iterable[str], reason: str) -> None:
        """With a warning, unless they were set for rows that need them."""
        sources = [self.left.pop(name).source for name in names if name in self.left]
        if labels := [source.label for source in sources if source.rank != Rank.SET]:
            self._notes.warn("ignored_field", f"This row has no use for {', '.join(labels)}, since {reason}.")

    def warn_of_the_rest(self) -> None:
        if self.left and (
            labels := [item.source.label for name, item in self.left.items() if item.source.name == name]
        ):
            self._notes.warn("ignored_field", f"This row has no use for {', '.join(labels)}.")


def _precedence(item: _Item) -> tuple[Rank, bool]:
    quantity = item.source.column.quantity
    return item.source.rank, bool(quantity and item.source.bare_unit is quantity[0])


def _agree(first: _Item, second: _Item) -> bool:
    if first.value == second.value:
        return True
    quantity = first.source.column.quantity
    if quantity in (units.POWER, units.GAIN):
        return bool(abs(first.value - second.value) <= _SAME_DB)
    is_converted = quantity in (units.LENGTH, units.SPEED) and first.source.unit != second.source.unit
    return is_converted and math.isclose(first.value, second.value, rel_tol=_SAME_SHARE)


def _conflict(first: _Item, second: _Item) -> ValueError:
    label = second.source.label
    return ValueError(f"'{first.source.label}' and '{label}' disagree. Correct one, or ignore it: --rename '{label}='.")
