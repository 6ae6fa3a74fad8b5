"""The cells that hold words: the names of models, as people write them."""

import re

from service.files.sheets.vocabulary import CHOICE_FILLERS, CHOICES, LARGE_CITIES
from service.files.tables.reader import name_key

Settings = dict[str, str | bool | float]


def _own_names(column: str) -> dict[str, Settings]:
    return {
        name_key(name): {column: choice}
        for choice, others in CHOICES[column].items()
        for name in (str(choice), *others.split())
    }


_NAMES = {column: _own_names(column) for column in CHOICES}
_LARGE_CITY: Settings = {"environment": "urban", "large_city": True}
_NAMES["environment"] |= dict.fromkeys(LARGE_CITIES.split(), _LARGE_CITY)
_SIGHT: dict[str, Settings] = {"los": {"los": True}, "nlos": {"los": False}}
_AFTER_A_MODEL = _NAMES["environment"] | _NAMES["scenario"] | _SIGHT
_FILLERS: dict[str, Settings] = {name: {} for name in CHOICE_FILLERS.split()}
# What may come first in each column's cell, and what may follow.
_FIRST = _NAMES | {"path_loss": _AFTER_A_MODEL | _NAMES["path_loss"]}
_LATER = {column: names | _FILLERS for column, names in _NAMES.items()}
_LATER["path_loss"] |= _AFTER_A_MODEL
_LATER["scenario"] |= _SIGHT


def settings_in(cell: str, column: str) -> Settings | None:
    """The column's value, with any others that the cell names too; None unless all of the cell is understood."""
    rest, names = name_key(cell), _FIRST[column]
    if re.match(r"\s*-\d", cell) or (rest.isdigit() and rest not in names):
        return None
    settings: Settings = {}
    while rest:
        name = max((name for name in names if rest.startswith(name)), key=len, default="")
        if not name or any(settings.setdefault(key, value) != value for key, value in names[name].items()):
            return None
        rest, names = rest.removeprefix(name), _LATER[column] if column not in ("los", "large_city") else _SIGHT
    if "scenario" in settings:
        settings.setdefault("path_loss", "tr38901")
    return settings if column in settings else None


def choices_of(column: str) -> list[str]:
    return [str(choice).lower() for choice in CHOICES.get(column, ())]
