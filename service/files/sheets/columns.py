"""What a kind of sheet may say of each of its columns.

A heading is read as a column only when all its words fit one of the column's phrases, in any order. In a phrase, `a|b`
is either word and `a?` may be left out. A phrase that starts with `~` has other meanings too, so the cells must fit.
"""

import re
import unicodedata
from collections.abc import Mapping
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


class Column(NamedTuple):
    name: str
    meaning: str
    quantity: Quantity | None = None  # None for a word, or for free text
    default: str | None = None
    phrases: str = ""  # separated by commas
    examples: str = ""  # for the manual, likewise
    choices: Choices | None = None
    needs_unit: bool = False  # a bare number could be in either of two usual units
    adds_up: bool = False  # several columns of the file may give it, and are summed
    is_list: bool = False  # likewise, and each is one more entry
    is_exact_only: bool = False  # files use its name for other things too, unless it is written just so
    is_lenient: bool = False  # a cell that is none of its values is passed over, as is one that the row has no use for
    is_label_too: bool = False  # with none of its values under it, the heading is the user's own label
    is_known_by_cells: bool = False  # its words under any unknown heading are read, if the file has no column for it
    is_compared: bool = False  # it is probably the user's own result: no input, but the kind compares it with its own
    number_means: tuple[str, "Column"] | None = None  # a number among its words is this word, and that column's value
    named_numbers: Mapping[str, float] = {}  # words that stand for a number, by their `word_key`
    if_set_by_hand: str | None = None  # the input that a compared column is, where its values cannot be results
    suggestions: tuple[str, ...] = ()  # the inputs that a compared column may be instead

    @property
    def is_subtracted(self) -> bool:
        """It is a loss, or a margin that is set aside."""
        return self.name.endswith(("loss_db", "losses_db", "shadow_margin_db", "fading_margin_db", "safety_margin_db"))
