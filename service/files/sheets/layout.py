"""How each of a file's columns is read."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from api_schemas.sheets import SheetColumn
from service.files.sheets import hints
from service.files.sheets.directions import Orientation, Remark
from service.files.sheets.entries import Entry
from service.files.sheets.kind import Kind
from service.files.sheets.options import Instructions, Rename
from service.files.sheets.sources import Rank, Source, is_blank, is_quantity
from service.files.sheets.vocabulary import ENDS, GROUP_MARK, Candidate
from service.files.tables import units
from service.files.tables.numbers import NumberFormat
from service.files.tables.reader import name_key
from service.files.tables.text import unreadable
from service.numerics import work
from service.problems import Refusal, excerpt

_CLASH_PREFIX = "result_"


class Layout:
    """`samples` holds the first cells under each heading."""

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
        self._recognise_all()
        self.direction = next((entry.source for entry in self.entries if entry.name == "direction"), None)
        others = [entry for entry in self.entries if entry.name != "direction"]
        orientation = Orientation(
            others,
            self._vocabulary,
            self._set_names,
            rows_choose=bool(self.direction) or "direction" in self._set_names,
        )
        self.views, self.direction_remarks = orientation.views, orientation.remarks
        self.given = self._set_names | {source.name for view in self.views for source in view.sources}
        read = [entry for entry in self.entries if entry.source]
        for entry in self.entries:
            work.checkpoint()
            if entry.status == "carried" and entry.index not in self._leftovers:
                hints.judge(entry, self._vocabulary, read, self.given)
        self._check_duplicates()
        self._check_feeders()
        self._add_edited_results()

    def _entry(self, index: int, text: str, cells: Sequence[str], key: str) -> Entry:
        work.checkpoint()
        entry = Entry(index, text, self._vocabulary.heading(text), [c for c in cells if not is_blank(c)], key)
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
        if len(known := [each for each in (stated or "").split() if units.unit_spelled(each, quantity)]) == 1:
            return replace(source, unit=known[0])
        if stated and source.bare_unit and (target.column.needs_unit or quantity is units.POWER):
            message = (
                f"'{excerpt(stated)}' in '{source.label}' is no unit of {source.name}, so its numbers were taken as "
                f"{source.bare_unit.name}."
            )
            advice = f" Give the unit in the rename, as in '{entry.key}={source.name} ({source.bare_unit.name})'."
            self.remarks.append(Remark("unit_assumed", message + advice * (not target.unit), not target.unit))
        return source

    def _recognise_all(self) -> None:
        # Earlier results of which some were removed or moved are the user's now, but are no inputs.
        names = {entry.index: entry.text.strip().removeprefix(_CLASH_PREFIX) for entry in self.entries}
        found = {index: name for index, name in names.items() if name in self._kind.results}
        is_output = {"margin_db", "meets_target"} <= set(found.values()) or len(found) > 9
        self._leftovers = set(found) if is_output else set()
        for entry in self.entries:
            work.checkpoint()
            if entry.is_renamed:
                continue
            if entry.index not in self._leftovers or entry.text.strip() in self._kind.results_as_inputs:
                self._recognise(entry)
            elif any(not each.column.is_compared for each in entry.heading.candidates):
                entry.leave_unused("it seems to be a result of an earlier run", is_doubt=False)
        for column in self._vocabulary.columns.values():
            if column.is_known_by_cells and column.name not in {*self._set_names, *(e.name for e in self.entries)}:
                self._recognise_by_cells(Candidate(column, is_weak=True))
        self._pass_over_totals()
        self._read_margins_set_by_hand()

    def _recognise(self, entry: Entry) -> None:
        heading, columns = entry.heading, self._vocabulary.columns
        candidates = heading.candidates
        if heading.words == {"path", "loss"} and heading.unit is None and entry.sample and "path_loss" in columns:
            model = Source(columns["path_loss"], "", Rank.WEAK)
            if all(map(is_quantity, entry.sample)) and not entry.fitting(model):
                return entry.read_as(Source(columns["loss_db"], entry.label, Rank.STRONG, entry.index))
            candidates = (Candidate(model.column),)
        if len(candidates) > 2:  # the first is taken if any cell fits it; of the others, that which most cells fit
            others = sorted(candidates[1:], key=lambda each: -entry.fitting(entry.source_for(each)))
            candidates = (candidates[0], *others)
        for candidate in candidates:
            source, column = entry.source_for(candidate), candidate.column
            lacks_unit = column.needs_unit and not (source.bare_unit or source.unit or any(entry.cell_units))
            must_fit = (
                candidate.is_weak or lacks_unit or len(candidates) > 1 or column.is_label_too or column.is_lenient
            )
            if not must_fit or entry.fitting(source) or not (entry.sample or (lacks_unit and candidate.is_weak)):
                return entry.read_as(source)
        if any(each.column.is_label_too or each.column.is_lenient for each in candidates):
            self._leftovers.add(entry.index)
        return None

    def _recognise_by_cells(self, candidate: Candidate) -> None:
        for entry in self.entries:
            source = Source(candidate.column, entry.label, Rank.WEAK, entry.index)
            is_free = entry.status == "carried" and entry.sample and not entry.has_numbers
            if (
                is_free
                and not entry.heading.words & self._vocabulary.clerical
                and entry.fitting(source) == len(entry.sample)
            ):
                return entry.read_as(source)
        return None

    def _pass_over_totals(self) -> None:
        """A total of feeder losses is a loss only where its parts are not given too."""
        losses = [e for e in self.entries if e.source and e.source.column.adds_up and e.heading.is_hardware_loss]
        for total in [entry for entry in losses if "total" in entry.heading.words and not entry.is_renamed]:
            place = total.heading.words & ENDS, total.heading.direction
            if any(
                place[0] <= e.heading.words and place[1] == e.heading.direction
                for e in losses
                if "total" not in e.heading.words
            ):
                total.leave_unused("it may be the sum of other columns", "other_losses_db")

    def _read_margins_set_by_hand(self) -> None:
        """A fade margin is no result if it is the same, or a multiple of 5 dB, in links that differ."""
        read = [entry for entry in self.entries if entry.source]
        names = self._set_names | {entry.name for entry in read}
        links_differ = any(
            len(set(e.sample)) > 1 for e in read if e.name in ("distance_m", "loss_db", "rx_latitude_deg")
        )
        for entry in read if links_differ and not names & {"target_availability", "target_margin_db"} else ():
            if entry.source and (name := entry.source.column.if_set_by_hand):
                numbers = entry.source.read(entry.sample, NumberFormat(".", certain=False)).numbers
                if (len(numbers) > 1 and (numbers == numbers[0]).all()) or (
                    len(numbers) > 2 and not (numbers % 5).any()
                ):
                    entry.read_as(entry.source_for(Candidate(self._vocabulary.columns[name], is_weak=True)))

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
    return SheetColumn(
        number=number,
        heading=entry.text,
        status="carried" if compared else entry.status,
        column=source.name if source else None,
        unit=(source.bare_unit.name or None) if source and source.bare_unit else None,
        note=hints.note_on(entry) if entry.status == "unused" else None,
        key=entry.key,
        reason=(entry.reason or None) if entry.status == "unused" else None,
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
