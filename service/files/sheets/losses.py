"""Losses that only the other columns can settle: totals, losses per wall or per metre, and those of unknown causes."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from service.files.sheets.columns import Column
from service.files.sheets.entries import Entry
from service.files.sheets.headings import Words, words_in
from service.files.sheets.sources import Rank, Source
from service.files.sheets.vocabulary import ENDS, GROUP_MARK, Candidate, Vocabulary
from service.files.sheets.words import (
    FEEDERS,
    FURTHER_CAUSES,
    HARDWARE_LOSSES,
    LOSSES_BY_THEMSELVES,
    OWN_RESULTS,
    PATH_LOSSES,
)
from service.files.tables import units
from service.numerics import work
from service.numerics.arrays import Floats

_FEEDERS, _HARDWARE = words_in(FEEDERS), words_in(HARDWARE_LOSSES)
_LOSS_WORDS = words_in("loss blockage shielding")
_CAUSES = words_in(HARDWARE_LOSSES, PATH_LOSSES, LOSSES_BY_THEMSELVES, FURTHER_CAUSES) - {
    "indoor",
    "outdoor",
    "field",
    "floor",
}
_OTHER_DECIBELS = words_in(
    "isolation rejection discrimination xpd ratio snr inr nf noise amp amplifier booster preamp advantage improvement "
    "benefit range spread deviation ripple tolerance threshold signal power",
    OWN_RESULTS,
)
_ALLOWANCE = re.compile("allowance", re.IGNORECASE)
_TOTALS = words_in("total system overall net combined subtotal all link hardware equipment fixed")
# With one of these, a loss is the path's, a limit, a rate, or no loss of signal at all.
_NO_FURTHER_LOSSES = words_in(
    "path free space transmission basic reference coupling channel model return packet frame max limit required "
    "allowable acceptable budget margin gain per each specific sigma exponent probability factor coefficient fading "
    "shadowing without excl excluding incl including old previous original before after mean both unit single one"
)
_OF_A_PATH_LOSS = words_in(
    "loss path link transmission basic mean predicted measured actual calculated computed simulated expected modelled "
    "modeled model survey surveyed terrain tool hata okumura longley rice itm itu radio outdoor"
)
LARGEST_FURTHER_LOSS_DB = 45  # a larger one may be a path loss under another name
_MOST_PARTS = 6  # of the losses whose sums are tried
_PER_LENGTH = re.compile(
    r"(?:/|\b(?:per|por|par|pro))\s*([1-9]\d{0,3})?\s*(km|m|ft|foot|feet|met[er]{2}s?)\b", re.IGNORECASE
)
_PER_END = re.compile(r"\b(each|per|both)\s+(end|side)s?\b", re.IGNORECASE)
_NOT_THE_THING = ENDS | words_in("loss per each number count qty length depth run 100")
_COUNT, _LENGTH, _RATE = (Column("factor", "", each) for each in (units.NUMBER, units.LENGTH, units.DECIBELS))


def recognise(entries: Sequence[Entry], vocabulary: Vocabulary, set_names: set[str]) -> None:
    _pass_over_totals(entries)
    for entry in entries:
        work.checkpoint()
        if entry.is_open and entry.sample and _PER_END.search(entry.text):
            _read_for_each_end(entry, vocabulary)
        elif entry.is_open and entry.sample and entry.heading.words & {"per", "each"}:
            _read_product(entry, entries, vocabulary)
    names = set_names | {entry.name for entry in entries}
    has_path = "path_loss" in names or any(e.name == "loss_db" and e.heading.words != {"loss"} for e in entries)
    if not has_path and "loss_db" in vocabulary.columns:
        has_path = _read_path_loss(entries, vocabulary)
    unknown = [entry for entry in entries if _may_be_a_further_loss(entry, vocabulary, has_path=has_path)]
    for entry in sorted(unknown, key=_is_total):
        work.checkpoint()
        _read_further_loss(entry, entries, vocabulary, has_eirp=bool(names & {"eirp_dbm", "erp_dbm"}))


def _losses(entries: Sequence[Entry]) -> list[Entry]:
    return [entry for entry in entries if entry.name in ("tx_loss_db", "rx_loss_db", "other_losses_db")]


def _read_as_loss(entry: Entry, vocabulary: Vocabulary) -> Source:
    ends = entry.heading.words & {"tx", "rx"}
    is_of_one_end = len(ends) == 1 and entry.heading.is_hardware_loss and f"{min(ends)}_loss_db" in vocabulary.columns
    column = vocabulary.columns[f"{min(ends)}_loss_db" if is_of_one_end else "other_losses_db"]
    entry.read_as(source := entry.source_for(Candidate(column)))
    return source


def _pass_over_totals(entries: Sequence[Entry]) -> None:
    """A total of feeder losses is a loss only where its parts are not given too."""
    feeders = [entry for entry in _losses(entries) if entry.heading.is_hardware_loss]
    parts = [entry.heading for entry in feeders if "total" not in entry.heading.words]
    for total in [entry for entry in feeders if "total" in entry.heading.words and not entry.is_renamed]:
        if any(
            total.heading.words & ENDS <= part.words and total.heading.direction == part.direction for part in parts
        ):
            total.leave_unused("it may be the sum of other columns")


def _thing(words: Words) -> Words:
    """What is counted or measured, with every kind of feeder alike."""
    return frozenset("cable" if word in _FEEDERS else word.removesuffix("s") for word in words - _NOT_THE_THING)


def _is_amount_for(rate: Entry, entry: Entry, *, is_length: bool) -> bool:
    own, thing = entry.heading, _thing(rate.heading.words) - {"100m", "100ft"} or {"cable"}
    has_the_unit = units.unit_spelled(own.unit or "", units.LENGTH) if is_length else own.unit is None
    is_same_thing = thing in (_thing(own.words), _thing(own.words) - {"wall"})
    is_same_end = rate.heading.words & ENDS <= own.words
    return bool(entry.is_open and entry is not rate and has_the_unit and is_same_thing and is_same_end)


def _read_product(rate: Entry, entries: Sequence[Entry], vocabulary: Vocabulary) -> None:
    """`Loss per wall` with `Walls`, or `Cable loss (dB/100 m)` with `Cable length (m)`."""
    words, per_length = rate.heading.words, _PER_LENGTH.search(rate.text)
    if not (rate.heading.has_decibels or "loss" in words) or words & vocabulary.computed_losses:
        return
    per_unit = per_length and units.unit_spelled(per_length[2].lower(), units.LENGTH)
    scale = 1 / (int(per_length[1] or 1) * per_unit.size) if per_length and per_unit else 1.0
    totals = [entry for entry in entries if entry is not rate and entry.heading.words & _LOSS_WORDS]
    for entry in [each for each in entries if _is_amount_for(rate, each, is_length=bool(per_length))]:
        work.checkpoint()
        own, ends = entry.heading, entry.heading.words & ENDS
        amount = Source(_LENGTH if per_length else _COUNT, entry.label, Rank.STRONG, entry.index, own.unit)
        amounts, rates = entry.numbers(amount), rate.numbers()
        if len(amounts) == len(rates) and any(_is_close(each.numbers(), amounts * rates * scale) for each in totals):
            entry.is_label = rate.is_label = True  # the sheet has their product too
        elif not any(
            _thing(e.heading.words) == _thing(own.words) and ends <= e.heading.words
            for e in totals
            if e.source and not e.source.factors
        ):
            entry.heading = own._replace(words=own.words - _NOT_THE_THING | ends | {"loss"}, unit=None)
            factors = amount, Source(_RATE, rate.label, Rank.STRONG, rate.index)
            entry.read_as(replace(_read_as_loss(entry, vocabulary), factors=factors, scale=scale))
            entry.reason = f"Multiplied by '{rate.label}'"
            rate.status, rate.reason = "read", f"Multiplied by '{entry.label}'"


def _is_close(own: Floats, other: Floats) -> bool:
    """As far as a tenth of a decibel shows."""
    return len(own) == len(other) and bool(own.any() and (abs(own - other) < 0.06).all())


def _read_for_each_end(entry: Entry, vocabulary: Vocabulary) -> None:
    """A gain of both ends is each one's, but a loss of both ends may be their sum."""
    heading, columns = entry.heading, vocabulary.columns
    words = heading.words - words_in("each per both ends sides antenna")
    is_feeder_loss = words - {"loss"} <= _HARDWARE and (heading.unit == "db" or "loss" in words)
    if words != {"gain"} and (not is_feeder_loss or "both" in heading.words):
        return
    sending, receiving = ("tx_loss_db", "rx_loss_db") if is_feeder_loss else ("tx_gain_dbi", "rx_gain_dbi")
    if sending in columns and not heading.direction:
        entry.read_as(entry.source_for(Candidate(columns[sending])))
        entry.twin, entry.reason = entry.source_for(Candidate(columns[receiving])), f"Also {receiving}"


def _read_path_loss(entries: Sequence[Entry], vocabulary: Vocabulary) -> bool:
    """In a sheet with no other, the one loss that is as large as a path's, unless it may be the greatest allowed."""
    allowed = _OF_A_PATH_LOSS if _losses(entries) else _OF_A_PATH_LOSS | {"total"}
    found = [
        entry
        for entry in entries
        if (entry.is_open or entry.name in ("loss_db", "own_total_loss_db")) and not entry.is_renamed
        if entry.heading.unit == "db" and "loss" in entry.heading.words and entry.heading.words <= allowed
        if entry.sample and (abs(entry.numbers()) > LARGEST_FURTHER_LOSS_DB).all()
    ]
    if len(found) == 1 and found[0].heading.words != {"loss"}:
        found[0].read_as(found[0].source_for(Candidate(vocabulary.columns["loss_db"])))
        return True
    return False


def _is_total(entry: Entry) -> bool:
    return bool(entry.heading.words & _TOTALS) or entry.heading.words == {"loss"}


def _says_loss(entry: Entry) -> bool:
    """In so many words, as an allowance, or by a known cause, as `Highwall diffraction` does."""
    words = entry.heading.words
    names_a_cause = words & _CAUSES or _ALLOWANCE.search(entry.text)
    return bool(words & _LOSS_WORDS or (names_a_cause and not words & _OTHER_DECIBELS))


def _may_be_a_further_loss(entry: Entry, vocabulary: Vocabulary, *, has_path: bool) -> bool:
    heading = entry.heading
    is_vague = heading.words == {"loss"} and has_path and entry.source and entry.source.rank != Rank.EXACT
    is_free = entry.is_open or is_vague or entry.name == "own_total_loss_db"
    is_loss = heading.unit == "db" and _says_loss(entry) and not {"tx", "rx"} <= heading.words
    if re.search(r"[/×*]|\d", entry.text.rpartition(GROUP_MARK)[2].lstrip("([0123456789.")):  # a rate or a multiple
        return False
    words = heading.words - {"path"} if "other" in heading.words else heading.words  # as an excess path loss is
    words -= {"margin"} if _ALLOWANCE.search(entry.text) else set()
    words -= {"shadowing"} if words & {"body", "airframe"} else set()
    is_plain = not words & (_NO_FURTHER_LOSSES | vocabulary.computed_losses)
    return bool(
        is_free and is_loss and is_plain and entry.sample and (abs(entry.numbers()) < LARGEST_FURTHER_LOSS_DB).all()
    )


def _read_further_loss(entry: Entry, entries: Sequence[Entry], vocabulary: Vocabulary, *, has_eirp: bool) -> None:
    """`Cabinet loss (dB)` is added like any other, unless it may be a sum or a variant of others, or in the EIRP."""
    ends, others = entry.heading.words & ENDS, _losses(entries)
    if _is_total(entry):
        may_be_a_sum = any(
            not ends or ends <= e.heading.words or (not e.heading.words & ENDS and e.heading.is_hardware_loss)
            for e in others
        )
    else:
        own = entry.numbers()
        parts = [
            numbers for other in others[:_MOST_PARTS] if len(numbers := other.numbers()) == len(own) and numbers.any()
        ]
        sums = (np.sum(some, axis=0) for count in range(2, len(parts) + 1) for some in combinations(parts, count))
        may_be_a_sum = any(_is_close(own, each) for each in sums)
    things = _thing(entry.heading.words) - _TOTALS - {"margin"}
    is_a_variant = any(
        things & _thing(e.heading.words) and ends == e.heading.words & ENDS for e in others if not e.is_renamed
    )
    if not may_be_a_sum and not is_a_variant and not (has_eirp and ends - {"rx"}):
        _read_as_loss(entry, vocabulary)
