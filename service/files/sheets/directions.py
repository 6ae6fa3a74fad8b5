"""Which columns describe each direction of a link, where headings name its ends (base and terminal, A and B) or say
UL and DL."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from service.files.sheets.entries import Entry
from service.files.sheets.sources import Source
from service.files.sheets.vocabulary import Candidate, Vocabulary
from service.files.sheets.words import DIRECTIONS, STATIONS

OPPOSITE = dict(zip(STATIONS, STATIONS[3:] + STATIONS[:3], strict=True))
_RADIATED = ("eirp_dbm", "erp_dbm")
_POWERS = ("tx_power_dbm", *_RADIATED)
_THRESHOLDS = ("sensitivity_dbm", "noise_figure_db", "noise_floor_dbm")
_ANTENNA = {"tx_gain_dbi": "rx_gain_dbi", "tx_loss_db": "rx_loss_db"}
_ANTENNA |= {receiving: sending for sending, receiving in _ANTENNA.items()}
_TRANSMITTING = (*_POWERS, "max_eirp_dbm", "tx_gain_dbi", "tx_loss_db", "tx_antennas")
_RECEIVING = (*_THRESHOLDS, "required_snr_db", "rx_gain_dbi", "rx_loss_db", "antennas")
_FORWARD, _BACK = 0, 1


def way_of(direction: str) -> int:
    """0 for the downlink or from A to B, and 1 for the way back."""
    return DIRECTIONS.index(direction) % 2


class View(NamedTuple):
    """The sources of one direction."""

    name: str
    sources: list[Source]
    is_usual: bool = True  # rows that name no direction are answered in this one


class Remark(NamedTuple):
    """A warning that holds for every row."""

    code: str
    message: str
    is_doubt: bool = False


class Orientation:
    """Gives `views`: one without a name, where nothing says which way the link runs; else one or two with names."""

    def __init__(self, entries: Sequence[Entry], vocabulary: Vocabulary, set_names: set[str], *, rows_choose: bool):
        self._vocabulary, self._set_names = vocabulary, set_names
        self.remarks: list[Remark] = []  # for the rows that name no direction
        has_gains = "tx_gain_dbi" in vocabulary.columns
        self._gains = [e for e in entries if has_gains and e.status == "carried" and e.heading.is_station_gain]
        self._gains = [entry for entry in self._gains if entry.has_numbers]
        self._read = [entry for entry in entries if entry.source]
        self._ends = self._two_ends()
        self._gains = [entry for entry in self._gains if entry.heading.station in self._ends]
        ways = self._ways_described() if has_gains else []
        usual = [way for way in ways if self._is_whole(self._sources(way, ways))] or ways[:1]
        if not usual and self._gains and (rows_choose or self._is_symmetric()):
            has_limit = any(entry.name == "max_eirp_dbm" for entry in self._read)  # which either end may break
            usual = [_FORWARD, _BACK] if has_limit and self._is_symmetric() else [_FORWARD]
            self.remarks += [self._assumed_forward()] * (len(usual) == 1)
        if usual:
            # Where only the EIRP limit asks for both directions, ends with the same antennas cannot differ.
            if len(usual) == 2 and (
                ways or len({tuple(entry.sample) for entry in self._gains}) > 1 or len(self._gains) == 1
            ):
                self._check_shared()
            self.views = self._views(usual, [_FORWARD, _BACK] if rows_choose else usual)
        else:
            self.views = [View("", [entry.source for entry in self._read if entry.source])]

    def _views(self, usual: list[int], answered: list[int]) -> list[View]:
        found = {way: self._sources(way, answered) for way in answered}
        for entry in [*self._read, *self._gains]:
            if source := next((found[way][entry] for way in [*usual, *answered] if entry in found[way]), None):
                entry.read_as(source)
            else:
                reason = (
                    f"it belongs to the link in the other direction ({self._name(1 - usual[0])}), which is incomplete"
                )
                entry.leave_unused(reason, advice="That needs its own transmit power and sensitivity.")
        return [View(self._name(way), list(found[way].values()), way in usual) for way in answered]

    def _two_ends(self) -> tuple[str, ...]:
        """The sender of the downlink first."""
        radios = [entry for entry in self._read if entry.name in (*_POWERS, *_THRESHOLDS)]
        antennas = [entry for entry in self._read if entry.name in _ANTENNA]
        named = [station for entry in (*radios, *self._gains, *antennas) if (station := entry.heading.station)]
        if not named:
            return ("base", "terminal")
        first, other = named[0], next((station for station in named if station != named[0]), None)
        # A and B may be other names for a base and a terminal. Two gains, as of Local and Remote, show otherwise.
        is_other_end = not {first, other} & {"near", "far"} or {e.heading.station for e in self._gains} == set(named)
        second = other if other and is_other_end and OPPOSITE[first] not in named else OPPOSITE[first]
        return tuple(sorted((first, second), key=STATIONS.index))

    def _name(self, way: int) -> str:
        said = {entry.heading.direction for entry in self._read} - {None}
        is_a_and_b = said & set(DIRECTIONS[2:]) if said else {"near", "far"} & set(self._ends)
        return DIRECTIONS[way + 2 * bool(is_a_and_b)]

    def _way_by_end(self, entry: Entry) -> int | None:
        """The direction in which a station's transmitter or receiver works."""
        if entry.heading.station not in self._ends or entry.name not in (*_TRANSMITTING, *_RECEIVING):
            return None
        place = self._ends.index(entry.heading.station)
        return place if entry.name in _TRANSMITTING else 1 - place

    def _ways_described(self) -> list[int]:
        ways = {way_of(entry.heading.direction) for entry in self._read if entry.heading.direction}
        for names in (_POWERS, _THRESHOLDS):
            ways |= {way for e in self._read if e.name in names and (way := self._way_by_end(e)) is not None}
        by_power = [self._way_by_end(entry) for entry in self._read if entry.name in _POWERS]
        return sorted(ways, key=lambda way: (way not in by_power, way))

    def _is_whole(self, sources: dict[Entry, Source]) -> bool:
        names = self._set_names | {source.name for source in sources.values()}
        return bool(names.intersection(_POWERS) and names.intersection(_THRESHOLDS))

    def _is_symmetric(self) -> bool:
        """The margin is the same either way, unless some gain is said to transmit or receive."""
        return not any(entry.name in (*_RADIATED, "tx_gain_dbi", "rx_gain_dbi") for entry in self._read)

    def _assumed_forward(self) -> Remark:
        sender = {"near": "A", "air": "the satellite or aircraft"}.get(self._ends[0], "the base")
        matters = not self._is_symmetric()
        advice = (
            "Give the direction, or name the end in the power's heading."
            if matters
            else "Only the EIRP depends on that."
        )
        message = f"No heading says which end transmits, so {sender} was taken to. {advice}"
        return Remark("direction_assumed", message, matters)

    def _sources(self, way: int, answered: Sequence[int]) -> dict[Entry, Source]:
        columns, found, opposed = self._vocabulary.columns, {}, []
        for entry in [*self._read, *self._gains]:
            heading, source = entry.heading, entry.source
            if heading.direction and way_of(heading.direction) != way and not self._is_shared(entry):
                continue
            end = "" if heading.station not in self._ends else "tx" if heading.station == self._ends[way] else "rx"
            if source is None:
                found[entry] = entry.source_for(Candidate(columns[f"{end}_gain_dbi"]))
            elif self._way_by_end(entry) == 1 - way and (len(answered) == 2 or not entry.is_renamed):
                opposed.append((entry, source))
            elif end and entry.name == "other_losses_db" and heading.is_hardware_loss and not entry.is_renamed:
                found[entry] = replace(source, column=columns[f"{end}_loss_db"])
            else:
                found[entry] = source
        # An antenna that is given only as transmitting also receives, where a sheet has both directions.
        names = {source.name for source in found.values()}
        for entry, source in opposed if len(answered) == 2 else ():
            if (twin := _ANTENNA.get(source.name)) and twin not in names:
                found[entry] = replace(source, column=columns[twin])
        return found

    def _is_shared(self, entry: Entry) -> bool:
        """A group heading has no marked end, so what follows it and holds both ways is not taken for its own."""
        heading = entry.heading
        is_of_one_way = heading.is_hardware_loss or heading.words & {"interference", "noise", "desense", "tx", "rx"}
        is_of_the_path = (
            not is_of_one_way
            if entry.name == "other_losses_db"
            else entry.name not in (*_TRANSMITTING, *_RECEIVING, "")
        )
        twins = [e for e in self._read if e.name == entry.name and e.heading.direction != heading.direction]
        has_twin = any(e.heading.words == heading.words or entry.name != "other_losses_db" for e in twins)
        return heading.group is not None and is_of_the_path and not has_twin

    def _check_shared(self) -> None:
        """What names no end and no direction is taken both ways, which cannot be right for all of it."""
        shared = [e for e in self._read if not e.heading.direction and e.heading.station not in self._ends]
        names = {*_POWERS, "antennas", "combiner", "tx_antennas"} if not {"near", "far"} & set(self._ends) else set()
        if any(entry.name in _RADIATED for entry in self._read):
            names |= {"rx_gain_dbi"}
        if labels := [f"'{entry.label}'" for entry in shared if entry.name in names]:
            message = (
                f"Both directions were given {' and '.join(labels)}, since no end or direction is named there. "
                "Give one for each, or accept direction_assumed."
            )
            self.remarks.append(Remark("direction_assumed", message, is_doubt=True))
