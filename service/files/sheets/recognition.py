"""Which column each heading is, by its words, its cells and the headings beside it."""

import re
from collections.abc import Sequence
from itertools import pairwise

from service.files.sheets import losses
from service.files.sheets.directions import OPPOSITE
from service.files.sheets.entries import Entry
from service.files.sheets.headings import words_in
from service.files.sheets.sources import Rank, Source, is_quantity
from service.files.sheets.vocabulary import ENDS, Candidate, Vocabulary
from service.numerics import work

_TARGETS = {"target_availability", "target_margin_db"}
_SITE = re.compile(r"\s*site\s+", re.IGNORECASE)
_NO_ENDS = words_in(
    "total net effective system combined link max required limit mean diversity array beamforming element mimo "
    "old new previous alternative option spare backup realised realized actual calculated expected"
)
_PATHS = ("distance_m", "loss_db", "rx_latitude_deg")


def recognise(entries: Sequence[Entry], vocabulary: Vocabulary, set_names: set[str]) -> None:
    _name_the_other_end(entries, vocabulary)
    for entry in entries:
        work.checkpoint()
        if entry.is_open:
            _by_heading(entry, vocabulary)
    for column in vocabulary.columns.values():
        if column.is_known_by_cells and column.name not in {*set_names, *(entry.name for entry in entries)}:
            _by_cells(entries, Candidate(column, is_weak=True), vocabulary)
    thresholds = [entry for entry in entries if entry.name == "sensitivity_dbm"]
    levels = [entry for entry in thresholds if entry.heading.words & {"rssi", "rsl"} and not entry.is_renamed]
    for entry in levels if len(levels) < len(thresholds) else ():
        entry.leave_unused("the sheet gives the receiver's threshold too")
    if "other_losses_db" in vocabulary.columns:
        losses.recognise(entries, vocabulary, set_names)
    if "target_margin_db" in vocabulary.columns and not _TARGETS & {*set_names, *(entry.name for entry in entries)}:
        _find_least_margin(entries, vocabulary)


def _name_the_other_end(entries: Sequence[Entry], vocabulary: Vocabulary) -> None:
    """Beside the base's antenna, `Yagi gain` is the terminal's. Beside a terminal, a `Site` is the base."""
    undecided = [entry for entry in entries if entry.is_open and not entry.is_empty]
    if "tx_gain_dbi" not in vocabulary.columns:
        return
    if {entry.heading.station for entry in undecided if entry.heading.has_radio_unit} == {"terminal", None}:
        for entry in undecided:
            if entry.heading.has_radio_unit and not entry.heading.station and _SITE.match(entry.text):
                entry.heading = vocabulary.heading(_SITE.sub("Base ", entry.text))
    gains = [e for e in undecided if "gain" in e.heading.words and e.heading.unit in ("dbi", "dbd")]
    unnamed = [entry for entry in gains if not entry.heading.words & ENDS]
    ends = {entry.heading.station or min(entry.heading.words & ENDS) for entry in gains if entry not in unnamed}
    if len(unnamed) == 1 and len(ends) == 1 and not any(entry.is_renamed for entry in entries if "gain" in entry.name):
        heading = unnamed[0].heading
        name = heading.words - {"gain", "antenna"}
        if len(name) == 1 and not name & _NO_ENDS and not heading.direction:
            other = OPPOSITE.get(min(ends), "rx" if ends == {"tx"} else "tx")
            unnamed[0].heading = vocabulary.heading(f"{other} gain ({heading.unit})")


def _by_heading(entry: Entry, vocabulary: Vocabulary) -> None:
    heading, columns = entry.heading, vocabulary.columns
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
        may_be_other = candidate.is_weak or len(candidates) > 1 or column.is_label_too or column.is_lenient
        may_fit_later = not entry.sample and not (candidate.is_weak and (lacks_unit or entry.is_empty))
        if not (may_be_other or lacks_unit) or may_fit_later or entry.fitting(source):
            return entry.read_as(source)
    entry.is_label = entry.is_empty or any(each.column.is_label_too or each.column.is_lenient for each in candidates)
    return None


def _by_cells(entries: Sequence[Entry], candidate: Candidate, vocabulary: Vocabulary) -> None:
    for entry in entries:
        source = Source(candidate.column, entry.label, Rank.WEAK, entry.index)
        is_text = entry.status == "carried" and not entry.has_numbers and not entry.heading.words & vocabulary.clerical
        if is_text and entry.fitting(source) == len(entry.sample):
            entry.read_as(source)
            return


def _find_least_margin(entries: Sequence[Entry], vocabulary: Vocabulary) -> None:
    """In a sheet that names no target."""
    for before, entry in pairwise(entries):  # a bare `Objective (dB)` is that of the margin before it
        is_bare = entry.is_open and entry.heading.words == {"required"} and entry.heading.unit == "db"
        if is_bare and "margin" in before.heading.words and before.name in ("", "own_fade_margin_db"):
            entry.read_as(entry.source_for(Candidate(vocabulary.columns["target_margin_db"])))
            return
    # A fade margin is no result if it is the same, or a multiple of 5 dB, in links that differ.
    links_differ = any(len(set(entry.sample)) > 1 for entry in entries if entry.name in _PATHS)
    for entry in entries if links_differ else ():
        if entry.source and (name := entry.source.column.if_set_by_hand):
            numbers = entry.numbers()
            is_constant = len(numbers) > 1 and (numbers == numbers[0]).all()
            if is_constant or (len(numbers) > 2 and not (numbers % 5).any()):
                entry.read_as(entry.source_for(Candidate(vocabulary.columns[name], is_weak=True)))
