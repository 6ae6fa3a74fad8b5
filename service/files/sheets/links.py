"""Many rows' links: planned once, and then answered with one reading of each channel's curve."""

import math
from array import array
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from operator import itemgetter
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from api_schemas.base import Answer
from service.cache.memo import Memo
from service.files.sheets import parts
from service.files.sheets.given import Given, Notes
from service.files.sheets.options import Setting
from service.files.sheets.results import Outcomes, Results
from service.files.sheets.sources import Source
from service.files.sheets.vocabulary import ESSENTIALS
from service.files.tables.numbers import NumberFormat, rounded
from service.files.tables.reader import Row
from service.numerics import work
from service.numerics.arrays import Floats
from service.numerics.propagation.path_loss import LONGEST_M
from service.problems import Refusal
from service.queries.channel.readings import fade_timing
from service.queries.link_budget import Verdict, checked_margin_db, verdict_of
from service.queries.propagation import Propagation
from service.requests.plans import Demand, Plan, Reading, WorkEstimate, carry_out

Made = TypeVar("Made")

_ADVICE = " Add it, or use --rename or --set."
_AT = {name: place for place, name in enumerate(Results._fields)}
_BUDGET_WIDTH = _AT["doppler_hz"] + 1
_LEAST_ERROR = Notes([]).closing()["relative_error"]
_WORK_PER_ROW = 25  # measured, in microseconds
_ROWS_PER_CHECKPOINT = 200
_MOST_REMEMBERED = 10_000  # of one part; a column with more values than this seldom repeats one


class Rules(NamedTuple):
    """All that it takes to read a row."""

    sources: Sequence[Source]
    settings: Sequence[Setting]
    number_format: NumberFormat
    width: int
    row_word: str  # what messages call a row


class _Part(Generic[Made]):
    """Makes one part of a link, once for each distinct set of its cells."""

    def __init__(self, rules: Rules, columns: Iterable[str], make: Callable[[Given, Notes], Made]) -> None:
        sources = [source for source in rules.sources if source.name in columns]
        self._readers = [(source, source.reader(rules.number_format)) for source in sources]
        self._settings = [setting for setting in rules.settings if setting.source.name in columns]
        self._make = make
        indices: list[Any] = [source.index for source in sources]
        # With fewer than two, itemgetter gives no tuple.
        self._cells_of = itemgetter(*indices) if indices[1:] else lambda cells: tuple([cells[i] for i in indices])
        self._made: dict[tuple[str, ...], tuple[Made, list[str], list[str]]] = {}

    def of(self, cells: list[str]) -> tuple[Made, list[str], list[str]]:
        """The part, its warnings, and its faults. With faults there is no part."""
        key = self._cells_of(cells)
        if found := self._made.get(key):
            return found
        notes = Notes([])
        given = Given(self._readers, key, self._settings, notes)
        try:
            found = self._make(given, notes), notes.lines, []
            given.warn_of_the_rest()
        except Refusal as refusal:
            nothing: Any = None
            found = nothing, [], _faults(refusal, given.labels)
        if len(self._made) < _MOST_REMEMBERED:
            self._made[key] = found
        return found


class _Span(_Part[float | None]):
    """Each row has a distance of its own, so a plain one takes a short cut."""

    def of(self, cells: list[str]) -> tuple[float | None, list[str], list[str]]:
        if len(self._readers) == 1:
            source, read = self._readers[0]
            try:
                distance_m = read(cells[source.index or 0]) if source.name == "distance_m" else None
            except ValueError:
                distance_m = None
            if isinstance(distance_m, float) and 0 < distance_m <= LONGEST_M:
                return distance_m, [], []
        return super().of(cells)


def _faults(refusal: Refusal, labels: dict[str, str]) -> list[str]:
    faults = []
    for error in refusal.errors:
        name = parts.column_at(error.pointer)
        is_absent = error.code == "missing_field" and name not in labels and "--set" not in error.detail
        advice = _ADVICE * is_absent
        faults.append(f"{f', column {labels.get(name, name)}' if name else ''}: {error.detail}{advice}")
    return faults


class _Group:
    """The rows of one channel."""

    def __init__(self, channel: parts.Channel) -> None:
        self.channel, self.rows, self.margins_db = channel, list[int](), list[float]()

    def plan(self, on_read: Callable[..., object] = lambda *readings: None) -> Plan:
        def finish(*readings: Reading) -> Answer:
            on_read(self, *readings)
            return Answer(warnings=[])

        link, target = self.channel.link, self.channel.target_availability
        demands = [Demand(link.output.signal, list(map(link.level_at, self.margins_db)), link.sigma)]
        if target is not None:
            demands.append(Demand(link.output.signal, [target], link.sigma, are_availabilities=True))
        return Plan(finish, demands, own_work=_WORK_PER_ROW * len(self.rows))


class Links:
    """Kept by columns: what each row's budget gives, and then what its channel does."""

    def __init__(self, rules: Rules, rows: Iterable[Row]) -> None:
        self._rules = rules
        self._radios = _Part(rules, parts.RADIO_COLUMNS, parts.radios_of)
        self._path = _Part(rules, parts.PATH_COLUMNS, parts.path_of)
        self._span = _Span(rules, parts.SPAN_COLUMNS, parts.span_of)
        self._motion = _Part(rules, parts.MOTION_COLUMNS, parts.motion_of)
        sources = [*rules.sources, *(setting.source for setting in rules.settings)]
        columns = parts.CHANNEL_COLUMNS + ("frequency_mhz",) * any(source.name == "spacing_m" for source in sources)
        self._channels: dict[float | None, _Part[_Group]] = {
            doppler_hz: _Part(rules, columns, partial(_group_of, doppler_hz=doppler_hz)) for doppler_hz in (None, 0, 1)
        }
        names = {source.name for source in sources}
        self._absent = [name for name, others in ESSENTIALS.items() if not names & {name, *others}]
        self._groups: list[_Group] = []
        self._budgets = array("d")  # for each row, the results up to doppler_hz
        self._propagations: list[Propagation | None] = []
        self._warnings: list[list[str]] = []
        self._errors: list[str] = []
        for row in rows:
            if len(self._errors) % _ROWS_PER_CHECKPOINT == 0:
                work.checkpoint()
            self._errors.append(error := self._plan(row))
            if error:
                self._budgets.extend([math.nan] * _BUDGET_WIDTH)
                self._propagations.append(None)
                self._warnings.append([])

    def __len__(self) -> int:
        return len(self._errors)

    def _plan(self, row: Row) -> str:
        """Adds the row's link, or else returns its error."""
        cells, width = row.cells, self._rules.width
        if len(cells) < width:
            cells = cells + [""] * (width - len(cells))
        elif len(cells) > width and row.overflows(width):
            detail = f": It has {len(cells)} cells, but the header has {width}."
            return self._error(row, [f"{detail} Does a number or a name hold the separator, unquoted?"])
        budget, radio_notes, radio_faults = self._radios.of(cells)
        path, path_notes, path_faults = self._path.of(cells)
        distance_m, span_notes, span_faults = self._span.of(cells)
        doppler_hz, motion_notes, motion_faults = self._motion.of(cells)
        group, channel_notes, channel_faults = self._channels[doppler_hz and 1].of(cells)
        if radio_faults or path_faults or span_faults or motion_faults or channel_faults:
            # A bad frequency is told once, by the path.
            others = [
                fault for fault in motion_faults + channel_faults if not path_faults or "frequency_mhz" not in fault
            ]
            return self._error(row, path_faults + span_faults + radio_faults + others)
        notes = Notes([*channel_notes, *motion_notes, *radio_notes, *path_notes, *span_notes])
        try:
            loss_db = path.propagation.loss_db(distance_m, notes)
            margin_db = checked_margin_db(budget, loss_db)
        except Refusal as refusal:
            return self._error(row, _faults(refusal, {}))
        if group.channel.sigma_db is None:
            notes.lines += path.unshadowed_notes
        if not group.rows:
            self._groups.append(group)
        group.rows.append(len(self._errors))
        group.margins_db.append(margin_db)
        rx_power_dbm, shift_hz = budget.rx_power_dbm(loss_db), math.nan if doppler_hz is None else doppler_hz
        self._budgets.fromlist([budget.eirp_dbm, loss_db, rx_power_dbm, budget.sensitivity_dbm, margin_db, shift_hz])
        self._propagations.append(path.propagation)
        self._warnings.append(notes.lines)
        return ""

    def _error(self, row: Row, faults: list[str]) -> str:
        # A part stops at its first fault, but all that the file lacks is told at once.
        told = " ".join(faults)
        faults += [f", column {name}: {name} is required.{_ADVICE}" for name in self._absent if f" {name}:" not in told]
        return " | ".join(f"{self._rules.row_word} {row.number}{fault}" for fault in dict.fromkeys(faults))

    def estimate(self) -> WorkEstimate:
        estimate = WorkEstimate()
        for group in self._groups:
            estimate.add(group.plan())
        return estimate

    def outcomes(self, memo: Memo) -> Outcomes:
        values = np.full((len(self), len(Results._fields)), np.nan)
        values[:, :_BUDGET_WIDTH] = np.reshape(self._budgets, (-1, _BUDGET_WIDTH))
        for _ in carry_out([group.plan(partial(self._fill, values)) for group in self._groups], memo):
            work.checkpoint()
        return Outcomes(values, self._warnings, self._errors)

    def _fill(self, values: Floats, group: _Group, reading: Reading, target: Reading | None = None) -> None:
        link, rows = group.channel.link, np.array(group.rows)
        columns: dict[str, Any] = {
            "shadowing_sigma_db": group.channel.sigma_db or 0,
            "outage": np.exp(reading.log_outage),
            "availability": np.exp(reading.log_availability),
        }
        if link.output.doppler_hz is not None:
            effective_hz = values[rows, _AT["doppler_hz"]] * link.output.doppler_hz
            columns["lcr_hz"], columns["afd_s"] = self._timing(group, reading, effective_hz)
        if target:
            losses_db, required_db = values[rows, _AT["path_loss_db"]].tolist(), link.margin_db(target.levels[0])
            columns |= zip(Verdict._fields, self._verdicts(group, losses_db, required_db).T, strict=True)
        columns["relative_error"] = self._relative_errors(
            group, np.maximum(reading.error, target.error[0] if target else 0)
        )
        for name, column in columns.items():
            values[rows, _AT[name]] = column

    def _timing(self, group: _Group, reading: Reading, effective_hz: Floats) -> Floats:
        log_outage, log_rate = np.array(reading.log_outage), np.array(reading.log_rate)
        with np.errstate(all="ignore"):
            timing = np.array([np.exp(log_rate) * effective_hz, np.exp(log_outage - log_rate) / effective_hz])
        # Where a value may underflow, overflow or not exist, `link-budget` itself says which.
        for place in np.flatnonzero(~((effective_hz > 1e-20) & (np.minimum(log_outage, log_rate) > -600))).tolist():
            output = group.channel.link.output._replace(doppler_hz=float(effective_hz[place]))
            alone = Reading(*[column[place : place + 1] for column in reading])
            found = fade_timing(alone, output, Notes(self._warnings[group.rows[place]]))
            timing[:, place] = np.array([*found["lcr_hz"], *found["afd_s"]], dtype=float)
        return timing

    def _verdicts(self, group: _Group, losses_db: list[float], required_db: float) -> Floats:
        verdicts, notes = list[float | None](), Notes([])
        for row, loss_db, margin_db in zip(group.rows, losses_db, group.margins_db, strict=True):
            if row % _ROWS_PER_CHECKPOINT == 0:
                work.checkpoint()
            propagation, notes.lines = self._propagations[row], self._warnings[row]
            assert propagation is not None
            verdicts += verdict_of(propagation, loss_db, margin_db, required_db, notes)
        return np.array(verdicts, dtype=float).reshape(len(losses_db), -1)

    def _relative_errors(self, group: _Group, errors: Floats) -> Floats:
        promised = group.channel.link.output.promised_error
        for place in np.flatnonzero(errors > promised).tolist():
            notes = Notes(self._warnings[group.rows[place]])
            notes.note_error(float(errors[place]), promised)
            notes.closing()
        return rounded(np.maximum(errors, _LEAST_ERROR), digits=2)


def _group_of(given: Given, notes: Notes, doppler_hz: float | None) -> _Group:
    work.checkpoint()
    return _Group(parts.channel_of(given, notes, doppler_hz))
