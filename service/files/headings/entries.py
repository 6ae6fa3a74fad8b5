"""One of a file's columns, and what is done with it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from service.files.headings.columns import NO, YES, Column, word_key
from service.files.headings.match import Fit, Match, Vocabulary, takes_unit
from service.files.headings.parse import Heading
from service.files.headings.sources import BLANK, FAULT, Source
from service.files.tables.numbers import NumberFormat
from service.files.tables.quantities import is_quantity, number_and_unit
from service.problems import excerpt

_FLAGS = frozenset(f"{YES} {NO}".split())
_NUMBER_STARTS = frozenset("0123456789+-−.,' ")


def is_number_or_flag(cell: str) -> bool:
    if cell[:1] in _NUMBER_STARTS and is_quantity(cell):
        return True
    return len(cell) < 12 and not cell[-1:].isdigit() and word_key(cell) in _FLAGS


@dataclass(frozen=True, eq=False)
class Entry:
    index: int
    text: str
    key: str  # what a rename calls it
    sample: list[str]  # its first cells that are not blank
    is_empty: bool  # all the way down
    vocabulary: Vocabulary

    @property
    def label(self) -> str:
        return excerpt(" ".join(self.text.split()))

    @cached_property
    def cell_units(self) -> set[str | None]:
        return {number_and_unit(cell)[1] for cell in self.sample if is_quantity(cell)}

    @cached_property
    def text_with_unit(self) -> str:
        """Decibels in every cell say as much as they would in the heading."""
        says_nothing = not self.vocabulary.heading(self.text).unit and not self.vocabulary.exact(self.text)
        return f"{self.text} (dB)" if says_nothing and self.cell_units == {"db"} else self.text

    @cached_property
    def heading(self) -> Heading:
        return self.vocabulary.heading(self.text_with_unit)

    @cached_property
    def matches(self) -> list[Match]:
        return self.vocabulary.match(self.text_with_unit)

    @property
    def has_numbers(self) -> bool:
        return not self.sample or bool(self.cell_units)

    def source(self, column: Column, fit: Fit) -> Source:
        unit = self.heading.unit if takes_unit(column, self.heading.unit) else None
        label = column.name if fit is Fit.NAMED and self.text.strip() == column.name else self.label
        return Source(column, label, fit, self.index, self.heading, unit, self.key)

    def fitting(self, source: Source) -> int:
        """How many of the first cells could be read as this."""
        states = [source.read(self.sample, NumberFormat(mark, certain=True)).states for mark in ".,"]
        return int(np.isin(states, (BLANK, FAULT), invert=True).any(axis=0).sum())


class Use(NamedTuple):
    status: str  # read; unused, which is told of; ignored, by the user; or carried through
    sources: tuple[Source, ...] = ()
    reason: str = ""  # why it is unused, or how else it is used
    advice: str = ""
    suggestions: tuple[str, ...] = ()  # the columns that it may be
    may_matter: bool = False  # in the rows that have a cell in it


Uses = dict[Entry, Use]
CARRIED = Use("carried")


def read_as(*sources: Source, reason: str = "") -> Use:
    return Use("read", sources, reason)


def unused(reason: str = "", *suggestions: str, advice: str = "", may_matter: bool = True) -> Use:
    return Use("unused", (), reason, advice, suggestions, may_matter)


def sources_in(uses: Uses) -> list[Source]:
    return [source for use in uses.values() for source in use.sources]
