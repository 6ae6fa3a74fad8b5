"""The columns of one kind of sheet, and which of them a heading may stand for."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, lru_cache
from typing import NamedTuple

from service.files.sheets import words as lists
from service.files.sheets.columns import Column
from service.files.sheets.headings import Lexicon, Words, spelled, words_in
from service.files.sheets.sources import HEMISPHERE
from service.files.tables import units
from service.files.tables.reader import name_key
from service.problems import nearest

GROUP_MARK = ": "  # between a group's heading and a column's own

_LONGEST = 100  # characters; anything longer is a sentence
_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]?")
_DECIBEL = re.compile(r"dB|дБ|分贝|分貝|デシベル")
_VALUE = re.compile(r"[-+−.,]*\d[\d.,]*\s*\S*")
_NUMBERING = re.compile(
    r"(^|(?<=: ))([(\[]\d{1,2}[a-z]?[)\]]|\d{1,2}(\.\d{1,2})?[.)]|\(?[a-z]\))\s+(?=[^\W\d])|\s=\s.*$"
)
_CONDITION = r"(mcs|sf|dr) ?\d+|\d+ ?-?qam|[bq]psk|\d+ ?db sinad|[\d.]+ ?[kmg]?(bps|bit/s)"
_CONDITIONS = re.compile(
    rf"[(\[][^)\]]*\b({_CONDITION}|ber|per|bler)\b[^)\]]*[)\]]|@[^(\[]*|\b({_CONDITION})\b", re.IGNORECASE
)
_NO_UNIT = ("", "-", "0-1", "unitless", "dimensionless", "y/n", "yes/no")

_HARDWARE, _SELF_EVIDENT = words_in(lists.HARDWARE_LOSSES), words_in(lists.LOSSES_BY_THEMSELVES)
_UNNAMED, _MARGINS = words_in(lists.UNNAMED_LOSSES), words_in(lists.MARGINS_THAT_ARE_LOSSES)
_CAUSES = _HARDWARE | _SELF_EVIDENT | _UNNAMED | words_in(lists.PATH_LOSSES)
_DIRECTIONS, _PARTS = frozenset(lists.DIRECTIONS), words_in(lists.BUDGET_PARTS)
ENDS = frozenset({"tx", "rx", *lists.STATIONS})
_RESULTS = words_in(lists.OWN_RESULTS)
_LABELS = _RESULTS | words_in(lists.LABELS, lists.CLERICAL, lists.NO_INPUTS)
_OTHER_WORDS = words_in(lists.RADIO_QUANTITIES).union(
    _PARTS, *(words for words, _ in spelled(lists.OWN_RESULT_PHRASES))
)


def _only_the_unit(condition: re.Match[str]) -> str:
    return "".join(f" ({unit})" for unit in re.findall(r"(?i)\bdBm\b|\b(?:dB)?[uµμ]V\b", condition[0])[:1])


class Candidate(NamedTuple):
    column: Column
    is_weak: bool = False  # the words have other meanings too


class Heading(NamedTuple):
    words: Words = frozenset()  # without any direction
    unit: str | None = None  # as spelled, known or not
    candidates: tuple[Candidate, ...] = ()
    is_exact: bool = False  # it is its column's own name
    has_radio_unit: bool = False
    has_decibels: bool = False
    direction: str | None = None
    group: Words | None = None  # the words of the group's heading, if it has one

    @property
    def station(self) -> str | None:
        stations = [word for word in lists.STATIONS if word in self.words]
        return stations[0] if len(stations) == 1 else None

    @property
    def is_station_gain(self) -> bool:
        """Of an antenna that is not said to transmit or receive."""
        return self.station is not None and self.words - {"antenna", "max"} == {"gain", self.station}

    @property
    def is_hardware_loss(self) -> bool:
        causes = self.words - ENDS - {"loss", "antenna", "total", "system"}
        return causes - ({"transmission"} if "line" in causes else set()) <= _HARDWARE

    @property
    def case(self) -> Words:
        """The words of its group, if that may be one of several alternatives, such as Indoor and In car."""
        return (self.group or frozenset()) - _PARTS - ENDS - _DIRECTIONS


class Vocabulary:
    """`essentials` are the columns without which no row has an answer, each with those that may stand in for it.

    Losses are read if there is a column `other_losses_db`, but for those with a cause among the `computed_losses`.
    `synonyms` adds to those that all kinds share, and the words in `clerical` make a column harmless. `column_for` may
    make a column of a heading's words and unit, where they fit no phrase.
    """

    def __init__(
        self,
        columns: Iterable[Column],
        essentials: Mapping[str, tuple[str, ...]],
        *,
        synonyms: Mapping[str, str] | None = None,
        computed_losses: str = "",
        clerical: str = "",
        column_for: Callable[[Words, str | None], Column | None] = lambda words, unit: None,
    ) -> None:
        self._all, self._column_for = list(columns), column_for
        self.columns = {column.name: column for column in self._all if not column.is_compared}
        self.essentials, self._synonyms = essentials, synonyms or {}
        self.computed_losses, self.clerical = (
            words_in(computed_losses),
            words_in(clerical, lists.CLERICAL, lists.LABELS),
        )
        self._by_key = {name_key(name): column for name, column in self.columns.items()}
        self._remembered = lru_cache(maxsize=4096)(self._read)

    @cached_property
    def _phrases(self) -> dict[Words, list[Candidate]]:
        found: dict[Words, list[Candidate]] = defaultdict(list)
        for column in self._all:
            for words, is_weak in spelled(column.phrases):
                found[words].append(Candidate(column, is_weak))
        return dict(found)

    @cached_property
    def _lexicon(self) -> Lexicon:
        return Lexicon(_OTHER_WORDS.union(_CAUSES, *self._phrases), _LABELS, self._synonyms)

    def heading(self, text: str) -> Heading:
        text = text.strip()
        if len(text) > _LONGEST:
            has_decibels = bool(_DECIBEL.search(text))
            return Heading(has_radio_unit=has_decibels, has_decibels=has_decibels)
        return Heading() if _VALUE.fullmatch(text) else self._remembered(text)

    def missing(self, names: Iterable[str]) -> list[str]:
        """The essential columns that these leave without a value."""
        given = set(names)
        return [name for name, others in self.essentials.items() if not given & {name, *others}]

    def stated_unit(self, text: str) -> str | None:
        """Also where the rest of the heading means nothing, and the unit may be in any language."""
        brackets = _BRACKETS.findall(text)
        return self.heading(text).unit or (brackets[-1].strip().lower() if brackets else None)

    def name_resembling(self, text: str, cutoff: float = 0.76) -> str | None:
        key = nearest(name_key(text), self._by_key, cutoff)
        return self._by_key[key].name if key else None

    def _read(self, text: str) -> Heading:
        heading = self._as_written(text)
        if heading.words & {"latitude", "longitude"} and HEMISPHERE.search(text):
            return self._as_written(HEMISPHERE.sub("", text))._replace(is_exact=False)
        if heading.candidates:
            return heading
        # Perhaps it is numbered, as in 3GPP's tables, or says at which rate or error ratio a threshold holds.
        plain = _NUMBERING.sub("", text)
        if (
            heading.words & {"sensitivity", "threshold", "snr"}
            and (bare := _CONDITIONS.sub(_only_the_unit, plain)) != plain
        ):
            found = self._as_written(bare)
            candidates = tuple(each._replace(is_weak=True) for each in found.candidates)
            return found._replace(candidates=candidates, is_exact=False) if candidates else heading
        return self._as_written(plain)._replace(is_exact=False) if plain != text else heading

    def _as_written(self, text: str) -> Heading:
        words, unit = self._parsed(text)
        spellings = set((unit or "").split())
        has_decibels = bool(_DECIBEL.search(text)) or any(each.startswith("db") for each in spellings)
        has_radio_unit = has_decibels or bool(spellings & units.RADIO_SPELLINGS and not words & self.clerical)
        heading = Heading(words, unit, has_radio_unit=has_radio_unit, has_decibels=has_decibels)
        exact = self._by_key.get(name_key(text))
        if exact and (not exact.is_exact_only or text == exact.name):
            unit = unit if units.unit_spelled(unit or "", exact.quantity or ()) else None
            return heading._replace(unit=unit, candidates=(Candidate(exact),), is_exact=True)
        group, _, own = text.rpartition(GROUP_MARK)
        return self._in_group(heading, self._parsed(group)[0], own) if group else self.with_words(heading, words)

    def with_words(self, heading: Heading, words: Words) -> Heading:
        if heading.has_decibels:
            words = words_in(*[lists.SYMBOLS.get(word, word) for word in words])
        direction = min(words & _DIRECTIONS) if len(words & _DIRECTIONS) == 1 else None
        words = words - {direction}
        if heading.unit in ("dbi", "dbd") and words & ENDS and words <= ENDS | {"antenna"}:
            words |= {"gain"}
        if "longitude" in words and units.unit_spelled(heading.unit or "", units.LENGTH):  # Spanish has one word
            words = words - {"longitude"} | {"length"}
        if heading.unit == "dbm" and words in ({"s"}, {"required"}):
            words = frozenset({"threshold"})
        if heading.unit == "percent" and words == {"required"}:
            words |= {"availability"}
        return heading._replace(words=words, direction=direction, candidates=self._candidates(words, heading.unit))

    def _in_group(self, whole: Heading, group: Words, own_text: str) -> Heading:
        """With all the group's words if they fit; or else with its end and direction; or else alone."""
        own, whole = self.heading(own_text), whole._replace(group=group)
        if group & _RESULTS and all(each.is_weak for each in own.candidates):
            return own if "required" in own.words else whole
        if own.direction:
            group -= _DIRECTIONS
        if own.words & {"tx", "rx"}:
            group -= {"tx", "rx"}
        if own.station:
            group -= set(lists.STATIONS)
        own_words = own.words | {own.direction} if own.direction else own.words
        context = group & (ENDS | _DIRECTIONS) if group - ENDS - _DIRECTIONS <= _PARTS else group & _DIRECTIONS
        for added in (group, context):
            heading = self.with_words(whole, own_words | added)
            is_as_good = any(not each.column.is_compared for each in heading.candidates) or not own.candidates
            if added - _DIRECTIONS and is_as_good and (heading.candidates or heading.is_station_gain):
                return heading
        if not own.candidates and not own.is_station_gain:
            return self.with_words(whole, own_words | (group - _PARTS))._replace(candidates=())
        direction = own.direction or min(context & _DIRECTIONS, default=None)
        return own._replace(direction=direction, group=whole.group, is_exact=False)

    def _parsed(self, text: str) -> tuple[Words, str | None]:
        lexicon, text = self._lexicon, units.spelled_out(text)
        tokens = lexicon.tokens(text)
        if (whole := lexicon.meanings(tokens)) in self._phrases:  # Nakagami m has no metres
            return whole, None
        spellings = list(dict.fromkeys(token for token in tokens if token in units.SPELLINGS))
        words = lexicon.meanings([token for token in tokens if token not in spellings])
        if spellings:
            return words, " ".join(spellings)
        if not self._candidates(words - _DIRECTIONS, None) and (brackets := _BRACKETS.findall(text)):
            inside, outside = brackets[-1].strip().lower(), lexicon.meanings(lexicon.tokens(_BRACKETS.sub(" ", text)))
            if inside in _NO_UNIT:
                return outside, None
            found = self._candidates(outside - _DIRECTIONS, inside)
            is_unit = any(units.unit_spelled(inside, each.column.quantity or ()) for each in found)
            if is_unit or (found and not lexicon.known.intersection(lexicon.tokens(inside))):
                return outside, inside
        return words, None

    def _candidates(self, words: Words, unit: str | None) -> tuple[Candidate, ...]:
        found = list(self._phrases.get(words, ()))
        if not found and (column := self._column_for(words, unit)):
            return (Candidate(column),)
        if loss := self._loss(words, unit):
            found.append(loss)
        if not words and unit in ("mhz", "ghz") and "frequency_mhz" in self.columns:
            found.append(Candidate(self.columns["frequency_mhz"], is_weak=True))
        is_length = words <= {"length", "path", "link", "spacing"} and len(words) < 2
        if is_length and unit in ("km", "mi", "miles") and "distance_m" in self.columns:
            found = [Candidate(self.columns["distance_m"], is_weak=True)]
        if unit is None:
            return tuple(found)
        numeric = [each for each in found if each.column.quantity]
        fitting = [each for each in numeric if units.unit_spelled(unit, each.column.quantity or ())]
        # With a wrong unit the column is still read, so that its rows fail and say why. But a loss in % is of packets.
        return tuple(fitting or [each for each in numeric if not each.is_weak and unit != "percent"])

    def _loss(self, words: Words, unit: str | None) -> Candidate | None:
        causes, ends = words - ENDS - {"loss", "margin", "antenna", "l"}, words & {"tx", "rx"}
        if "line" in causes:  # a transmission loss alone is the whole path's
            causes -= {"transmission"}
        if causes & _HARDWARE:
            causes -= {"total"}
        if "margin" in words:
            is_loss = bool(causes) and causes <= _MARGINS
        elif "loss" in words:
            is_loss = bool(causes or words & ENDS)
        else:
            is_loss = bool(
                causes & _SELF_EVIDENT or ((causes - _UNNAMED or (causes and "l" in words)) and unit == "db")
            )
        if not is_loss or not causes <= _CAUSES - self.computed_losses or len(ends) == 2:  # of each end, or of both?
            return None
        column = self.columns.get(f"{min(ends)}_loss_db" if ends and causes <= _HARDWARE else "other_losses_db")
        return column and Candidate(column, is_weak=unit != "db" and not words & {"loss", "margin"})
