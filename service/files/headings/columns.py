"""A line in a kind's table of columns: its phrases, its unit and its role.

A phrase is some words in any order. In it, `a|b` is either word and `a?` may be left out. STATION, HARDWARE and CAUSE
stand for the words of those lists, and DB, DBI, DBM, MHZ, KM, LENGTH and PERCENT for the heading's unit. A phrase that
starts with `~` has other meanings too: the cells must fit it, and it gives way to a plainer heading.
"""

import re
import unicodedata
from collections.abc import Mapping
from enum import Enum, auto
from typing import Any, NamedTuple

from service.files.tables.reader import name_key
from service.files.tables.units import Quantity

Settings = dict[str, Any]  # values by their columns' names
Names = dict[str, Settings]

# Spreadsheets translate TRUE and FALSE.
YES = "true yes y 1 wahr ja vrai oui verdadero verdadeiro vero waar si sim"
NO = "false no n 0 falsch nein faux non falso onwaar nao"
YES_OR_NO: Mapping[str | bool, str] = {True: YES, False: NO}


def word_key(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text[:200])
    return name_key("".join(each for each in letters if not unicodedata.combining(each)))


def names_of(column: str, values: Mapping[Any, str]) -> Names:
    """Each value goes by its own name, and by the others that are given for it."""
    return {
        word_key(name): {column: value} for value, others in values.items() for name in (str(value), *others.split())
    }


class Choices(NamedTuple):
    """The values of a column of words. A cell may string several names together, as in `3GPP UMa NLOS`."""

    values: tuple[str, ...]
    first: Names  # what may come first in a cell
    later: Names

    @classmethod
    def of(
        cls, column: str, values: Mapping[Any, str], first: Names | None = None, later: Names | None = None
    ) -> "Choices":
        own = names_of(column, values)
        following = {} if True in values else own
        return cls(tuple(str(value).lower() for value in values), (first or {}) | own, following | (later or {}))

    def settings_in(self, cell: str) -> Settings | None:
        """None unless all of the cell is understood."""
        rest, names = word_key(cell), self.first
        if re.match(r"\s*-\d", cell) or (rest.isdigit() and rest not in names):
            return None
        settings: Settings = {}
        while rest:
            name = max((name for name in names if rest.startswith(name)), key=len, default="")
            if not name or any(settings.setdefault(key, value) != value for key, value in names[name].items()):
                return None
            rest, names = rest.removeprefix(name), self.later
        return settings


class Role(Enum):
    INPUT = auto()
    RESULT = auto()  # the user's own, which is compared with ours
    LABEL = auto()  # nothing depends on it


class Column(NamedTuple):
    name: str
    meaning: str
    quantity: Quantity | None = None  # None for a word, or for free text
    default: str | None = None
    phrases: str = ""  # separated by commas
    examples: str = ""  # headings that the tests hold to be read as it, likewise
    choices: Choices | None = None
    role: Role = Role.INPUT
    hints: str = ""  # phrases that suggest it, but never make it certain
    needs_unit: bool = False  # a bare number could be in either of two usual units
    adds_up: bool = False  # several columns of the file may give it, and are summed
    is_list: bool = False  # likewise, and each is one more entry
    is_literal: bool = False  # files use its name for other things too, unless it is written just so
    is_lenient: bool = False  # a cell that is none of its values is passed over, as is one that the row has no use for
    is_label_too: bool = False  # with none of its values under it, the heading is the user's own label
    is_known_by_cells: bool = False  # its words under any unknown heading are read, if the file has no column for it
    named_numbers: Mapping[str, float] = {}  # words that stand for a number, by their `word_key`

    @property
    def is_subtracted(self) -> bool:
        """It is a loss, or a margin that is set aside."""
        is_margin = self.name.endswith(("shadow_margin_db", "fading_margin_db", "safety_margin_db"))
        return self.role is Role.INPUT and (is_margin or self.name.endswith(("loss_db", "losses_db")))


def own_result(name: str, quantity: Quantity | None, phrases: str) -> Column:
    return Column(name, "", quantity, phrases=phrases, role=Role.RESULT, is_lenient=True)


def label(phrases: str) -> Column:
    return Column("", "", phrases=phrases, role=Role.LABEL)
