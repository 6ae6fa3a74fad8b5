"""Ends that go by names of the planner's own, such as Ship and Shore, and the essentials under such names."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from service.files.sheets import words as lists
from service.files.sheets.directions import OPPOSITE
from service.files.sheets.entries import Entry
from service.files.sheets.headings import Words, words_in
from service.files.sheets.vocabulary import ENDS, Candidate, Vocabulary
from service.files.tables import units

_SITE = re.compile(r"\s*site\s+", re.IGNORECASE)
# With one of these, a heading is of a sum, a limit, an alternative or a result.
_QUALIFIERS = words_in(
    "total net effective system combined link max required limit mean diversity array beamforming element mimo per "
    "old new previous alternative option spare backup realised realized supply dc standby idle reflected reverse",
    *(lists.OWN_RESULTS, lists.CLERICAL, lists.LABELS, lists.RADIO_QUANTITIES, lists.HARDWARE_LOSSES),
)


class _Essential(NamedTuple):
    name: str
    cores: Words  # a heading needs one of these
    allowed: Words  # and may have these, though they are qualifiers
    rivals: tuple[str, ...] = ()


_ESSENTIALS = (
    _Essential("eirp_dbm", words_in("eirp"), words_in(""), ("tx_power_dbm", "erp_dbm")),
    _Essential("tx_power_dbm", words_in("power output tx"), words_in("max"), ("eirp_dbm", "erp_dbm")),
    _Essential("sensitivity_dbm", words_in("sensitivity threshold"), words_in("required"), ("noise_figure_db",)),
    _Essential("bandwidth_hz", words_in("bandwidth"), words_in("effective"), ("sensitivity_dbm",)),
    _Essential("frequency_mhz", words_in("frequency"), words_in(""), ("loss_db",)),
    _Essential("distance_m", words_in("distance"), words_in("link"), ("loss_db", "rx_latitude_deg")),
)


def name_the_ends(entries: Sequence[Entry], vocabulary: Vocabulary) -> None:
    """Gives such headings the words for an end, before they are read."""
    radios = [entry for entry in entries if entry.is_open and entry.sample and entry.heading.has_radio_unit]
    if {entry.heading.station for entry in radios} == {"terminal", None}:  # beside a terminal, a site is the base
        for entry in [entry for entry in radios if not entry.heading.station and _SITE.match(entry.text)]:
            entry.heading = vocabulary.heading(_SITE.sub("Base ", entry.text))
    gains = [e for e in radios if e.heading.words & {"gain", "antenna"} and e.heading.unit in ("dbi", "dbd")]
    names = [entry.heading.words - {"gain", "antenna"} for entry in gains if not entry.heading.words & ENDS]
    ends = {entry.heading.station or min(entry.heading.words & ENDS) for entry in gains if entry.heading.words & ENDS}
    if any(len(name) != 1 or name & _QUALIFIERS for name in names) or any("gain" in entry.name for entry in entries):
        return
    # Two unknown names may be alternatives, as Omni and Yagi are, unless one of them has the power too.
    senders = [name for name in names if any(name | {"power"} <= entry.heading.words for entry in radios)]
    if len(names) == len(ends) == 1:
        _rewrite(radios, {min(names[0]): OPPOSITE.get(min(ends), "rx" if ends == {"tx"} else "tx")}, vocabulary)
    elif len(names) == len(set(names)) == 2 and senders and not ends:
        _rewrite(radios, {min(names[0]): "near", min(names[1]): "far"}, vocabulary)


def _rewrite(entries: Sequence[Entry], ends: dict[str, str], vocabulary: Vocabulary) -> None:
    for entry in entries:
        if entry.heading.words & ends.keys() and not entry.heading.words & set(lists.STATIONS):
            words = {ends.get(word, word) for word in entry.heading.words} | {entry.heading.direction}
            entry.heading = vocabulary.with_words(entry.heading, frozenset(filter(None, words)))


def find_essentials(entries: Sequence[Entry], vocabulary: Vocabulary, set_names: set[str]) -> None:
    """Where no row has an answer without it, the one heading with its word and unit is read, though it says more."""
    for name, cores, allowed, rivals in _ESSENTIALS:
        column = vocabulary.columns.get(name)
        if not column or {name, *rivals} & {*set_names, *(entry.name for entry in entries)}:
            continue
        found = [
            entry
            for entry in entries
            if entry.is_open and entry.sample and entry.heading.words & cores
            if units.unit_spelled(entry.heading.unit or "", column.quantity or ())
            if not (entry.heading.words - cores - allowed) & _QUALIFIERS
            if "power" not in cores or not entry.heading.words & {"rx", "signal", "input"}
        ]
        if len(found) == 1:
            found[0].read_as(found[0].source_for(Candidate(column)))
