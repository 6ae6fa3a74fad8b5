"""What a list of sites and a list of places share: each is a sheet or GeoJSON points, with a name in each row."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from api_schemas.status import Limits
from service.cache.memo import Memo
from service.files.networks.columns import LOSS_NAMES
from service.files.networks.geojson import COORDINATES, ID_HEADING, is_json, points_in
from service.files.sheets.directions import Remark
from service.files.sheets.entries import Entry
from service.files.sheets.given import Given
from service.files.sheets.grid import Block
from service.files.sheets.kind import Kind
from service.files.sheets.options import Instructions, Rename, rename_of
from service.files.sheets.outcomes import Note, Outcomes
from service.files.sheets.sheet import Sheet
from service.files.tables.text import unreadable
from service.numerics import work
from service.numerics.columns import Column
from service.problems import Refusal, excerpt

_MOST_COLUMNS_TOLD = 12
# Headings that are a coordinate only where the file has no better one. If it is projected, the rows then say so.
_AXES = {
    "latitude_deg": re.compile(r"^(point_)?y([ _-]?coord\w*)?$|^northing|^breite$|^lat\w*\W+N\W*$", re.IGNORECASE),
    "longitude_deg": re.compile(r"^(point_)?x([ _-]?coord\w*)?$|^easting|^länge$|^lon\w*\W+E\W*$", re.IGNORECASE),
}
_NAME_HEADINGS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"name$|^nom(e|bre)?$|^label$|^title$",
        r"^(site|gateway|cell|sector|sensor|device|meter)$",
        r"(?<![a-z])id$|(?-i:I[Dd])$|eui",
    )
]


@contextmanager
def about(part: str) -> Iterator[None]:
    """Points a refusal about a file at its part of the form."""
    try:
        yield
    except Refusal as refusal:
        for error in refusal.errors:
            if error.pointer in ("", "/file"):
                error.pointer = f"/{part}"
            elif part == "sites" and error.pointer in ("/rename", "/sheet"):
                error.pointer = f"/site_{error.pointer[1:]}"
        raise


def coordinates_in(given: Given) -> list[Column]:
    """The latitudes and the longitudes. A row that lacks them, or has a bad one, is told of both."""
    found = []
    for name in COORDINATES:
        with given.part():
            if name not in given:
                raise Refusal("invalid_value", f"/{name}", f"The {name.removesuffix('_deg')} is missing.")
            found.append(given.column(name))
    given.check()
    return found


def net_loss_db(given: Given) -> Column:
    """All of a row's losses, less its gain."""
    return sum(given.column(name) for name in LOSS_NAMES if name in given) - (
        given.column("gain_db") if "gain_db" in given else 0.0
    )


class PointSheet(Sheet):
    def __init__(self, kind: Kind, data: bytes, instructions: Instructions, limits: Limits) -> None:
        self.points = points_in(data, limits) if is_json(data) else None
        if self.points:
            # The geometry is the position, whatever the properties say of it.
            keys = {key for feature in self.points.collection["features"] for key in feature.get("properties") or ()}
            named = {key: {each.column.name for each in kind.vocabulary.heading(key).candidates} for key in keys}
            ignored = [Rename(key, None) for key in keys - {*COORDINATES} if named[key] & {*COORDINATES}]
            data, instructions = self.points.table, instructions._replace(renames=(*ignored, *instructions.renames))
        super().__init__(kind, data, instructions, limits, needs_header=False)
        if renames := tuple(self._renames_for_coordinates(kind)):
            instructions = instructions._replace(renames=renames + instructions.renames)
            super().__init__(kind, data, instructions, limits)
        if self.points:
            self._doubt_nested_properties(kind, self.points.inner_keys)
            if self.points.system_doubt:
                self.layout.remarks.append(Remark("degrees_assumed", self.points.system_doubt, is_doubt=True))
        self._name_entry = self._entry_of_names()
        if self._name_entry and not self._name_entry.source:  # a Meter is no length
            self._name_entry.status, self._name_entry.is_doubt = "carried", False

    def _renames_for_coordinates(self, kind: Kind) -> Iterator[Rename]:
        entries = [entry for entry in self.layout.entries if not entry.is_renamed]
        for name in kind.vocabulary.missing(self.layout.given):
            if entry := next((each for each in entries if _AXES[name].search(each.text.strip())), None):
                yield rename_of(f"{entry.key}={name}", kind.vocabulary)
            else:
                headings = ", ".join(excerpt(each.text.strip(), 30) for each in self.layout.entries[:12])
                raise unreadable(
                    f"No column holds the {name.removesuffix('_deg')}. The headings are: {headings}. Each coordinate "
                    f"needs a column of its own, in degrees. If it has one, rename 'HEADING={name}'."
                )

    def _doubt_nested_properties(self, kind: Kind, inner_keys: dict[int, set[str]]) -> None:
        def matters(key: str) -> bool:
            work.checkpoint()
            heading = kind.vocabulary.heading(key)
            return bool(heading.candidates or heading.has_decibels)

        for entry in self.layout.entries:
            if not entry.is_renamed and (unread := next(filter(matters, sorted(inner_keys.get(entry.index, ()))), "")):
                message = (
                    f"'{excerpt(unread)}' stands inside the property '{entry.label}', and was not used. Make it a "
                    f"property of its own; to ignore it, rename '{entry.key}='."
                )
                self.layout.remarks.append(Remark("unused_column", message, is_doubt=True))

    def doubt_bare_heights(self, column: str) -> None:
        """A bare Height is harmless beside a link, but here it may be the antenna's."""
        for entry in self.layout.entries:
            if entry.status == "carried" and entry.heading.words == {"height"} and column not in self.layout.given:
                message = (
                    f"Column '{entry.label}' was not used, since it has no unit. If it is the antenna's height over "
                    f"the ground in metres, rename '{entry.key}={column}'; to ignore it, rename '{entry.key}='."
                )
                self.layout.remarks.append(Remark("unused_column", message, is_doubt=True))

    def _entry_of_names(self) -> Entry | None:
        entries = self.layout.entries
        free = [each for each in entries if not each.source and each.sample]
        named = [each for each in entries if each.name == "name"]
        named += [each for pattern in _NAME_HEADINGS for each in free if pattern.search(each.text.strip())]
        named += [each for each in free if not each.has_numbers and not each.is_doubt]
        return next(iter(named), None)

    @property
    def name_heading(self) -> str | None:
        """None where the rows have no names, or only their features' ids."""
        entry = self._name_entry
        return entry.text if entry and not (self.points and entry.text == ID_HEADING) else None

    def columns_read(self) -> list[str]:
        """In words, but for those whose heading is the column's own name."""
        read = [entry for entry in self.layout.entries if entry.source and not entry.heading.is_exact]
        return [f"'{excerpt(entry.label, 30)}' as {entry.name}" for entry in read[:_MOST_COLUMNS_TOLD]]

    def name_of(self, block: Block, row: int) -> str:
        """Empty where the file gives none."""
        return str(block.columns[self._name_entry.index][row]).strip() if self._name_entry else ""

    def answered(self, memo: Memo, first_rows: int | None = None) -> Iterator[tuple[Block, Outcomes]]:
        for block, outcomes in super().answered(memo, first_rows):
            if self.points:
                faults = self.points.faults
                outcomes.numbers, outcomes.row_word = block.numbers - 1, "Feature"
                is_faulty = np.isin(outcomes.numbers, list(faults))
                kept = [note.where(~is_faulty[note.rows]) for note in outcomes.errors]
                outcomes.errors = [note for note in kept if len(note.rows)]
                if len(rows := np.flatnonzero(is_faulty)):
                    causes = np.array([faults[number] for number in outcomes.numbers[rows].tolist()], dtype=object)
                    outcomes.errors.append(Note("invalid_value", rows, "{}", (causes,)))
            yield block, outcomes
