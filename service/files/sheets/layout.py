"""How each of a file's columns is read."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from api_schemas.sheets import SheetColumn
from service.files.sheets import hints
from service.files.sheets.directions import Orientation, Remark
from service.files.sheets.entries import Entry
from service.files.sheets.kind import Kind
from service.files.sheets.options import Instructions, Rename
from service.files.sheets.recognition import recognise
from service.files.sheets.sources import Rank, Source, is_blank
from service.files.sheets.vocabulary import ENDS, GROUP_MARK
from service.files.tables import units
from service.files.tables.reader import name_key
from service.files.tables.text import unreadable
from service.numerics import work
from service.problems import Refusal, excerpt

_CLASH_PREFIX = "result_"
_SURELY_ALL_ROWS = 50  # a sample of fewer is the whole column


class Layout:
    """`samples` holds the first cells under each heading."""

    @np.errstate(over="ignore", invalid="ignore")  # of absurd numbers, which end as errors in their rows
    def __init__(
        self, kind: Kind, headings: Sequence[str], samples: Sequence[Sequence[str]], instructions: Instructions
    ) -> None:
        self._kind, self._vocabulary = kind, kind.vocabulary
        self._set_names = {source.name for source, _ in instructions.settings}
        self.earlier = self._earlier_results(headings)
        self.earlier_headings = {name: headings[index].strip() for name, index in self.earlier.items()}
        self.remarks: list[Remark] = []
        own = [index for index in range(len(headings)) if index not in self.earlier.values()]
        keys = _keys([headings[index] for index in own])
        self.entries = [
            self._entry(index, headings[index], samples[index], key) for index, key in zip(own, keys, strict=True)
        ]
        for rename in instructions.renames:
            self._rename(rename)
        self._pass_over_leftovers()
        recognise(self.entries, self._vocabulary, self._set_names)
        self.direction = next((entry.source for entry in self.entries if entry.name == "direction"), None)
        others = [entry for entry in self.entries if entry.name != "direction"]
        orientation = Orientation(
            others,
            self._vocabulary,
            self._set_names,
            rows_choose=bool(self.direction) or "direction" in self._set_names,
        )
        self.views, self.direction_remarks = orientation.views, orientation.remarks
        for view in self.views:
            view.sources.extend(entry.twin for entry in self.entries if entry.twin and entry.source)
        self.given = self._set_names | {source.name for view in self.views for source in view.sources}
        read = [entry for entry in self.entries if entry.source]
        for entry in self.entries:
            work.checkpoint()
            if entry.is_open:
                hints.judge(entry, self._vocabulary, read, self.given)
        self._check_duplicates()
        self._check_feeders()
        self._add_edited_results()

    def _entry(self, index: int, text: str, cells: Sequence[str], key: str) -> Entry:
        work.checkpoint()
        entry = Entry(index, text, self._vocabulary.heading(text), [c for c in cells if not is_blank(c)], key)
        entry.is_empty = not entry.sample and len(cells) < _SURELY_ALL_ROWS
        if entry.heading.unit is None and not entry.heading.candidates and entry.cell_units == {"db"}:
            entry.heading = self._vocabulary.heading(f"{text} (dB)")
        return entry

    def _earlier_results(self, headings: Sequence[str]) -> dict[str, int]:
        """The places of the columns that an earlier run appended, which this one replaces."""
        names = [heading.strip().removeprefix(_CLASH_PREFIX) for heading in headings]
        kinds = (self._kind, *self._kind.replaces)
        for appended in [list(kind.results)[:length] for kind in kinds for length in (None, *kind.released)]:
            for start in reversed(range(len(names)) if appended else ()):
                if names[start : start + len(appended)] == appended:
                    return {name: start + place for place, name in enumerate(appended)}
        return {}

    def result_headings(self) -> list[str]:
        taken = {name_key(entry.text) for entry in self.entries}
        return [_CLASH_PREFIX * (name_key(name) in taken) + name for name in self._kind.results]

    def _rename(self, rename: Rename) -> None:
        work.checkpoint()
        wanted, entries = rename.heading, self.entries
        found = (
            [entry for entry in entries if wanted in (entry.text.strip(), entry.key)]
            or [entry for number, entry in enumerate(entries, start=1) if wanted == f"#{number}"]
            or [entry for entry in entries if name_key(wanted) and name_key(wanted) in _spellings(entry.text)]
        )
        if not found and not rename.is_optional:
            listing = ", ".join(excerpt(entry.text.strip(), 40) for entry in entries[:100])
            raise Refusal(
                "invalid_choice", "/rename", f"No heading is '{excerpt(wanted)}'. The headings are: {listing}."
            )
        for entry in found:
            entry.is_renamed = True
            if rename.source is None:
                entry.source, entry.status = None, "ignored"
                continue
            entry.read_as(self._renamed(entry, rename.source))
            own, target = entry.heading, rename.target
            words = own.words - ENDS | target.words if target.station else own.words
            entry.heading = own._replace(words=words, direction=target.direction or own.direction)

    def _renamed(self, entry: Entry, target: Source) -> Source:
        """The heading's own unit holds, so that renaming never needs a conversion."""
        words = target.words | entry.heading.words
        source = replace(target, label=entry.label, rank=Rank.EXACT, index=entry.index, words=words)
        stated, quantity = self._vocabulary.stated_unit(entry.text), target.column.quantity or ()
        if source.column.adds_up and entry.heading.words & {"per", "each"}:
            message = (
                f"'{source.label}' is a rate, but was taken as the whole loss. If that is right, accept unit_assumed."
            )
            self.remarks.append(Remark("unit_assumed", message, is_doubt=True))
        if len(known := [each for each in (stated or "").split() if units.unit_spelled(each, quantity)]) == 1:
            return replace(source, unit=known[0])
        # Brackets may hold any remark, so beside decibels and fractions only a known unit of something else counts.
        is_plain = quantity in (units.DECIBELS, units.GAIN, units.FRACTION)
        if stated and source.bare_unit and quantity is not units.NUMBER and (entry.heading.unit or not is_plain):
            message = (
                f"'{excerpt(stated)}' in '{source.label}' is no unit of {source.name}, so its numbers were taken as "
                f"{source.bare_unit.name}."
            )
            advice = f" Give the unit in the rename, as in '{entry.key}={source.name} ({source.bare_unit.name})'."
            self.remarks.append(Remark("unit_assumed", message + advice * (not target.unit), not target.unit))
        return source

    def _pass_over_leftovers(self) -> None:
        """Earlier results of which some were removed or moved are the user's now, but are no inputs."""
        names = {entry: entry.text.strip().removeprefix(_CLASH_PREFIX) for entry in self.entries}
        found = {entry: name for entry, name in names.items() if name in self._kind.results}
        is_output = {"margin_db", "meets_target"} <= set(found.values()) or len(found) > 9
        for entry in found if is_output else ():
            if entry.is_open and entry.text.strip() not in self._kind.results_as_inputs:
                entry.is_label = True
                if any(not each.column.is_compared for each in entry.heading.candidates):
                    entry.leave_unused("it seems to be a result of an earlier run", is_doubt=False)

    def _check_duplicates(self) -> None:
        numbers = {entry.index: number for number, entry in enumerate(self.entries, start=1)}
        for view in self.views:
            places: dict[str, int] = {}
            for source in view.sources:
                may_repeat = source.label != source.name and (source.column.adds_up or source.column.is_list)
                if source.rank != Rank.EXACT or may_repeat or source.column.is_lenient:
                    continue
                number = numbers[source.index or 0]
                if (first := places.setdefault(source.name, number)) != number:
                    raise unreadable(
                        f"In the header, columns {first} and {number} are both {source.name}. Remove one, or rename "
                        f"'#{number}=COLUMN' to read it as another, or '#{number}=' to ignore it."
                    )

    def _check_feeders(self) -> None:
        for view in self.views[:1]:
            names, by_index = {source.name for source in view.sources}, {e.index: e for e in self.entries}
            feeders = [
                by_index[s.index or 0] for s in view.sources if s.name == "other_losses_db" and s.rank != Rank.EXACT
            ]
            feeders = [entry for entry in feeders if entry.heading.is_hardware_loss]
            if feeders and names & {"eirp_dbm", "erp_dbm"} and "tx_power_dbm" not in names:
                key = feeders[0].key
                message = (
                    f"'{feeders[0].label}' names no end, and was counted. If the EIRP has it already, rename "
                    f"'{key}=tx_loss_db'; if it is the receiver's, '{key}=rx_loss_db'."
                )
                self.remarks.append(Remark("direction_assumed", message, is_doubt=True))

    def _add_edited_results(self) -> None:
        for name, rivals in self._kind.results_as_inputs.items():
            if self.earlier_headings.get(name) == name and not self.given & {name, *rivals}:
                column, index = self._vocabulary.columns[name], self.earlier[name]
                for view in self.views:
                    view.sources.append(Source(column, name, Rank.EXACT, index, None, True, is_earlier_result=True))

    def columns(self) -> list[SheetColumn]:
        return [_described(number, entry) for number, entry in enumerate(self.entries, start=1)]


def _described(number: int, entry: Entry) -> SheetColumn:
    compared = entry.source.column if entry.source and entry.source.column.is_compared else None
    source = None if compared else entry.source
    unit = source and (source.factors[0] if source.factors else source).bare_unit
    return SheetColumn(
        number=number,
        heading=entry.text,
        status="carried" if compared else entry.status,
        column=source.name if source else None,
        unit=(unit.name or None) if unit else None,
        note=hints.note_on(entry) if entry.status == "unused" else None,
        key=entry.key,
        reason=entry.reason or None,
        suggestions=list(compared.suggestions if compared else entry.suggestions if entry.status == "unused" else ()),
        is_doubt=entry.status == "unused" and entry.is_doubt,
        direction=entry.heading.direction if source else None,
    )


def _keys(headings: list[str]) -> list[str]:
    """A heading itself; `Gain#2` for the second that is headed Gain; or its place, as `#7`, if it cannot be quoted."""
    texts, seen = [heading.strip() for heading in headings], Counter[str]()
    counts, keys = Counter(texts), []
    for number, text in enumerate(texts, start=1):
        seen[text] += 1
        is_quotable = text and text == excerpt(text) and "'" not in text
        keys.append(f"#{number}" if not is_quotable else f"{text}#{seen[text]}" if counts[text] > 1 else text)
    return keys


def _spellings(text: str) -> set[str]:
    """A heading as it was written, before its group's heading or its unit from a row of units was added."""
    own = text.rpartition(GROUP_MARK)[2]
    return {name_key(each) for each in (text, own, text.rpartition(" (")[0], own.rpartition(" (")[0])}
