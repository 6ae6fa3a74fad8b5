"""Which of a kind's columns a heading stands for: exactly, partly, or not at all."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from enum import IntEnum
from functools import cached_property, lru_cache
from itertools import product
from typing import NamedTuple

from service.files.headings import words as lists
from service.files.headings.columns import Column, Role
from service.files.headings.parse import Heading, Lexicon, Words, parse
from service.files.tables import units
from service.files.tables.reader import name_key
from service.problems import nearest

_UNIT_MARKS = {
    "DB": {"db", "дб"},
    "DBI": {"dbi", "dbd", "dbic"},
    "DBM": {"dbm"},
    "MHZ": {"mhz", "ghz"},
    "KM": {"km", "mi", "miles", "nmi", "nm"},
    "LENGTH": {"m", "ft"},
    "PERCENT": {"percent", "pct"},
}
_STATIONS = dict.fromkeys(lists.STATIONS, "STATION")


class Fit(IntEnum):
    PARTIAL = 0  # it has a phrase's words, but others too, or another unit
    AMBIGUOUS = 1  # all its words are known, but have other meanings too
    EXACT = 2
    NAMED = 3  # it is the column's own name


class Match(NamedTuple):
    column: Column
    fit: Fit
    words: Words = frozenset()  # of the phrase


def _spelled(phrases: str) -> Iterator[tuple[Words, bool]]:
    """Each set of words that fits one of the phrases, and whether that phrase is ambiguous."""
    for phrase in filter(None, map(str.strip, phrases.split(","))):
        places = [part.rstrip("?").split("|") + [""] * part.endswith("?") for part in phrase.lstrip("~").split()]
        for words in product(*places):
            yield frozenset(filter(None, words)), phrase.startswith("~")


def takes_unit(column: Column, unit: str | None) -> bool:
    return unit is None or column.role is Role.LABEL or units.unit_spelled(unit, column.quantity or ()) is not None


class Vocabulary:
    """A kind's table of columns. Where a phrase stands under several, the earlier is the likelier.

    `essentials` are the columns without which no row has an answer, each with those that may stand in for it.
    `wanted` are those for which a partly known heading is taken, in this order, and likewise.
    A loss with one of the `computed_causes` is the kind's own to work out.
    `prepare` rewrites marks that only this kind's headings have.
    """

    def __init__(
        self,
        columns: Iterable[Column],
        essentials: Mapping[str, tuple[str, ...]],
        *,
        wanted: Mapping[str, tuple[str, ...]] | None = None,
        synonyms: Mapping[str, str] | None = None,
        computed_causes: Words = frozenset(),
        prepare: Callable[[str], str] = str,
    ) -> None:
        self._table, self._synonyms, self._prepare = list(columns), synonyms or {}, prepare
        self.columns = {column.name: column for column in self._table if column.role is Role.INPUT}
        self.essentials, self.wanted = essentials, wanted or essentials
        self.computed_causes, causes = computed_causes, lists.CAUSES - computed_causes
        self._classes = _STATIONS | dict.fromkeys(causes, "CAUSE") | dict.fromkeys(lists.HARDWARE, "HARDWARE")
        self._by_key = {name_key(name): column for name, column in self.columns.items()}
        self.heading = lru_cache(maxsize=4096)(self._parsed)
        self.exact = lru_cache(maxsize=4096)(self._exact)

    @cached_property
    def _phrases(self) -> dict[Words, list[Match]]:
        found: dict[Words, list[Match]] = defaultdict(list)
        for column in self._table:
            for words, is_ambiguous in _spelled(column.phrases):
                found[words].append(Match(column, Fit.AMBIGUOUS if is_ambiguous else Fit.EXACT, words))
            for words, _ in _spelled(column.hints):
                found[words].append(Match(column, Fit.PARTIAL, words))
        return dict(found)

    @cached_property
    def _lexicon(self) -> Lexicon:
        return Lexicon(lists.BUDGET_PARTS.union(self._classes, *self._phrases), self._synonyms)

    def _parsed(self, text: str) -> Heading:
        return parse(self._prepare(text[:200]), self._lexicon)

    def _exact(self, text: str) -> list[Match]:
        """Those of `match` that are not partial. This alone is quick enough for every cell of the first rows."""
        heading, named = self.heading(text), self._by_key.get(name_key(text))
        is_named = named and (not named.is_literal or text.strip().lower() == named.name)
        found = [Match(named, Fit.NAMED)] if named and is_named else []
        group = heading.group or frozenset()
        for words in dict.fromkeys((heading.words | group, heading.words | group & {"tx", "rx"}, heading.words)):
            for key in self._keys(words, heading.unit):
                found += [
                    each
                    for each in self._phrases.get(key, ())
                    if each.fit is not Fit.PARTIAL and takes_unit(each.column, heading.unit)
                ]
            if found:
                break
        best = {each.column.name: each for each in sorted(found, key=lambda each: each.fit)}
        found = [best[name] for name in dict.fromkeys(each.column.name for each in found)]
        if group & lists.RESULTS and "required" not in heading.words:  # Results: Availability is no target
            found = [each for each in found if each.fit is not Fit.AMBIGUOUS or each.column.role is not Role.INPUT]
        if heading.condition:  # the sheet may have a threshold for the link too
            found = [each._replace(fit=min(each.fit, Fit.AMBIGUOUS)) for each in found]
        return found

    def match(self, text: str) -> list[Match]:
        """The likeliest first. Of the partial ones, that is the one with the most words in common."""
        heading, exact = self.heading(text), self.exact(text)
        keys = self._keys(heading.words | (heading.group or frozenset()), heading.unit)
        everything = frozenset().union(*keys)
        within = [words for words in self._phrases if words <= everything and words - _UNIT_MARKS.keys()]
        found = {each.column.name: each for each in exact}
        for words in sorted(within, key=len, reverse=True):
            for each in self._phrases[words]:
                found.setdefault(each.column.name, each._replace(fit=Fit.PARTIAL))
        return list(found.values())

    def _keys(self, words: Words, unit: str | None) -> list[Words]:
        """The ways to look a heading up: with its own words or their lists' names, and without or with its unit."""
        ways = [frozenset(classes.get(word, word) for word in words) for classes in ({}, _STATIONS, self._classes)]
        marks = [mark for mark, spellings in _UNIT_MARKS.items() if unit in spellings]
        return list(dict.fromkeys(key for way in ways for key in (way, *(way | {mark} for mark in marks))))

    def inputs_for(self, text: str) -> set[str]:
        return {each.column.name for each in self.exact(text) if each.column.role is Role.INPUT}

    def missing(self, names: Iterable[str]) -> list[str]:
        """The essential columns that these leave without a value."""
        given = set(names)
        return [name for name, others in self.essentials.items() if not given & {name, *others}]

    def name_resembling(self, text: str, cutoff: float = 0.76) -> str | None:
        key = nearest(name_key(text), self._by_key, cutoff)
        return self._by_key[key].name if key else None
