"""How each of a file's columns is read, and a warning for each that looks as if it should be, but is not."""

from dataclasses import dataclass, replace

from api_schemas.sheets import SheetColumn
from service.files.sheets import units
from service.files.sheets.choices import settings_in
from service.files.sheets.grid import Grid
from service.files.sheets.headings import Candidate, Heading, heading_of, name_resembling, stated_unit
from service.files.sheets.options import Instructions, Rename
from service.files.sheets.results import APPENDED, earlier_results, leftover_results
from service.files.sheets.sources import Rank, Source, is_blank, is_quantity, number_and_unit
from service.files.sheets.vocabulary import COLUMNS
from service.files.tables.numbers import NumberFormat
from service.files.tables.text import GUESSED, looks_garbled, unreadable
from service.numerics import work
from service.problems import Refusal, excerpt

_OPPOSITE = {"base": "terminal", "terminal": "base", "near": "far", "far": "near"}
_POWERS = ("tx_power_dbm", "eirp_dbm", "erp_dbm")
_TRANSMITTING = (*_POWERS, "tx_gain_dbi", "tx_loss_db")
_RECEIVING = ("sensitivity_dbm", "noise_figure_db", "rx_gain_dbi", "rx_loss_db")
# A result that is read as an input, unless the file has one of these.
_RESULTS_AS_INPUTS = {
    "shadowing_sigma_db": {"shadowing_sigma_db"},
    "doppler_hz": {"doppler_hz", "speed_kmh"},
    "sensitivity_dbm": {"sensitivity_dbm", "bandwidth_hz", "noise_figure_db", "required_snr_db"},
}
_USUAL = (  # to suggest for a heading of which only the unit is known
    *("frequency_mhz", "distance_m", "tx_power_dbm", "sensitivity_dbm", "other_losses_db", "shadowing_sigma_db"),
    *("tx_gain_dbi", "rx_gain_dbi", "target_availability", "speed_kmh"),
)
_OUTAGES = {"outage", "unavailability", "downtime"}  # which would be inverted, if mapped to the target
_OWN_RESULTS = {"total", "return", "margin", "max", "mapl", "vswr", "per"}  # words of what is seldom an input


@dataclass
class _Entry:
    """One of the file's columns."""

    index: int
    text: str
    sample: list[str]  # its first cells that are not blank
    source: Source | None = None
    status: str = "carried"
    reason: str = ""  # why it is unused
    meant: str | None = None

    @property
    def heading(self) -> Heading:
        heading = heading_of(self.text)
        if heading.unit is None and not heading.candidates and self.cell_units == {"db"}:
            return heading_of(f"{self.text} (dB)")
        return heading

    @property
    def cell_units(self) -> set[str | None]:
        return {number_and_unit(cell)[1] for cell in self.sample}

    @property
    def has_numbers(self) -> bool:
        return not self.sample or any(map(is_quantity, self.sample))

    def read_as(self, source: Source) -> None:
        self.source, self.status = source, "read"

    def leave_unused(self, reason: str = "", meant: str | None = None) -> None:
        self.source, self.status, self.reason, self.meant = None, "unused", reason, meant

    def source_for(self, candidate: Candidate) -> Source:
        heading, column = self.heading, candidate.column
        if heading.is_exact:
            # `Loss (dB)` does not say that it is the whole path's.
            is_vague = column.name == "loss_db" and self.text.strip() != column.name
            return Source(column.name, column.name, Rank.EXACT, self.index, heading.unit, True, is_vague=is_vague)
        rank, kind = Rank.WEAK if candidate.is_weak else Rank.STRONG, heading.words if column.adds_up else frozenset()
        return Source(column.name, excerpt(self.text.strip()), rank, self.index, heading.unit, kind=kind)

    def fits(self, source: Source) -> bool:
        for cell in self.sample:
            for mark in ".,":
                try:
                    source.read(cell, NumberFormat(mark, certain=True))
                except ValueError:
                    continue
                return True
        return not self.sample


class Layout:
    def __init__(self, grid: Grid, instructions: Instructions) -> None:
        self.earlier = earlier_results(grid.headings)
        self.warnings: list[str] = []
        self._entries = [
            _Entry(index, text, [cell for row in grid.sample if not is_blank(cell := row.cell(index))])
            for index, text in enumerate(grid.headings)
            if not self.earlier.start <= index < self.earlier.stop
        ]
        self._rename(instructions.renames, grid)
        leftovers = leftover_results([entry.text for entry in self._entries])
        for place, entry in enumerate(self._entries):
            work.checkpoint()
            if entry.status != "carried":
                continue
            if place not in leftovers or (entry.text.strip() in _RESULTS_AS_INPUTS):
                _recognise(entry)
            elif entry.heading.candidates:
                entry.leave_unused("it seems to be a result of an earlier run")
        self._orient()
        self._check_duplicates(grid)
        self.sources = [entry.source for entry in self._entries if entry.source]
        self._add_edited_results(grid, instructions)
        self._check_surroundings(grid)

    def _rename(self, renames: tuple[Rename, ...], grid: Grid) -> None:
        for rename in renames:
            work.checkpoint()
            found = [entry for entry in self._entries if entry.text.strip() == rename.heading] or [
                entry
                for number, entry in enumerate(self._entries, start=1)
                if rename.matches(entry.text, number) or rename.matches(grid.header.cell(entry.index), number)
            ]
            if not found:
                listing = ", ".join(excerpt(entry.text.strip(), 40) for entry in self._entries[:100])
                detail = f"No heading is '{excerpt(rename.heading)}'. The headings are: {listing}."
                raise Refusal("invalid_choice", "/rename", detail)
            for entry in found:
                if rename.source is None:
                    entry.source, entry.status = None, "ignored"
                else:
                    entry.read_as(self._renamed(entry, rename.source))

    def _renamed(self, entry: _Entry, target: Source) -> Source:
        """The heading's own unit holds, so that renaming never needs a conversion."""
        source = replace(target, label=excerpt(entry.text.strip()), rank=Rank.EXACT, index=entry.index)
        stated, quantity = stated_unit(entry.text), target.column.quantity or ()
        if len(known := [each for each in (stated or "").split() if units.unit_spelled(each, quantity)]) == 1:
            return replace(source, unit=known[0])
        if stated and source.bare_unit and (target.column.needs_unit or quantity is units.POWER):
            self.warnings.append(
                f"unit_assumed: '{excerpt(stated)}' in '{source.label}' is no unit of {source.name}, "
                f"so its numbers were taken as {source.bare_unit.name}."
            )
        return source

    def _orient(self) -> None:
        """Gives the transmitter's and receiver's parts to the ends that headings call base and terminal, or A and B."""
        read = [(entry, entry.source.name) for entry in self._entries if entry.source]
        senders = {entry.heading.station for entry, name in read if name in _POWERS} - {None}
        senders = senders or {_OPPOSITE.get(e.heading.station or "") for e, name in read if name == "sensitivity_dbm"}
        sender = min(filter(None, senders), default=None) if len(senders - {None}) == 1 else None
        gains = [entry for entry in self._entries if entry.status == "unused" and entry.heading.is_station_gain]
        stations = {entry.heading.station or "" for entry in gains}
        is_margin_safe = not any(name in ("eirp_dbm", "erp_dbm", "tx_gain_dbi", "rx_gain_dbi") for _, name in read)
        if not sender and gains and is_margin_safe and stations <= {min(stations), _OPPOSITE[min(stations)]}:
            sender = "base" if stations & {"base", "terminal"} else "near"
            self.warnings.append(
                f"direction_assumed: No heading says which end transmits, so {'the base' if sender == 'base' else 'A'} "
                "was taken to. Only eirp_dbm depends on that."
            )
        if not sender:
            return
        ends = {sender: "tx", _OPPOSITE[sender]: "rx"}
        for entry in gains:
            if end := ends.get(entry.heading.station or ""):
                entry.read_as(entry.source_for(Candidate(COLUMNS[f"{end}_gain_dbi"])))
        for entry, name in read:
            end = ends.get(entry.heading.station or "")
            if not end or not entry.source or entry.source.rank == Rank.EXACT:
                continue
            if name in (_RECEIVING if end == "tx" else _TRANSMITTING):
                entry.leave_unused("it belongs to the link in the other direction", name)
            elif name == "other_losses_db" and entry.heading.is_hardware_loss:
                entry.read_as(replace(entry.source, name=f"{end}_loss_db"))

    def _check_duplicates(self, grid: Grid) -> None:
        places: dict[str, int] = {}
        for number, entry in enumerate(self._entries, start=1):
            source = entry.source
            if not source or source.rank != Rank.EXACT:
                continue
            may_repeat = source.label != source.name and (source.column.adds_up or source.name == "interferer_inr_db")
            if not may_repeat and (first := places.setdefault(source.name, number)) != number:
                raise unreadable(
                    f"Row {grid.header.number}: columns {first} and {number} are both {source.name}. Remove one, or "
                    f"use --rename '#{number}=COLUMN', or --rename '#{number}=' to ignore it."
                )

    def _add_edited_results(self, grid: Grid, instructions: Instructions) -> None:
        given = {source.name for source in (*self.sources, *(each.source for each in instructions.settings))}
        for name, rivals in _RESULTS_AS_INPUTS.items():
            index = self.earlier.start + APPENDED.index(name)
            if self.earlier.stop and grid.headings[index].strip() == name and not given & rivals:
                self.sources.append(Source(name, name, Rank.EXACT, index, is_unit_implied=True, is_earlier_result=True))

    def _check_surroundings(self, grid: Grid) -> None:
        hardware = [
            entry.source.label
            for entry in self._entries
            if entry.source and entry.source.name == "other_losses_db" and entry.source.rank != Rank.EXACT
            if entry.heading.is_hardware_loss
        ]
        names = {source.name for source in self.sources}
        if hardware and names & {"eirp_dbm", "erp_dbm"} and "tx_power_dbm" not in names:
            self.warnings.append(
                f"direction_assumed: '{hardware[0]}' names no end, and was counted. If the EIRP has it already, "
                "rename it to tx_loss_db."
            )
        loose = [
            cell.strip()
            for row in grid.above
            for cell, beside in zip(row.cells[:50], [*row.cells[1:51], ""], strict=False)
            if is_quantity(beside) or any(map(str.isdigit, cell.partition(":")[2] + cell.partition("=")[2]))
            if (heading := heading_of(cell)).candidates or heading.looks_like_radio(has_numbers=True)
        ]
        if loose:
            listing = ", ".join(f"'{excerpt(cell, 40)}'" for cell in loose[:10])
            self.warnings.append(
                f"unused_cells: What stands above the header was not used: {listing}. Give each a column, or use --set."
            )
        if grid.table.encoding == GUESSED and looks_garbled(grid.table.content):
            self.warnings.append(
                "encoding_guessed: The file was read as Windows-1252, so names may be garbled. Save it as UTF-8."
            )

    def columns(self) -> list[SheetColumn]:
        texts = [entry.text.strip() for entry in self._entries]
        columns = []
        for number, (entry, text) in enumerate(zip(self._entries, texts, strict=True), start=1):
            unit = entry.source and entry.source.bare_unit
            is_quotable = text and text == excerpt(text) and "'" not in text and texts.count(text) == 1
            columns.append(
                SheetColumn(
                    number=number,
                    heading=entry.text,
                    status=entry.status,
                    column=entry.source.name if entry.source else None,
                    unit=unit.name or None if unit else None,
                    note=_note(entry, text if is_quotable else f"#{number}") if entry.status == "unused" else None,
                )
            )
        return columns


def _recognise(entry: _Entry) -> None:
    heading = entry.heading
    candidates = heading.candidates
    if heading.words == {"path", "loss"} and heading.unit is None and entry.sample:
        is_given = all(is_quantity(cell) and not settings_in(cell, "path_loss") for cell in entry.sample)
        if is_given:
            return entry.read_as(Source("loss_db", excerpt(entry.text.strip()), Rank.STRONG, entry.index))
        candidates = (Candidate(COLUMNS["path_loss"]),)
    for candidate in candidates:
        source = entry.source_for(candidate)
        lacks_unit = candidate.column.needs_unit and not (source.bare_unit or source.unit or any(entry.cell_units))
        if entry.fits(source) or not (candidate.is_weak or lacks_unit or len(candidates) > 1):
            return entry.read_as(source)
    first = candidates[0].column if candidates else None
    is_radio = heading.looks_like_radio(entry.has_numbers) or bool(entry.cell_units & units.RADIO_SPELLINGS)
    if (
        first
        and first.needs_unit
        and entry.has_numbers
        and heading.unit is None
        and (is_radio or not candidates[0].is_weak)
    ):
        reason = f"it needs its unit in the heading or the cells: {units.listed(first.quantity or ())}"
        entry.leave_unused(reason, first.name)
    elif "gain" in heading.words and heading.words <= {"gain", "antenna", heading.station} and entry.has_numbers:
        entry.leave_unused("it does not say whether it is tx_gain_dbi or rx_gain_dbi", "tx_gain_dbi")
    elif is_radio or (entry.has_numbers and name_resembling(entry.text, cutoff=0.85)):
        entry.leave_unused(meant=_likely_meaning(entry))
    return None


def _likely_meaning(entry: _Entry) -> str | None:
    words = entry.heading.words
    if words & {"distance", "range", "radius"} and entry.heading.unit != "db":
        return "distance_m"
    if words & _OWN_RESULTS:
        return None
    if meant := name_resembling(entry.text, cutoff=0.85):
        return meant
    if "loss" in words and entry.heading.unit != "percent":
        return "loss_db" if words & {"path", "space", "transmission"} else "other_losses_db"
    return "shadowing_sigma_db" if words <= {"shadowing", "fading"} and "shadowing" in words else None


def _usual_columns(words: frozenset[str], unit: str) -> list[str]:
    """Those with this unit, less any that would give a wrong verdict to a user who took the advice."""
    if words & {"noise", "diversity", "non", "packet"}:
        return []
    named = [name for name in _USUAL if "gain" in name or "gain" not in words]
    return [name for name in named if units.unit_spelled(unit, COLUMNS[name].quantity or ())]


def _note(entry: _Entry, handle: str) -> str:
    heading, meant, advice = entry.heading, entry.meant or "COLUMN", ""
    unit = heading.unit or min(filter(None, entry.cell_units), default="")
    if entry.meant and COLUMNS[meant].needs_unit and not unit:
        stem = meant.rpartition("_")[0]
        spellings = [units.spelling_of(each.name) for each in (COLUMNS[meant].quantity or ())[:4]]
        meant, advice = (
            "COLUMN",
            f" COLUMN names the unit, as in {' or '.join(f'{stem}_{each}' for each in spellings)}.",
        )
    elif heading.words & _OUTAGES:
        meant, advice = "COLUMN", " A target is an availability: for an outage of 1 %, give a column with 99 %."
    elif not entry.meant and heading.words & _OWN_RESULTS:
        advice = " A total, a margin, a return loss or a loss per length is seldom an input."
    elif not entry.meant and (usual := _usual_columns(heading.words, unit)):
        advice = f" COLUMN may be {' or '.join(usual)}."
    cause = f", since {entry.reason}" * bool(entry.reason)
    return (
        f"{'similar_column' if entry.meant else 'unused_column'}: Column '{excerpt(entry.text.strip())}' was not used"
        f"{cause}. Map it with --rename '{handle}={meant}', or ignore it with --rename '{handle}='.{advice}"
    )
