"""What a list of sites and a list of places share: each is a sheet or a map's points, with a name in each row."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from api_schemas.status import Limits
from service.cache.memo import Memo
from service.files.formats import Format, format_of
from service.files.headings.entries import Entry
from service.files.headings.match import Fit
from service.files.headings.sources import NUMBER
from service.files.kinds.points.columns import COORDINATES
from service.files.networks import geojson, placemarks
from service.files.networks.geojson import ID_HEADING, Points
from service.files.sheets.arrangement import Arrangement
from service.files.sheets.grid import Block, Grid
from service.files.sheets.kind import Kind
from service.files.sheets.options import Instructions, Rename
from service.files.sheets.outcomes import Outcomes
from service.files.sheets.sheet import Sheet, grid_in
from service.files.tables.reader import Table
from service.files.tables.text import unreadable
from service.numerics import work
from service.numerics.arrays import Floats
from service.problems import Refusal, excerpt
from service.requests.findings import Finding, among

_NAME_HEADINGS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"name$|^nom(e|bre)?$|^label$|^title$",
        r"^(site|gateway|cell|sector|sensor|device|meter)$",
        r"(?<![a-z])id$|(?-i:I[Dd])$|eui",
    )
]


def with_site_rename(message: str) -> str:
    """The sites have an option of their own for renaming a heading."""
    return message.replace(" rename '", " site_rename '")


@contextmanager
def about(part: str) -> Iterator[None]:
    """Points a refusal about a file at its part of the form."""
    try:
        yield
    except Refusal as refusal:
        for error in refusal.errors:
            if part == "sites":
                error.detail = with_site_rename(error.detail)
            if error.pointer in ("", "/file"):
                error.pointer = f"/{part}"
            elif part == "sites" and error.pointer in ("/rename", "/sheet"):
                error.pointer = f"/site_{error.pointer[1:]}"
        raise


def _points_in(data: bytes, folder: str | None, limits: Limits) -> Points | None:
    """None for a table."""
    if (found := format_of(data)) in (Format.GEOJSON, Format.JSON):
        return geojson.points_in(geojson.collection_in(data, limits), limits)
    xml = placemarks.xml_in(data, found, limits)
    return None if xml is None else geojson.points_in(placemarks.collection_in(xml, folder, limits), limits)


class PointSheet(Sheet):
    def __init__(self, kind: Kind, data: bytes, instructions: Instructions, limits: Limits) -> None:
        self.points = points = _points_in(data, instructions.sheet, limits)
        if points:
            grid = Grid(Table("", "utf-8", ","), Arrangement(points.headings, points.rows, row_word="Feature"), limits)
            # The geometry is the position, whatever the properties say of it.
            others = [key for key in points.headings if key not in COORDINATES]
            ignored = [
                Rename(key, None) for key in others if kind.vocabulary.inputs_for(key) & {*COORDINATES, "position"}
            ]
            instructions = instructions._replace(renames=(*ignored, *instructions.renames))
        else:
            grid = grid_in(data, kind, instructions, limits, needs_header=False)
        super().__init__(kind, grid, instructions, limits)
        for name in kind.vocabulary.missing(self.layout.given)[:1]:
            headings = ", ".join(excerpt(each.label, 30) for each in self.layout.entries[:12])
            raise unreadable(
                f"No column holds the {name.removesuffix('_deg')} in degrees. The headings are: {headings}. If one "
                f"does, rename 'HEADING={name}'. Convert projected coordinates, such as UTM, to WGS 84."
            )
        self.layout.findings += self._doubts_about(points) if points else []
        self._name_entry = self._entry_of_names()

    def _doubts_about(self, points: Points) -> Iterator[Finding]:
        def matters(key: str) -> bool:
            work.checkpoint()
            return bool(self._kind.vocabulary.inputs_for(key) or self._kind.vocabulary.heading(key).has_decibels)

        if points.system_doubt:
            yield Finding("degrees_assumed", points.system_doubt)
        for entry, use in self.layout.uses.items():
            unread = next(filter(matters, sorted(points.inner_keys.get(entry.index, ()))), "")
            if unread and use.status != "ignored":
                text = (
                    f"'{excerpt(unread)}' stands inside the property '{entry.label}', and was not used. Make it a "
                    f"property of its own; to ignore it, rename '{entry.key}='."
                )
                yield Finding("unused_column", text)

    def _entry_of_names(self) -> Entry | None:
        uses = self.layout.uses
        free = [entry for entry, use in uses.items() if not use.sources and entry.sample]
        named = [entry for entry, use in uses.items() if any(source.name == "name" for source in use.sources)]
        named += [each for pattern in _NAME_HEADINGS for each in free if pattern.search(each.text.strip())]
        named += [each for each in free if not each.has_numbers and not uses[each].may_matter]
        return next(iter(named), None)

    @property
    def name_heading(self) -> str | None:
        """None where the rows have no names, or only their features' ids."""
        entry = self._name_entry
        return entry.text if entry and not (self.points and entry.text == ID_HEADING) else None

    def columns_read(self) -> list[str]:
        """In words, but for those whose heading is the column's own name."""
        pairs = zip(self.layout.uses.items(), self.columns, strict=True)
        return [
            f"'{excerpt(entry.label, 30)}' as {column.column}"
            for (entry, use), column in pairs
            if column.column and (use.sources[0].fit is not Fit.NAMED or not entry.vocabulary.exact(entry.text))
        ]

    def name_of(self, block: Block, row: int) -> str:
        """Empty where the file gives none."""
        return str(block.columns[self._name_entry.index][row]).strip() if self._name_entry else ""

    def numbers_of(self, name: str, block: Block) -> Floats:
        numbers = np.full(len(block.numbers), np.nan)
        for source in sorted(self.layout.views[0].sources, key=lambda source: source.rank):
            if source.name == name:
                values = source.read(block.columns[source.index or 0], self.number_format)
                numbers = np.where(values.states == NUMBER, values.numbers, numbers)
        return numbers

    def outcomes(self, block: Block, memo: Memo) -> Outcomes:
        outcomes, faults = super().outcomes(block, memo), self.points.faults if self.points else {}
        if (is_faulty := np.isin(block.numbers, list(faults))).any():
            causes = np.array([faults[number] for number in block.numbers[is_faulty].tolist()], dtype=object)
            no_point = Finding("invalid_value", "{}", (causes,), rows=np.flatnonzero(is_faulty))
            outcomes.errors = [*among(outcomes.errors, ~is_faulty), no_point]
        return outcomes
