"""What the engine must be told of a kind of sheet."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

from api_schemas.sheets import SheetPreviewAnswer
from service.files.headings.entries import Entry, Use
from service.files.headings.match import Vocabulary
from service.files.headings.sources import Source
from service.files.headings.unread import use_of_unread
from service.files.sheets.inputs import RowInputs
from service.files.transfer import Attachment
from service.requests.plans import Plan

# How a result is shown. Any other form is a number, and is written as a spreadsheet's format code.
FLAG, TEXT = "flag", "text"
DECIBELS, PROBABILITY, PERCENTAGE, WHOLE = "0.00", "0.00E+00", "0.00000%", "#,##0"

# The engine fills these itself, for any kind that lists them.
NOTES = {"warnings": TEXT, "error": TEXT}
VERDICTS = {"verdict": TEXT, "assumed": TEXT}
DOUBTS = {"to_check": TEXT}  # their codes
BOTH_DIRECTIONS = {"limiting_direction": TEXT, "other_margin_db": DECIBELS}


class Kind(NamedTuple):
    """`plan` reads a group of rows, and raises Refusal if they have no answer.

    Its plan's `finish` gives a mapping from results to columns: NaN stands for none, and 1 or 0 for a flag. For a
    verdict it has `meets_target`, as the numbers say, and `spare_db`. `is_confirmed` marks the rows whose own
    margin is ours. Until it returns, it may add to the rows' report.
    """

    name: str  # of its routes, such as link-budget
    vocabulary: Vocabulary
    results: Mapping[str, str]  # the appended columns in their order, each with its form
    plan: Callable[[RowInputs], Plan]
    # Given the sheet's columns, those in which the rows of one request cannot differ.
    shared: Callable[[set[str]], Collection[str]] = lambda names: ()
    preview: type[SheetPreviewAnswer] = SheetPreviewAnswer
    first_view: tuple[str, ...] = ("margin_db", "required_margin_db", "verdict", "spare_db")  # of a workbook
    shown_if_filled: tuple[str, ...] = ()  # likewise, where any row has more than 0
    row_name: str = "link"
    released: tuple[int, ...] = ()  # how many of the results each earlier release appended
    replaces: tuple[Any, ...] = ()  # other kinds, whose earlier results give way to those of this one
    column_at: Callable[[str], str] = lambda pointer: pointer.rpartition("/")[2]  # that a request's field came from
    results_as_inputs: Mapping[str, tuple[str, ...]] = {}  # an earlier result is read, unless one of these is given
    editable: Mapping[str, str] = {}  # results that look like inputs, each with the input to give instead
    use_of_unread: Callable[[Entry, Sequence[Source]], Use] = use_of_unread
    # Results that only some sheets have, after the others: by the sheet's columns, and the pattern of their names.
    further_results: Callable[[Sequence[Source]], Mapping[str, str]] = lambda sources: {}
    further_names: re.Pattern[str] = re.compile("(?!)")
    over_terrain: Callable[[Attachment], AbstractContextManager[Any]] | None = None  # gives the kind that reads it
