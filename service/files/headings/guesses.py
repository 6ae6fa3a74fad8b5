"""Headings that are only partly known, and are taken for what the sheet lacks. Each guess is a doubt."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from service.files.headings import words as lists
from service.files.headings.columns import Column, Role, Settings
from service.files.headings.entries import Entry, Use, Uses, read_as, sources_in
from service.files.headings.match import Fit, Match, Vocabulary, takes_unit
from service.files.headings.parse import ENDS, GROUP_MARK
from service.files.headings.products import loss_column
from service.files.headings.sources import POINT_DECIMALS, Source
from service.files.tables import units
from service.requests.findings import Finding

_MULTIPLE = re.compile(r"[/×*]|\d")
# With one of these, a loss is the path's, a margin, or no loss of signal at all.
_NO_FURTHER_LOSS = lists.RESULTS | lists.words_in(
    "path free space transmission basic reference channel model hata okumura longley itm itu margin gain required "
    "sigma exponent probability fading mean threshold noise snr signal power range spread bothends"
)


def guesses(entries: Sequence[Entry], uses: Uses, settings: Sequence[Source], vocabulary: Vocabulary) -> Uses:
    read, found = [*sources_in(uses), *settings], dict[Entry, Use]()
    given = {source.name for source in read}
    totals = [entry for entry, use in uses.items() if any(each.name == "own_total_loss_db" for each in use.sources)]
    labels = [entry for entry in uses if any(each.column.role is Role.LABEL for each in entry.matches[:1])]
    if "loss_db" not in given and {"path_loss": "fixed"} in _models(uses, settings):  # so a bare loss is no guess
        bare = [entry for entry in totals if entry.heading.words == {"loss"}]
        found = {entry: read_as(entry.source(vocabulary.columns["loss_db"], Fit.EXACT)) for entry in bare}
        given |= {"loss_db"} if bare else set()
    for name, stand_ins in vocabulary.wanted.items():
        if not given & {name, *stand_ins}:
            likely = [
                entry for entry in (*entries, *totals, *labels) if entry not in found and _may_be(entry, name, given)
            ]
            if len(likely) == 1:
                found[likely[0]] = _guessed(likely[0], vocabulary.columns[name])
                given.add(name)
    if "tx_gain_dbi" in vocabulary.columns:
        found |= _antennas([entry for entry in entries if entry not in found], read, given, vocabulary)
    if "other_losses_db" in vocabulary.columns:
        losses = [source for source in read if source.column.adds_up and source.column.is_subtracted]
        found |= {each: _further_loss(each) for each in entries if each not in found and _is_further_loss(each)}
        found |= {each: use for each in totals if each not in found and (use := _total_alone(each, losses))}
    return found


def _models(uses: Uses, settings: Sequence[Source]) -> Iterator[Settings]:
    yield from (source.value for source in settings if source.name == "path_loss")
    for entry, use in uses.items():
        if use.sources and use.sources[0].name == "path_loss":
            yield from use.sources[0].read(entry.sample, POINT_DECIMALS).words


def is_plausible(entry: Entry, match: Match) -> bool:
    """The heading's further words do not make it something else, and its unit fits."""
    further = (entry.heading.words | (entry.heading.group or frozenset())) - match.words
    is_input = match.column.role is Role.INPUT and takes_unit(match.column, entry.heading.unit)
    return is_input and not further & (lists.QUALIFIERS | lists.OUTAGES)


def _guessed(entry: Entry, column: Column, *, station: str = "", worse_db: float = math.inf) -> Use:
    source = entry.source(column, Fit.PARTIAL)
    if column.needs_unit and not source.unit and not any(entry.cell_units):
        source = replace(source, unit="dbm")
    if station:
        source = replace(source, heading=source.heading._replace(words=source.heading.words | {station}))
    taken = "the other end's antenna gain" if station else column.name
    text = (
        f"'{entry.label}' is only partly understood, and was taken as {taken}. If it is something else, rename "
        f"'{entry.key}=COLUMN'; if it is no part of the budget, rename '{entry.key}='."
    )
    doubt = Finding("heading_guessed", text, worse_db=worse_db, heading=entry.label, is_of_file=True)
    return read_as(replace(source, doubt=doubt), reason="A guess, from part of its words")


def _may_be(entry: Entry, name: str, given: set[str]) -> bool:
    match, words = next((each for each in entry.matches if each.column.name == name), None), entry.heading.words
    if not match or not entry.cell_units or not is_plausible(entry, match):
        return False
    further = words - match.words - ENDS
    if further & (lists.RESULTS | lists.LABELS | lists.CLERICAL | lists.RADIO_QUANTITIES | lists.HARDWARE):
        return False
    if name == "loss_db":  # beside a distance, a bare loss is a further one
        return entry.heading.has_decibels and ("path" in words or (not further and "distance_m" not in given))
    if name == "tx_power_dbm" and words & {"rx", "signal", "input"}:
        return False
    has_unit = entry.heading.unit or all(
        units.unit_spelled(u or "", match.column.quantity or ()) for u in entry.cell_units
    )
    return bool(has_unit or (match.column.quantity is units.POWER and not further and entry.cell_units == {None}))


def _antennas(entries: Sequence[Entry], read: list[Source], given: set[str], vocabulary: Vocabulary) -> Uses:
    """As many unknown gains as the link lacks. Which is which leaves its margin as it is."""
    gains = [
        entry
        for entry in entries
        if {entry.heading.unit, *entry.cell_units} & {"dbi", "dbd"} and entry.sample and not entry.heading.direction
        if not entry.heading.words & (lists.QUALIFIERS | lists.RESULTS | {"total", "system", "required"})
    ]
    if "max_eirp_dbm" in given or any(each.name == "antenna_gain_dbi" and not each.heading.station for each in read):
        return {}  # it matters whose gain is whose, or both ends have theirs
    ends = ["tx_gain_dbi", "rx_gain_dbi"] if "tx_power_dbm" in given else ["rx_gain_dbi"]  # an EIRP has the first
    lacking = [name for name in ends if name not in given]
    of_stations = [source for source in read if source.name == "antenna_gain_dbi" and source.heading.station]
    names, spellings = {each.heading.words for each in gains}, {each.heading.unit for each in gains}
    is_one_antenna = len(names) < len(spellings)  # dBi and dBd
    if len(gains) + len(of_stations) != len(lacking) or is_one_antenna:
        return {}
    if of_stations:  # the other end is whichever the known one is not
        other = lists.OPPOSITE[of_stations[0].heading.station or ""]
        return {entry: _guessed(entry, of_stations[0].column, station=other) for entry in gains}
    gains.sort(key=lambda entry: ("rx" in entry.heading.words) - ("tx" in entry.heading.words))
    return {entry: _guessed(entry, vocabulary.columns[name]) for entry, name in zip(gains, lacking, strict=True)}


def _is_further_loss(entry: Entry) -> bool:
    heading, words = entry.heading, entry.heading.words
    says_loss = "loss" in words or bool(words & (lists.CAUSES | lists.HARDWARE))
    blockers = lists.QUALIFIERS | _NO_FURTHER_LOSS | entry.vocabulary.computed_causes
    is_multiple = _MULTIPLE.search(entry.text.rpartition(GROUP_MARK)[2])
    is_plain = not words & blockers and not {"tx", "rx"} <= words and not is_multiple
    return bool(entry.cell_units and heading.unit == "db" and says_loss and is_plain)


def _further_loss(entry: Entry) -> Use:
    """It is counted, so the truth can only be better: by as much as it has."""
    return _guessed(entry, loss_column(entry.heading, entry.vocabulary), worse_db=0.0)


def _total_alone(entry: Entry, losses: list[Source]) -> Use | None:
    """A total of an end's or the equipment's losses is a loss, where the sheet gives none of its parts."""
    words, ends = entry.heading.words, entry.heading.words & ENDS
    others = [each.heading for each in losses if not (ends and each.heading.words & ENDS - ends)]
    if (
        words & {"path", "link"}
        or words in ({"total", "loss"}, {"overall", "loss"})
        or any(e.is_of_hardware for e in others)
    ):
        return None
    if words == {"loss"} or (others and not words & lists.HARDWARE):
        return _further_loss(entry)
    return read_as(entry.source(loss_column(entry.heading, entry.vocabulary), Fit.EXACT))
