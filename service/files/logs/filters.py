"""Choosing a log's rows by what some of their cells hold."""

import re
from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

from api_schemas.fitting import FitCsvOptions
from service.files.logs.layout import Layout
from service.files.tables.numbers import tidy
from service.files.tables.reader import Row
from service.problems import Refusal, excerpt

_LISTED_VALUES = 12


class Condition(NamedTuple):
    column: str
    value: str
    column_option: str  # that gave each
    value_option: str


def conditions_of(options: FitCsvOptions) -> list[Condition]:
    if (options.filter_column is None) != (options.filter_value is None):
        absent = "filter_value" if options.filter_column else "filter_column"
        raise Refusal("missing_field", f"/{absent}", "Give both filter_column and filter_value, or neither.")
    conditions = []
    if options.filter_column:
        conditions.append(Condition(options.filter_column, options.filter_value or "", "filter_column", "filter_value"))
    for text in options.filter or ():
        column, equals, value = text.partition("=")
        if not equals or not column.strip() or column.rstrip()[-1] in "<>!":
            detail = f"'{excerpt(text)}' is not of the form COLUMN=VALUE, as PCI=101 is."
            raise Refusal("invalid_value", "/filter", detail)
        conditions.append(Condition(column.strip(), value, "filter", "filter"))
    return conditions


@lru_cache(maxsize=1024)
def _key(cell: str) -> str:
    """101.0 is 101, as a data frame with gaps writes it, and 868.10 is 868.1."""
    return re.sub(r"^(-?[0-9]+)[.,]0{1,2}$|^(-?[0-9]+\.[0-9]*[1-9])0+$", r"\1\2", tidy(cell).casefold())


class RowFilter:
    """Each column that is named must hold one of the values given for it."""

    def __init__(self, conditions: list[Condition], layout: Layout) -> None:
        self._conditions = [(layout.index_of(each.column_option, each.column), each) for each in conditions]
        self.wanted: dict[int, set[str]] = defaultdict(set)
        for index, condition in self._conditions:
            self.wanted[index].add(_key(condition.value))
        self._layout = layout

    def passes(self, row: Row) -> bool:
        return not self.wanted or all(_key(row.cell(index)) in values for index, values in self.wanted.items())

    def check_some_pass(self, count: int) -> None:
        if count or not self._conditions:
            return
        for index, condition in self._conditions:
            held = dict.fromkeys(_key(row.cell(index)) for row in self._layout.table.rows(self._layout.after))
            if _key(condition.value) not in held:
                listing = ", ".join(excerpt(value, 30) or "nothing" for value in list(held)[:_LISTED_VALUES])
                detail = f"No row holds '{excerpt(condition.value)}' in the column {self._layout.label(index)}."
                more = ", …" if len(held) > _LISTED_VALUES else "."
                raise Refusal("invalid_value", f"/{condition.value_option}", f"{detail} It holds {listing}{more}")
        raise Refusal("invalid_value", "/filter", "No row passes all of the filters at once.")
