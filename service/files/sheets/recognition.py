"""Which column each heading is, by its words, its cells and the headings beside it."""

from collections.abc import Sequence
from itertools import pairwise

from service.files.sheets import ends, losses
from service.files.sheets.entries import Entry
from service.files.sheets.sources import Rank, Source, is_quantity
from service.files.sheets.vocabulary import Candidate, Vocabulary
from service.numerics import work

_TARGETS = {"target_availability", "target_margin_db"}
_PATHS = ("distance_m", "loss_db", "rx_latitude_deg")


def recognise(entries: Sequence[Entry], vocabulary: Vocabulary, set_names: set[str]) -> None:
    has_radios = "tx_gain_dbi" in vocabulary.columns
    if has_radios:
        ends.name_the_ends(entries, vocabulary)
    for entry in entries:
        work.checkpoint()
        if entry.is_open:
            _by_heading(entry, vocabulary)
    for column in vocabulary.columns.values():
        rivals = {column.name, "loss_db"} if column.name == "path_loss" else {column.name}
        if column.is_known_by_cells and not rivals & {*set_names, *(entry.name for entry in entries)}:
            _by_cells(entries, Candidate(column, is_weak=True), vocabulary)
    thresholds = [entry for entry in entries if entry.name == "sensitivity_dbm"]
    levels = [entry for entry in thresholds if entry.heading.words & {"rssi", "rsl"} and not entry.is_renamed]
    for entry in levels if len(levels) < len(thresholds) else ():
        entry.leave_unused("the sheet gives the receiver's threshold too")
    if "other_losses_db" in vocabulary.columns:
        losses.recognise(entries, vocabulary, set_names)
    if has_radios:
        ends.find_inputs(entries, vocabulary, set_names)
    if "target_margin_db" in vocabulary.columns and not _TARGETS & {*set_names, *(entry.name for entry in entries)}:
        _find_least_margin(entries, vocabulary)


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
        is_of_sight = any(cell.strip().upper() == "LOS" for cell in entry.sample)  # which names free space too
        if is_text and not is_of_sight and entry.fitting(source) == len(entry.sample):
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
