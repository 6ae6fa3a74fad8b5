"""From a heading's text to its words, unit, end and direction."""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from service.files.headings import words as lists
from service.files.tables import units
from service.files.tables.rewriting import rewriter

Words = frozenset[str]

GROUP_MARK = ": "  # between a group's heading and a column's own
ENDS = frozenset({"tx", "rx", *lists.STATIONS})

_LONGEST = 100  # characters; anything longer is a sentence
_TOKEN = re.compile(r"[A-Za-z0-9]+|[^\W_A-Za-z0-9]+")
_CASE_CHANGE = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|(?<=[A-Za-z])(?=\d)|(?<=\d)(?=[A-Za-z])")
_LAST_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]?\W*$")
_DECIBEL = re.compile(r"dB|дБ|分贝|分貝|デシベル")
_VALUE = re.compile(r"[-+−.,]*\d[\d.,]*\s*\S*")
_HEMISPHERE = re.compile(
    r"(\b(?:lat|lon|lng).*?)[\s_(\[°]+(?:deg\w* ?)?([NSEW]|north|south|east|west)[)\]]?\s*$", re.IGNORECASE
)
# The rate or the error ratio at which a threshold holds.
_THRESHOLD = re.compile(r"sens|thresh|si?nr", re.IGNORECASE)
_RATE = r"(mcs|sf|dr) ?\d+|(10\^?|1e)-\d+|\d+ ?-?qam|[bq]psk|\d+ ?db sinad|[\d.]+ ?[kmg]?(bps|bit/s)"
_CONDITION = re.compile(rf"[(\[][^)\]]*\b({_RATE}|ber|per|bler)\b[^)\]]*[)\]]|@[^(\[]*|\b({_RATE})\b", re.IGNORECASE)
_rewritten = rewriter(
    (r"^([(\[]\d{1,2}[a-z]?[)\]]|\d{1,2}(\.\d{1,2})?[.)]|\(?[a-z]\))\s+(?=[^\W\d])|\s=\s.*$", ""),  # (3) A = B + C
    (r"[(\[] *(-|0-1|unitless|dimensionless|y/n|yes/no) *[)\]]", " "),
    (r"\b[dl]['’](?=\w)", ""),  # French articles
    (r"\bA ?(?:-+>?|→|>|to) ?B\b", " atob "),
    (r"\bB ?(?:-+>?|→|>|to) ?A\b", " btoa "),
    (r"\be\.(i\.)?r\.p\b", lambda match: "eirp" if match[1] else "erp"),
    (r"(?<![a-z0-9])(d_?)?2d(?![a-z0-9])", " distance "),
    (r"\b(perdas?|ganho) n[oa]s?\b", r"\1"),  # Portuguese, where no is no number
    (r"(\bat|@) ?(1 ?m|d0)\b", " reference "),
    (r"^(?-i:n)$", "exponent"),
    (r"^m$|nakagami\W*m\b|^m\W(?=factor|param)", "nakagami "),  # which has no metres
    (r"^\s*meter(s(?=[ _]+[a-z])|(?=[ _]+[a-z]|\W*$))", r"device\1"),  # of water or gas
    (r"\blongitud\b(?=.*\bk?m\b)", "length"),  # Spanish has one word for both
    (r"req'd", "reqd"),
    (r"[μµ]V", "uV"),
    (r"ß", "ss"),
)


class Heading(NamedTuple):
    words: Words = frozenset()  # by their meanings, and without the unit and the direction
    unit: str | None = None  # as spelled
    direction: str | None = None
    group: Words | None = None  # the other words of the heading above it, if there is one
    has_decibels: bool = False  # also where no word of it is known
    is_south_or_west: bool = False  # as `Lon (W)` says
    condition: str = ""  # at which a threshold holds, such as @MCS7

    @property
    def station(self) -> str | None:
        """The end that it names, if that may be either the transmitter or the receiver."""
        stations = self.words.intersection(lists.STATIONS)
        return min(stations) if len(stations) == 1 else None

    @property
    def is_of_hardware(self) -> bool:
        """As a loss, it is in a feeder or the like, and not on the path."""
        causes = self.words - ENDS - {"loss", "antenna", "total", "system", "eachend"}
        return causes - ({"transmission"} if "line" in causes else set()) <= lists.HARDWARE

    @property
    def has_radio_unit(self) -> bool:
        return self.has_decibels or not units.RADIO_SPELLINGS.isdisjoint((self.unit or "").split())


class Lexicon:
    """The words that a kind of table knows. `synonyms` add to those that all kinds share."""

    def __init__(self, known: Words, synonyms: Mapping[str, str]) -> None:
        pairs = [*lists.SYNONYMS.items(), *synonyms.items()]
        self._meaning = {each: word for word, others in pairs for each in (word, *others.split())}
        parts = {part for word in self._meaning for part in word.split("+")}
        known = known.union(parts, lists.RUN_TOGETHER, units.SPELLINGS, lists.FILLERS, lists.RADIO_QUANTITIES)
        self._known = known | lists.RESULTS | lists.LABELS | lists.CLERICAL | lists.NO_INPUTS
        # Short words turn up inside any other, and so do labels, as in block+age. They must be set off by their case.
        self._inner = {word for word in known if len(word) > 2} | {"tx", "rx", "db"}

    def tokens(self, text: str) -> list[str]:
        return [word for token in _TOKEN.findall(text) for word in self._split(token)]

    def _split(self, token: str) -> list[str]:
        """Run-together words apart, if all of them are known: txPower, hBS, rxgaindbi, Kabeldämpfung."""
        text = token.lower()
        if text in self._known:
            return [text]
        edges = {0, len(text), *(match.start() for match in _CASE_CHANGE.finditer(token))}
        best: dict[int, list[str]] = {0: []}
        for end in range(1, len(text) + 1):
            ways = [
                [*before, text[start:end]]
                for start, before in best.items()
                if text[start:end] in (self._known if {start, end} <= edges else self._inner)
            ]
            if ways:
                best[end] = min(ways, key=len)
        return best.get(len(text), [text])

    def meanings(self, tokens: list[str]) -> Words:
        spelled = [word for token in tokens for word in lists.RUN_TOGETHER.get(token, token).split()]
        rest = [
            word
            for before, word in zip(["", *spelled], spelled, strict=False)
            if word not in lists.FILLERS or f"{before}+{word}" in self._meaning
        ]
        words = set()
        while rest:
            count = 2 if "+".join(rest[:2]) in self._meaning else 1
            word, rest = "+".join(rest[:count]), rest[count:]
            words.add(self._meaning.get(word, word))
        return frozenset(words)


def parse(text: str, lexicon: Lexicon) -> Heading:
    """Under a group's heading, as in `Site A: Gain`, it also has the group's end, direction and unit."""
    text = " ".join(text.split())
    if len(text) > _LONGEST:
        return Heading(has_decibels=bool(_DECIBEL.search(text)))
    above, _, own_text = text.rpartition(GROUP_MARK)
    own = _parse_one(own_text, lexicon)
    if not above:
        return own
    if _LAST_BRACKETS.match(own_text):  # a heading may end in a colon, before its unit
        return _parse_one(text, lexicon)
    group = _parse_one(above, lexicon)
    names_an_end = group.station and not own.station and group.words - ENDS <= lists.BUDGET_PARTS  # unlike Case A
    station = {group.station or ""} if names_an_end else set()
    return own._replace(
        words=own.words | station,
        unit=own.unit or group.unit,
        direction=own.direction or group.direction,
        group=group.words - station - ({"tx", "rx"} if own.words & {"tx", "rx"} else set()),
        has_decibels=own.has_decibels or group.has_decibels,
    )


def _parse_one(text: str, lexicon: Lexicon) -> Heading:
    if _VALUE.fullmatch(text):
        return Heading()
    has_decibels, side, condition = bool(_DECIBEL.search(text)), "", ""
    if hemisphere := _HEMISPHERE.search(text):
        text, side = text[: hemisphere.end(1)], hemisphere[2][0].upper()
    if _THRESHOLD.search(text) and (found := _CONDITION.search(text)):
        text, condition = _CONDITION.sub(_unit_within, text), " ".join(m[0] for m in _CONDITION.finditer(found.string))
    text = "".join(
        each for each in unicodedata.normalize("NFKD", units.spelled_out(text)) if not unicodedata.combining(each)
    )
    text = _rewritten(text)

    tokens = lexicon.tokens(text)
    spellings = list(dict.fromkeys(token for token in tokens if token in units.SPELLINGS))
    brackets = _LAST_BRACKETS.search(text)
    if not spellings and brackets and (inside := brackets[1].strip().lower()) in units.BRACKETED_SPELLINGS:
        spellings, tokens = [inside], lexicon.tokens(text[: brackets.start()])
    has_decibels |= any(each.startswith("db") for each in spellings)
    symbols = lists.SYMBOLS if has_decibels else {}
    words = lexicon.meanings(
        [word for each in tokens if each not in spellings for word in symbols.get(each, each).split()]
    )
    directions = words.intersection(lists.DIRECTIONS)
    direction = min(directions) if len(directions) == 1 else None
    unit = " ".join(spellings) or None
    return Heading(words - {direction}, unit, direction, None, has_decibels, side in ("S", "W"), condition)


def _unit_within(condition: re.Match[str]) -> str:
    return "".join(f" ({unit})" for unit in re.findall(r"(?i)\bdBm\b|\b(?:dB)?[uµμ]V\b", condition[0])[:1])
