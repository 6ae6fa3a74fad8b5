"""What the engine must be told of a kind of sheet."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from api_schemas.sheets import SheetPreviewAnswer
from service.files.sheets.given import Given
from service.files.sheets.sources import Cells, distinct, is_blank
from service.files.sheets.vocabulary import Vocabulary
from service.files.tables.numbers import NumberFormat
from service.numerics.arrays import Floats
from service.requests.plans import Plan
from service.requests.rows import RowReport

# How a result is shown. Any other form is a number, and is written as a spreadsheet's format code.
FLAG, TEXT = "flag", "text"
DECIBELS, PROBABILITY, PERCENTAGE, WHOLE = "0.00", "0.00E+00", "0.00000%", "#,##0"

# The engine fills these itself, for any kind that lists them. The last three need margin_db and required_margin_db.
NOTES = {"warnings": TEXT, "error": TEXT}
VERDICTS = {"verdict": TEXT, "assumed": TEXT}
BOTH_DIRECTIONS = {"limiting_direction": TEXT, "other_margin_db": DECIBELS}
SPARE = {"spare_db": "0.0"}


class EarlierResults(NamedTuple):
    """What some rows hold under the results of an earlier run."""

    headings: Mapping[str, str]
    cells: Mapping[str, Cells]
    number_format: NumberFormat

    def numbers(self, name: str) -> Floats:
        """NaN for an empty cell, and infinity for one that holds no number."""
        cells = self.cells[name]
        numbers = cells if isinstance(cells, np.ndarray) else self.number_format.read_all(cells)
        if numbers is not None:
            return numbers
        texts, places = distinct(cells)
        return np.array(list(map(self._number, texts)))[places]

    def _number(self, cell: str) -> float:
        try:
            return np.nan if is_blank(cell) else self.number_format.read(cell, is_fraction=True)
        except ValueError:
            return np.inf


class Kind(NamedTuple):
    """`plan` reads a group of rows, and raises Refusal if they have no answer.

    Its plan's `finish` gives a mapping from results to columns: NaN stands for none, and 1 or 0 for a flag. Until
    `finish` returns, it may add to the group's warnings, doubts and errors.
    """

    name: str  # of its routes, such as link-budget
    vocabulary: Vocabulary
    results: Mapping[str, str]  # the appended columns in their order, each with its form
    plan: Callable[[Given], Plan]
    preview: type[SheetPreviewAnswer] = SheetPreviewAnswer
    first_view: tuple[str, ...] = ("margin_db", "required_margin_db", "verdict", "spare_db")  # of a workbook
    row_name: str = "link"
    released: tuple[int, ...] = ()  # how many of the results each earlier release appended
    replaces: tuple[Any, ...] = ()  # other kinds, whose earlier results give way to those of this one
    column_at: Callable[[str], str] = lambda pointer: pointer.rpartition("/")[2]  # that a request's field came from
    results_as_inputs: Mapping[str, tuple[str, ...]] = {}  # an earlier result is read, unless one of these is given
    check_edits: Callable[[EarlierResults, Mapping[str, Floats], RowReport, RowReport], None] | None = None
