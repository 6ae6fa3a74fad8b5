"""From a heading's text to the columns that it may stand for, and its unit."""

import re
import unicodedata
from collections import defaultdict
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from service.files.sheets import units, vocabulary
from service.files.sheets.vocabulary import COLUMNS, STATIONS, Column
from service.files.tables.reader import name_key
from service.problems import nearest

Words = frozenset[str]

_LONGEST = 100  # characters; anything longer is a sentence
_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]?")
_TOKEN = re.compile(r"[A-Za-z0-9]+|[^\W_A-Za-z0-9]+")
_CASE_CHANGE = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=[0-9])|(?<=[0-9])(?=[A-Za-z])")
_DECIBEL = re.compile(r"dB|дБ|分贝|分貝|デシベル")
_VALUE = re.compile(r"[-+−.,]*\d[\d.,]*\s*\S*")
_NO_UNIT = ("", "-", "0-1", "unitless", "dimensionless")


def _words(*lists: str) -> Words:
    return frozenset(" ".join(lists).split())


_MEANING = {each: word for word, others in vocabulary.SYNONYMS.items() for each in (word, *others.split())}
_FILLERS = _words(vocabulary.FILLERS)
_HARDWARE, _SELF_EVIDENT = _words(vocabulary.HARDWARE_LOSSES), _words(vocabulary.LOSSES_BY_THEMSELVES)
_UNNAMED = _words(vocabulary.UNNAMED_LOSSES)
_CAUSES = _HARDWARE | _SELF_EVIDENT | _UNNAMED | _words(vocabulary.PATH_LOSSES)
_MARGINS = _words(vocabulary.MARGINS_THAT_ARE_LOSSES)
_TOPICS, _QUANTITIES = _words(vocabulary.RADIO_TOPICS), _words(vocabulary.RADIO_QUANTITIES)
_CLERICAL = _words(vocabulary.CLERICAL_WORDS)
_ENDS = frozenset({"tx", "rx", *STATIONS})


class Candidate(NamedTuple):
    column: Column
    is_weak: bool = False  # the words have other meanings too


def _phrases() -> dict[Words, list[Candidate]]:
    found: dict[Words, list[Candidate]] = defaultdict(list)
    for column in COLUMNS.values():
        for phrase in filter(None, map(str.strip, column.phrases.split(","))):
            places = [part.rstrip("?").split("|") + [""] * part.endswith("?") for part in phrase.lstrip("~").split()]
            for words in product(*places):
                found[frozenset(filter(None, words))].append(Candidate(column, phrase.startswith("~")))
    return dict(found)


_PHRASES = _phrases()
_KNOWN = {part for word in _MEANING for part in word.split("+")}.union(
    *_PHRASES, vocabulary.RUN_TOGETHER, units.SPELLINGS, _FILLERS, _CAUSES, _QUANTITIES, ["per", "mbps", "kbps", "gbps"]
)
_BY_KEY = {name_key(name): column for name, column in COLUMNS.items()}
# A column's name means that column in any case and spacing. But files use these for other things too.
_ONLY_AS_WRITTEN = ("eta", "q", "kappa", "antennas", "scattering", "eirp_dbm", "erp_dbm", "tx_height_m", "rx_height_m")


class Heading(NamedTuple):
    words: Words
    unit: str | None  # as spelled, known or not
    candidates: tuple[Candidate, ...]
    is_exact: bool = False  # it is its column's own name
    has_radio_unit: bool = False

    @property
    def station(self) -> str | None:
        stations = [word for word in STATIONS if word in self.words]
        return stations[0] if len(stations) == 1 else None

    @property
    def is_station_gain(self) -> bool:
        """Of an antenna that is not said to transmit or receive."""
        return self.station is not None and self.words - {"antenna"} == {"gain", self.station}

    @property
    def is_hardware_loss(self) -> bool:
        return self.words - _ENDS - {"loss", "antenna"} <= _HARDWARE

    def looks_like_radio(self, has_numbers: bool) -> bool:
        if self.has_radio_unit or (self.unit == "percent" and self.words & {"location", "time", "outage"}):
            return True
        if self.words & _CLERICAL:
            return False
        is_foreign = any(stem in word for stem in vocabulary.RADIO_STEMS.split() for word in self.words)
        is_quantity = bool(self.words & _QUANTITIES) or is_foreign or ("height" in self.words and len(self.words) > 1)
        return bool(self.words & _TOPICS) or (has_numbers and is_quantity)


_NO_HEADING = Heading(frozenset(), None, ())


def _split(token: str) -> list[str]:
    """Run-together words apart, if all of them are known: txPower, hBS, rxgaindbi."""
    text = token.lower()
    if text in _KNOWN:
        return [text]
    edges = {0, len(text), *(match.start() for match in _CASE_CHANGE.finditer(token))}
    best: dict[int, list[str]] = {0: []}
    for end in range(1, len(text) + 1):
        ways = [
            [*before, text[start:end]]
            for start, before in best.items()
            # Short words turn up inside any other, so they must be set off by their case.
            if text[start:end] in _KNOWN
            and (end - start > 2 or text[start:end] in ("tx", "rx", "db") or {start, end} <= edges)
        ]
        if ways:
            best[end] = min(ways, key=len)
    return best.get(len(text), [text])


def _tokens(text: str) -> list[str]:
    bare = "".join(each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    return [word for token in _TOKEN.findall(bare.replace("μV", "uV")) for word in _split(token)]


def _meanings(tokens: list[str]) -> Words:
    rest = [
        word for token in tokens if token not in _FILLERS for word in vocabulary.RUN_TOGETHER.get(token, token).split()
    ]
    words = set()
    while rest:
        count = 2 if "+".join(rest[:2]) in _MEANING else 1
        word, rest = "+".join(rest[:count]), rest[count:]
        words.add(_MEANING.get(word, word))
    return frozenset(words)


def _loss(words: Words, unit: str | None) -> Candidate | None:
    causes, ends = words - _ENDS - {"loss", "margin", "antenna"}, words & {"tx", "rx"}
    if "line" in causes:  # a transmission loss alone is the whole path's
        causes -= {"transmission"}
    if "margin" in words:
        is_loss = bool(causes) and causes <= _MARGINS
    elif "loss" in words:
        is_loss = bool(causes or words & _ENDS)
    else:
        is_loss = bool(causes & _SELF_EVIDENT or (causes - _UNNAMED and unit == "db"))
    if not is_loss or not causes <= _CAUSES or len(ends) == 2:  # of each end, or of both?
        return None
    name = f"{min(ends)}_loss_db" if ends and causes <= _HARDWARE else "other_losses_db"
    return Candidate(COLUMNS[name], is_weak=unit != "db" and not words & {"loss", "margin"})


def _candidates(words: Words, unit: str | None) -> tuple[Candidate, ...]:
    found = list(_PHRASES.get(words, ()))
    if loss := _loss(words, unit):
        found.append(loss)
    if not words and unit in ("mhz", "ghz"):
        found.append(Candidate(COLUMNS["frequency_mhz"], is_weak=True))
    if words <= {"length", "path", "link", "spacing"} and unit in ("km", "mi", "miles") and len(words) < 2:
        found = [Candidate(COLUMNS["distance_m"], is_weak=True)]
    if unit is None:
        return tuple(found)
    numeric = [each for each in found if each.column.quantity]
    fitting = [each for each in numeric if units.unit_spelled(unit, each.column.quantity or ())]
    # With a wrong unit the column is still read, so that its rows fail and say why. But a loss in % is of packets.
    return tuple(fitting or [each for each in numeric if not each.is_weak and unit != "percent"])


def _parsed(text: str) -> tuple[Words, str | None]:
    tokens = _tokens(text)
    if (whole := _meanings(tokens)) in _PHRASES:  # Nakagami m has no metres
        return whole, None
    spellings = list(dict.fromkeys(token for token in tokens if token in units.SPELLINGS))
    words = _meanings([token for token in tokens if token not in spellings])
    if spellings:
        return words, " ".join(spellings)
    if not _candidates(words, None) and (brackets := _BRACKETS.findall(text)):
        inside = brackets[-1].strip().lower()
        outside = _meanings(_tokens(_BRACKETS.sub(" ", text)))
        if inside in _NO_UNIT or (_candidates(outside, inside) and not _KNOWN.intersection(_tokens(inside))):
            return outside, None if inside in _NO_UNIT else inside
    return words, None


@lru_cache(maxsize=4096)
def _heading_of(text: str) -> Heading:
    words, unit = _parsed(units.spelled_out(text))
    spellings = set((unit or "").split())
    has_radio_unit = bool(_DECIBEL.search(text) or (spellings & units.RADIO_SPELLINGS and not words & _CLERICAL))
    exact = _BY_KEY.get(name_key(text))
    if exact and (exact.name not in _ONLY_AS_WRITTEN or text == exact.name):
        unit = unit if exact.quantity not in (None, units.NUMBER) else None
        return Heading(words, unit, (Candidate(exact),), is_exact=True, has_radio_unit=has_radio_unit)
    return Heading(words, unit, _candidates(words, unit), has_radio_unit=has_radio_unit)


def heading_of(text: str) -> Heading:
    text = text.strip()
    if len(text) > _LONGEST:
        return _NO_HEADING._replace(has_radio_unit=bool(_DECIBEL.search(text)))
    return _NO_HEADING if _VALUE.fullmatch(text) else _heading_of(text)


def stated_unit(text: str) -> str | None:
    """Also where the rest of the heading means nothing, and the unit may be in any language."""
    brackets = _BRACKETS.findall(text)
    return heading_of(text).unit or (brackets[-1].strip().lower() if brackets else None)


def name_resembling(text: str, cutoff: float = 0.76) -> str | None:
    key = nearest(name_key(text), _BY_KEY, cutoff)
    return _BY_KEY[key].name if key else None
