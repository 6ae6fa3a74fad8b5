"""Which sources describe each direction of a link, where headings name its ends (base and terminal, A and B) or say
UL and DL."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from service.files.headings.match import Fit, Vocabulary
from service.files.headings.sources import Source
from service.files.headings.words import DIRECTIONS, OPPOSITE, STATIONS
from service.requests.findings import NO_EFFECT, Finding

_RADIATED = {"eirp_dbm", "erp_dbm"}
_POWERS = {"tx_power_dbm", *_RADIATED}
_THRESHOLDS = {"sensitivity_dbm", "noise_figure_db", "noise_floor_dbm"}
_TRANSMITTING = {*_POWERS, "max_eirp_dbm", "tx_antennas"}
_RECEIVING = {*_THRESHOLDS, "required_snr_db", "antennas", "own_level_dbm", "own_margin_db"}
# An antenna and its feeder serve both ways. Each is listed as its end transmits, as it receives, and for either.
_ANTENNAS = (
    ("tx_gain_dbi", "rx_gain_dbi", "antenna_gain_dbi"),
    ("tx_loss_db", "rx_loss_db", "feeder_loss_db"),
    ("tx_dish_diameter_m", "rx_dish_diameter_m", "dish_diameter_m"),
)
_ANTENNA_OF = {name: names for names in _ANTENNAS for name in names}
_FORWARD, _BACK = 0, 1


def way_of(direction: str) -> int:
    """0 for the downlink or from A to B, and 1 for the way back."""
    return DIRECTIONS.index(direction) % 2


class View(NamedTuple):
    """The sources of one direction. It has no name where nothing says which way the link runs."""

    name: str
    sources: list[Source]
    is_usual: bool = True  # rows that name no direction are answered in this one


class Directions:
    """Gives one or two `views`, and `findings` for the rows that name no direction."""

    def __init__(self, sources: Sequence[Source], vocabulary: Vocabulary, *, rows_choose: bool) -> None:
        self._sources, self._columns = sources, vocabulary.columns
        self.views, self.findings = [View("", list(sources))], list[Finding]()
        if "rx_gain_dbi" not in vocabulary.columns:
            return
        self._ends, names = self._two_ends(), {source.name for source in sources}
        of_either = "antenna_gain_dbi" if names.intersection(_ANTENNAS[0]) else "dish_diameter_m"
        gains = [each for each in sources if each.name == of_either and each.heading.station]
        described = self._ways_described()
        usual = [way for way in described if _is_whole(self._of_way(way))] or described[:1]
        # The margin is the same either way, unless a gain is said to transmit or receive, or is within an EIRP.
        is_symmetric = not names & {"tx_gain_dbi", "rx_gain_dbi"} and ("tx_power_dbm" in names or not names & _RADIATED)
        if not usual and gains and is_symmetric and "max_eirp_dbm" in names:  # which either end may break
            usual = [_FORWARD, _BACK]
        elif not usual and gains:
            self.findings.append(self._assumed_forward(matters=not is_symmetric))
        if len(usual) == 2 and described:
            self.findings += self._taken_both_ways()
        is_named, usual = bool(usual or gains), usual or [_FORWARD]
        answered = [_FORWARD, _BACK] if rows_choose and is_named else usual
        self.views = [View(self.name_of(way) if is_named else "", self._of_way(way), way in usual) for way in answered]

    def name_of(self, way: int) -> str:
        said = {source.heading.direction for source in self._sources} - {None}
        is_a_and_b = said & set(DIRECTIONS[2:]) if said else {"near", "far"} & set(self._ends)
        return DIRECTIONS[2 + way if is_a_and_b else way]

    def _two_ends(self) -> tuple[str, ...]:
        """The sender of the downlink first."""
        radios, antennas = (
            [each.heading.station for each in self._sources if each.name in names and each.heading.station]
            for names in (_POWERS | _THRESHOLDS, _ANTENNA_OF)
        )
        if not (named := radios + antennas):
            return ("base", "terminal")
        first, other = named[0], next((station for station in named if station != named[0]), None)
        # A and B may be other names for a base and a terminal. Two antennas, as of Local and Remote, show otherwise.
        is_other_end = not {first, other} & {"near", "far"} or set(antennas) == set(named)
        second = other if other and is_other_end and OPPOSITE[first] not in named else OPPOSITE[first]
        return tuple(sorted((first, second), key=STATIONS.index))

    def _way_by_end(self, source: Source) -> int | None:
        """The direction in which a station's transmitter or receiver works."""
        if source.heading.station not in self._ends or source.name not in _TRANSMITTING | _RECEIVING:
            return None
        place = self._ends.index(source.heading.station)
        return place if source.name in _TRANSMITTING else 1 - place

    def _ways_described(self) -> list[int]:
        """That of a transmitter first."""
        radios = [source for source in self._sources if source.name in _POWERS | _THRESHOLDS]
        ways = {way_of(source.heading.direction) for source in self._sources if source.heading.direction}
        ways |= {way for source in radios if (way := self._way_by_end(source)) is not None}
        by_power = [self._way_by_end(source) for source in radios if source.name in _POWERS]
        return sorted(ways, key=lambda way: (way not in by_power, way))

    def _of_way(self, way: int) -> list[Source]:
        found, turned = list[Source](), list[Source]()
        for source in self._sources:
            direction, station = source.heading.direction, source.heading.station
            is_of_other_way = direction and way_of(direction) != way and not self._is_shared(source)
            if is_of_other_way or self._way_by_end(source) == 1 - way:
                continue
            if source.name not in _ANTENNA_OF:
                found.append(source)
                continue
            *of_ends, of_either = _ANTENNA_OF[source.name]
            if station in self._ends:
                name = of_ends[station != self._ends[way]]
                (found if source.name in (name, of_either) else turned).append(self._as(name, source))
            elif source.name != of_either:
                found.append(source)
            elif not station:
                found += [replace(self._as(name, source), fit=Fit.AMBIGUOUS) for name in of_ends]
            elif of_either == "feeder_loss_db":
                found.append(self._as("other_losses_db", source))
        # An antenna that is given only as transmitting also receives, and the other way round.
        return found + [source for source in turned if source.name not in {each.name for each in found}]

    def _as(self, name: str, source: Source) -> Source:
        return replace(source, column=self._columns[name])

    def _is_shared(self, source: Source) -> bool:
        """A group heading has no marked end, so what follows it and holds both ways is not taken for its own."""
        heading, is_loss = source.heading, source.name == "other_losses_db"
        is_of_one_way = heading.is_of_hardware or heading.words & {"interference", "noise", "desense", "tx", "rx"}
        is_of_the_path = (
            not is_of_one_way if is_loss else source.name not in {*_TRANSMITTING, *_RECEIVING, *_ANTENNA_OF}
        )
        twins = [
            each.heading
            for each in self._sources
            if each.name == source.name and each.heading.direction != heading.direction
        ]
        has_twin = any(not is_loss or twin.words == heading.words for twin in twins)
        return (heading.group is not None or source.name == "distance_m") and is_of_the_path and not has_twin

    def _assumed_forward(self, *, matters: bool) -> Finding:
        sender = {"near": "A", "air": "the satellite or aircraft"}.get(self._ends[0], "the base")
        text = f"No heading says which end transmits, so {sender} was taken to."
        if matters:
            return Finding("direction_assumed", f"{text} Give the direction, or name the end in the power's heading.")
        return Finding("direction_assumed", f"{text} Only the EIRP depends on that.", **NO_EFFECT)

    def _taken_both_ways(self) -> list[Finding]:
        """What names no end and no direction is taken both ways, which cannot be right for all of it."""
        names = set() if {"near", "far"} & set(self._ends) else {*_POWERS, "antennas", "combiner", "tx_antennas"}
        names |= {"rx_gain_dbi"} if any(source.name in _RADIATED for source in self._sources) else set()
        labels = [
            f"'{each.label}'"
            for each in self._sources
            if each.name in names
            and each.index is not None
            and not each.heading.direction
            and each.heading.station not in self._ends
        ]
        text = (
            f"Both directions were given {' and '.join(labels)}, since no end or direction is named there. "
            "Give one for each."
        )
        return [Finding("direction_assumed", text)] if labels else []


def _is_whole(sources: list[Source]) -> bool:
    names = {source.name for source in sources}
    return bool(names & _POWERS and names & _THRESHOLDS)
