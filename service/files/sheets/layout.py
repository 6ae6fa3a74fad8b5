"""How each of a file's columns is read."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np

from api_schemas.sheets import SheetColumn
from service.files.headings.columns import Role
from service.files.headings.directions import Directions
from service.files.headings.entries import CARRIED, Entry, Use, Uses, sources_in, unused
from service.files.headings.match import Fit
from service.files.headings.reading import uses_of
from service.files.headings.sources import Source
from service.files.headings.unread import note_on
from service.files.sheets.kind import Kind
from service.files.sheets.options import Instructions
from service.files.sheets.renames import doubts_about_places, keys_of, renamed
from service.files.tables.quantities import is_blank
from service.files.tables.reader import name_key
from service.files.tables.text import unreadable
from service.numerics import work

_CLASH_PREFIX = "result_"
_SURELY_ALL_ROWS = 50  # a sample of fewer is the whole column


class Layout:
    """`samples` holds the first cells under each heading. Its `kind` has the further results of this sheet."""

    @np.errstate(over="ignore", invalid="ignore")  # of absurd numbers, which end as errors in their rows
    def __init__(
        self, kind: Kind, headings: Sequence[str], samples: Sequence[Sequence[str]], instructions: Instructions
    ) -> None:
        self._kind, vocabulary, settings = kind, kind.vocabulary, instructions.settings
        self.earlier = self._earlier_results(headings)
        self.earlier_headings = {name: headings[index].strip() for name, index in self.earlier.items()}
        self.entries = list(self._entries(headings, samples))
        self.findings = list(doubts_about_places(self.entries, instructions.renames))  # of every row

        told = self._leftovers() | renamed(self.entries, instructions.renames)
        uses = uses_of(self.entries, told, settings, vocabulary)
        sources = [*sources_in(uses), *settings]
        sources += self._edited_results({source.name for source in sources})
        self.direction_sources = [source for source in sources if source.name == "direction"]
        links = [source for source in sources if source.name != "direction"]
        directions = Directions(links, vocabulary, rows_choose=bool(self.direction_sources))
        self.views, self.direction_findings = directions.views, directions.findings

        read = [source for view in sorted(self.views, key=lambda view: not view.is_usual) for source in view.sources]
        self.given = {source.name for source in read}
        self.uses: Uses = {}
        for entry in self.entries:
            work.checkpoint()
            self.uses[entry] = _as_read(uses[entry], read) if entry in uses else kind.use_of_unread(entry, read)
        self._check_duplicates()
        further = kind.further_results(read)
        self.kind = kind._replace(results={**kind.results, **further}, first_view=(*kind.first_view, *further))

    def _earlier_results(self, headings: Sequence[str]) -> dict[str, int]:
        """The places of the columns that an earlier run appended, which this one replaces."""
        names = [heading.strip().removeprefix(_CLASH_PREFIX) for heading in headings]
        kinds = (self._kind, *self._kind.replaces)
        for appended in [list(kind.results)[:length] for kind in kinds for length in (None, *kind.released)]:
            for start in reversed(range(len(names))):
                if names[start : start + len(appended)] == appended:
                    appended += takewhile(self._kind.further_names.fullmatch, names[start + len(appended) :])
                    return {name: start + place for place, name in enumerate(appended)}
        return {}

    def _entries(self, headings: Sequence[str], samples: Sequence[Sequence[str]]) -> Iterator[Entry]:
        own = [index for index in range(len(headings)) if index not in self.earlier.values()]
        for index, key in zip(own, keys_of([headings[index] for index in own]), strict=True):
            work.checkpoint()
            filled = [cell for cell in samples[index] if not is_blank(cell)]
            is_empty = not filled and len(samples[index]) < _SURELY_ALL_ROWS
            yield Entry(index, headings[index], key, filled, is_empty, self._kind.vocabulary)

    def _leftovers(self) -> Uses:
        """Earlier results of which some were removed or moved are the user's now, but are no inputs."""
        kind, told = self._kind, unused("it seems to be a result of an earlier run", may_matter=False)
        names = {entry: entry.text.strip().removeprefix(_CLASH_PREFIX) for entry in self.entries}
        found = {
            entry: name for entry, name in names.items() if name in kind.results or kind.further_names.fullmatch(name)
        }
        if not {"margin_db", "meets_target"} <= set(found.values()) and len(found) < 10:
            return {}
        leftovers = [entry for entry in found if entry.text.strip() not in kind.results_as_inputs]
        return {entry: told if kind.vocabulary.inputs_for(entry.text) else CARRIED for entry in leftovers}

    def _edited_results(self, given: set[str]) -> list[Source]:
        columns = self._kind.vocabulary.columns
        return [
            Source(columns[name], name, Fit.NAMED, self.earlier[name], is_earlier_result=True)
            for name, stand_ins in self._kind.results_as_inputs.items()
            if self.earlier_headings.get(name) == name and not given & {name, *stand_ins}
        ]

    def _check_duplicates(self) -> None:
        numbers = {entry.index: number for number, entry in enumerate(self.entries, start=1)}
        for view in self.views:
            places: dict[str, int] = {}
            for source in view.sources:
                may_repeat = source.label != source.name and (source.column.adds_up or source.column.is_list)
                number = numbers.get(source.index) if source.index is not None else None
                if number is None or source.fit is not Fit.NAMED or may_repeat or source.column.is_lenient:
                    continue
                if (first := places.setdefault(source.name, number)) != number:
                    raise unreadable(
                        f"In the header, columns {first} and {number} are both {source.name}. Remove one, or rename "
                        f"'#{number}=COLUMN' to read it as another, or '#{number}=' to ignore it."
                    )

    def result_headings(self) -> list[str]:
        taken = {name_key(entry.text) for entry in self.entries}
        return [_CLASH_PREFIX + name if name_key(name) in taken else name for name in self.kind.results]

    def columns(self) -> list[SheetColumn]:
        return [_described(number, *each) for number, each in enumerate(self.uses.items(), start=1)]


def _as_read(use: Use, read: list[Source]) -> Use:
    """With its sources as the directions have them: a station's gain is then the transmitter's or the receiver's."""
    if not use.sources or use.sources[0].name == "direction":
        return use
    (first, *_), own = use.sources, [source for source in read if source.index == use.sources[0].index]
    if own:
        return use._replace(sources=(replace(own[0], column=own[0].column if first.heading.station else first.column),))
    if first.column.role is Role.RESULT:
        return CARRIED
    advice = "That needs its own transmit power and sensitivity."
    return unused("it belongs to the link in the other direction, which is incomplete", advice=advice)


def _described(number: int, entry: Entry, use: Use) -> SheetColumn:
    source = next((each for each in use.sources if each.column.role is Role.INPUT), None)
    unit = source and (source.factors[0] if source.factors else source).bare_unit
    name = source.name if source else None
    if source and source.is_position:
        name = source.name.replace("latitude_deg", "position")
    return SheetColumn(
        number=number,
        heading=entry.text,
        status="carried" if use.sources and not source else use.status,
        column=name,
        unit=(unit.name or None) if unit else None,
        note=note_on(entry, use) if use.status == "unused" else None,
        key=entry.key,
        reason="Compared with our result" if use.sources and not source else use.reason or None,
        suggestions=list(use.suggestions),
        is_doubt=bool(source.doubt) if source else use.status == "unused" and use.may_matter,
        direction=entry.heading.direction if source else None,
    )
