"""Headings with words of the planner's own: ends such as Ship and Shore, and inputs that no other heading gives."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from service.files.sheets import words as lists
from service.files.sheets.columns import Column
from service.files.sheets.directions import OPPOSITE
from service.files.sheets.entries import Entry
from service.files.sheets.headings import Words, spelled, words_in
from service.files.sheets.vocabulary import ENDS, Candidate, Vocabulary
from service.files.tables import units

_SITE = re.compile(r"\s*site\s+", re.IGNORECASE)
# With one of these, a heading is of a sum, a limit, an alternative or a result.
_QUALIFIERS = words_in(
    "total net effective system combined link max required limit mean diversity array beamforming element mimo per "
    "old new previous alternative option spare backup realised realized supply dc standby idle reflected reverse "
    "band low high vertical horizontal sidelobe backlobe",
    *(lists.OWN_RESULTS, lists.CLERICAL, lists.LABELS, lists.RADIO_QUANTITIES, lists.HARDWARE_LOSSES),
)


class _Input(NamedTuple):
    name: str
    cores: str  # phrases, of which a heading must hold one
    rivals: tuple[str, ...] = ()  # with one of these the sheet does without it
    allowed: str = ""  # qualifiers that it may have
    least: float = -math.inf  # of its numbers, in the heading's unit
    most: float = math.inf


_POWERS = ("eirp_dbm", "erp_dbm", "tx_power_dbm")
_INPUTS = (
    _Input("eirp_dbm", "eirp", _POWERS),
    _Input("erp_dbm", "erp", _POWERS),
    _Input("sensitivity_dbm", "sensitivity|threshold|mds", ("noise_figure_db",), "required"),
    _Input("sensitivity_dbm", "required", ("noise_figure_db",), "power received rssi rsl", most=-40),
    _Input("tx_power_dbm", "power|output|tx", _POWERS, "max pa", least=-40),
    _Input("tx_power_dbm", "power?", _POWERS, least=0),  # by its unit alone, when nothing else can be it
    _Input("noise_figure_db", "nf", ("sensitivity_dbm",), "system"),
    _Input("required_snr_db", "snr required|threshold|limit", ("sensitivity_dbm",)),
    _Input("bandwidth_hz", "bandwidth", ("sensitivity_dbm",), "effective noise"),
    _Input("frequency_mhz", "frequency", ("loss_db",)),
    _Input("distance_m", "distance|range", ("loss_db", "rx_latitude_deg"), "link"),
    _Input("shadowing_sigma_db", "sigma shadowing"),
    _Input("target_margin_db", "margin required", allowed="link system total"),
)


def name_the_ends(entries: Sequence[Entry], vocabulary: Vocabulary) -> None:
    """Gives such headings the words for an end, before they are read."""
    radios = [entry for entry in entries if entry.is_open and entry.sample and entry.heading.has_radio_unit]
    if {entry.heading.station for entry in radios} == {"terminal", None}:  # beside a terminal, a site is the base
        for entry in [entry for entry in radios if not entry.heading.station and _SITE.match(entry.text)]:
            entry.heading = vocabulary.heading(_SITE.sub("Base ", entry.text))
    gains = [entry for entry in radios if entry.heading.unit in ("dbi", "dbd")]
    names = [entry.heading.words - {"gain", "antenna"} for entry in gains]
    if not 0 < len(gains) < 3 or any("gain" in entry.name for entry in entries):
        return
    is_one_antenna = len(gains) == 2 and names[0] == names[1] and gains[0].heading.unit != gains[1].heading.unit
    if is_one_antenna or not all(_is_plain_gain(entry, vocabulary) for entry in gains):
        return
    ends = [name & ENDS for name in names]
    if len(ends) == 2 and not any(ends):  # a link has two antennas, and which is which leaves its margin as it is
        ends = [frozenset({"near"}), frozenset({"far"})]
    elif len(ends) == 2 and not all(ends) and all(names):
        known = gains[0 if ends[0] else 1].heading
        other = OPPOSITE.get(known.station or "", "rx" if "tx" in known.words else "tx")
        ends = [each or frozenset({other}) for each in ends]
    if not all(ends) or (len(ends) == 2 and ends[0] == ends[1]):
        return
    for gain, name, end in zip(gains, names, ends, strict=True):
        is_own_name = name and not name & ENDS and names.count(name) == 1
        for entry in [each for each in radios if is_own_name and name <= each.heading.words and each not in gains]:
            _reword(entry, entry.heading.words - name | (frozenset() if entry.heading.station else end), vocabulary)
        if not gain.heading.candidates:
            _reword(gain, end | {"gain"}, vocabulary)


def _is_plain_gain(entry: Entry, vocabulary: Vocabulary) -> bool:
    """It is no sum or alternative, nor that of one band or direction, nor a column's name that was misspelt."""
    heading = entry.heading
    is_special = (heading.words - {"gain"}) & _QUALIFIERS or any(word[0].isdigit() for word in heading.words)
    is_unclear = heading.direction or vocabulary.name_resembling(entry.text, cutoff=0.85)
    return bool(heading.candidates or heading.is_station_gain or not (is_special or is_unclear))


def _reword(entry: Entry, words: Words, vocabulary: Vocabulary) -> None:
    direction = entry.heading.direction
    entry.heading = vocabulary.with_words(entry.heading, words | {direction} if direction else words)


def find_inputs(entries: Sequence[Entry], vocabulary: Vocabulary, set_names: set[str]) -> None:
    """Where the sheet has no other, the one heading with an input's words and unit is read, though it says more."""
    for wanted in _INPUTS:
        column = vocabulary.columns.get(wanted.name)
        if column and not {wanted.name, *wanted.rivals} & {*set_names, *(entry.name for entry in entries)}:
            found = [entry for entry in entries if entry.is_open and _could_be(entry, wanted, column)]
            if len(found) == 1:
                found[0].read_as(found[0].source_for(Candidate(column)))


def _could_be(entry: Entry, wanted: _Input, column: Column) -> bool:
    words, blockers = entry.heading.words, _QUALIFIERS - words_in(wanted.allowed)
    if wanted.name == "tx_power_dbm":
        blockers |= {"rx", "signal", "input"}
    has_the_words = any(core <= words and not (words - core) & blockers for core, _ in spelled(wanted.cores))
    if not (entry.sample and has_the_words and units.unit_spelled(entry.heading.unit or "", column.quantity or ())):
        return False
    return not ((entry.numbers() < wanted.least) | (entry.numbers() > wanted.most)).any()
