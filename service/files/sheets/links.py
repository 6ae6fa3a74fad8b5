"""Many rows' links: planned once, and then answered with one reading of each channel's curve."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from operator import itemgetter
from typing import Any, Generic, NamedTuple, TypeVar

from api_schemas.base import Answer
from service.cache.memo import Memo
from service.files.sheets import parts
from service.files.sheets.given import Given, Notes
from service.files.sheets.options import Setting
from service.files.sheets.results import Outcome, Results
from service.files.sheets.sources import Source
from service.files.sheets.vocabulary import ESSENTIALS
from service.files.tables.numbers import NumberFormat
from service.files.tables.reader import Row
from service.numerics import work
from service.numerics.propagation.path_loss import LONGEST_M
from service.problems import Refusal
from service.queries.budget import Budget
from service.queries.channel.readings import fade_timing
from service.queries.link_budget import NO_VERDICT, checked_margin_db, verdict_of
from service.queries.propagation import Propagation
from service.requests.plans import Demand, Plan, Reading, WorkEstimate, carry_out

Made = TypeVar("Made")

_ADVICE = " Add it, or use --rename or --set."
_WORK_PER_ROW = 40  # measured, in microseconds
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
        self.channel, self.levels = channel, list[float]()
        self.reading = Reading((), (), (), (), ())
        self.required_db: float | None = None
        self.target_error = 0.0

    def plan(self) -> Plan:
        link, target = self.channel.link, self.channel.target_availability
        demands = [Demand(link.output.signal, self.levels, link.sigma)]
        if target is not None:
            demands.append(Demand(link.output.signal, [target], link.sigma, are_availabilities=True))
        return Plan(self._keep, demands, own_work=_WORK_PER_ROW * len(self.levels))

    def _keep(self, reading: Reading, target: Reading | None = None) -> Answer:
        self.reading = reading
        if target:
            self.required_db, self.target_error = self.channel.link.margin_db(target.levels[0]), target.error[0]
        return Answer(warnings=[])


class _Link(NamedTuple):
    group: _Group
    place: int  # among the group's levels
    budget: Budget
    propagation: Propagation
    loss_db: float
    margin_db: float
    doppler_hz: float | None
    warnings: list[str]


class Links:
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
        self._links: list[_Link | str] = []
        for row in rows:
            if len(self._links) % _ROWS_PER_CHECKPOINT == 0:
                work.checkpoint()
            self._links.append(self._plan(row))

    def _plan(self, row: Row) -> _Link | str:
        """Or the row's error."""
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
        if not group.levels:
            self._groups.append(group)
        group.levels.append(group.channel.link.level_at(margin_db))
        return _Link(
            group, len(group.levels) - 1, budget, path.propagation, loss_db, margin_db, doppler_hz, notes.lines
        )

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

    def outcomes(self, memo: Memo) -> Iterator[Outcome]:
        for _ in carry_out([group.plan() for group in self._groups], memo):
            pass
        for count, link in enumerate(self._links):
            if count % _ROWS_PER_CHECKPOINT == 0:
                work.checkpoint()
            yield Outcome(Results(), [], link) if isinstance(link, str) else _outcome(link)


def _group_of(given: Given, notes: Notes, doppler_hz: float | None) -> _Group:
    work.checkpoint()
    return _Group(parts.channel_of(given, notes, doppler_hz))


def _outcome(planned: _Link) -> Outcome:
    group, place, budget, propagation, loss_db, margin_db, doppler_hz, warnings = planned
    notes, verdict = Notes(warnings), NO_VERDICT
    lcr_hz, afd_s = _timing(group, place, doppler_hz, notes)
    if group.required_db is not None:
        verdict = verdict_of(propagation, loss_db, margin_db, group.required_db, notes)
    notes.note_error(max(group.reading.error[place], group.target_error), group.channel.link.output.promised_error)
    results = Results(
        budget.eirp_dbm,
        loss_db,
        budget.rx_power_dbm(loss_db),
        budget.sensitivity_dbm,
        margin_db,
        doppler_hz,
        group.channel.sigma_db or 0.0,
        math.exp(group.reading.log_outage[place]),
        math.exp(group.reading.log_availability[place]),
        lcr_hz,
        afd_s,
        *verdict,
        notes.closing()["relative_error"],
    )
    return Outcome(results, notes.lines)


def _timing(group: _Group, place: int, doppler_hz: float | None, notes: Notes) -> tuple[float | None, float | None]:
    output = group.channel.link.output
    if doppler_hz is None or output.doppler_hz is None:
        return None, None
    effective_hz = doppler_hz * output.doppler_hz
    log_outage, log_rate = group.reading.log_outage[place], group.reading.log_rate[place]
    if effective_hz > 1e-20 and log_outage > -600 and log_rate > -600:  # nothing can overflow, so there is no warning
        return math.exp(log_rate) * effective_hz, math.exp(log_outage - log_rate) / effective_hz
    reading = Reading(*[column[place : place + 1] for column in group.reading])
    timing = fade_timing(reading, output._replace(doppler_hz=effective_hz), notes)
    return timing["lcr_hz"][0], timing["afd_s"][0]
