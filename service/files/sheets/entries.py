"""One of a file's columns, and what has been decided about it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from service.files.sheets.columns import NO, YES, Column, word_key
from service.files.sheets.sources import BLANK, FAULT, Rank, Source, is_quantity, number_and_unit
from service.files.sheets.vocabulary import Candidate, Heading
from service.files.tables import units
from service.files.tables.numbers import NumberFormat
from service.numerics.arrays import Floats
from service.problems import excerpt

_DECIBELS = Source(Column("", "", units.DECIBELS), "", Rank.WEAK)
_FLAGS = frozenset(f"{YES} {NO}".split())
_NUMBER_STARTS = frozenset("0123456789+-−.,' ")


def is_number_or_flag(cell: str) -> bool:
    if cell[:1] in _NUMBER_STARTS and is_quantity(cell):
        return True
    return len(cell) < 12 and not cell[-1:].isdigit() and word_key(cell) in _FLAGS


@dataclass(eq=False)
class Entry:
    index: int
    text: str
    heading: Heading
    sample: list[str]  # its first cells that are not blank
    key: str  # what a rename calls it
    source: Source | None = None
    status: str = "carried"
    twin: Source | None = None  # where it holds for both ends
    is_renamed: bool = False
    is_label: bool = False  # it is known to be no input
    is_empty: bool = False
    reason: str = ""  # why it is unused, or how else it is used
    advice: str = ""
    suggestions: tuple[str, ...] = ()  # the columns that it may be
    is_doubt: bool = False  # in the rows that have a cell in it

    @property
    def label(self) -> str:
        return excerpt(self.text.strip())

    @property
    def name(self) -> str:
        return self.source.name if self.source else ""

    @property
    def is_open(self) -> bool:
        """Nothing has been decided about it yet."""
        return self.status == "carried" and not self.is_label

    def numbers(self, source: Source = _DECIBELS) -> Floats:
        """Those of its first cells, with NaN for any other cell."""
        return source.read(self.sample, NumberFormat(".", certain=True)).numbers

    @cached_property
    def cell_units(self) -> set[str | None]:
        return {number_and_unit(cell)[1] for cell in self.sample}

    @cached_property
    def has_numbers(self) -> bool:
        return not self.sample or any(map(is_quantity, self.sample))

    def read_as(self, source: Source) -> None:
        self.source, self.status, self.is_doubt = source, "read", False

    def leave_unused(self, reason: str = "", *suggestions: str, advice: str = "", is_doubt: bool = True) -> None:
        self.source, self.status, self.is_doubt = None, "unused", is_doubt
        self.reason, self.suggestions, self.advice = reason, suggestions, advice

    def source_for(self, candidate: Candidate) -> Source:
        heading, column = self.heading, candidate.column
        # `Loss (dB)` does not say that it is the whole path's.
        if heading.is_exact and (column.name != "loss_db" or self.text.strip() == column.name):
            return Source(column, column.name, Rank.EXACT, self.index, heading.unit, is_unit_implied=True)
        rank, cause = Rank.WEAK if candidate.is_weak else Rank.STRONG, heading.words if column.adds_up else frozenset()
        return Source(
            column, self.label, rank, self.index, heading.unit, words=heading.words, cause=cause, case=heading.case
        )

    def fitting(self, source: Source) -> int:
        """How many of the first cells could be read as this."""
        states = [source.read(self.sample, NumberFormat(mark, certain=True)).states for mark in ".,"]
        return int(np.isin(states, (BLANK, FAULT), invert=True).any(axis=0).sum())
