"""Running a result sheet again in its own place, which is allowed only where nothing of the user's is lost."""

from collections.abc import Iterator
from functools import partial
from itertools import zip_longest
from typing import NamedTuple

from api_schemas.sheets import SheetPreviewAnswer
from api_schemas.status import Limits
from service.files.sheets.kind import FLAG, TEXT, Kind
from service.files.sheets.options import Instructions
from service.files.sheets.sheet import Sheet, sheet_in
from service.files.tables.numbers import is_number
from service.files.tables.quantities import is_blank
from service.files.tables.workbook import is_workbook
from service.problems import Refusal


class _Row(NamedTuple):
    number: int
    own: list[str]
    figures: list[str]  # what stands under the results that are numbers


def _refusal(cause: str) -> Refusal:
    return Refusal("conflicting_fields", "", f"-o is the same file as FILE, and {cause}. Give -o a new name.")


class InPlace:
    def __init__(self, kind: Kind, data: bytes, instructions: Instructions, limits: Limits, file_format: str) -> None:
        if is_workbook(data):
            raise _refusal("the workbook would be overwritten, with its formulas and all its sheets")
        if file_format != "csv":
            raise _refusal("its text would be overwritten with a workbook")
        self._read = partial(sheet_in, kind=kind, instructions=instructions, limits=limits)
        self._forms = {name: form for each in (*kind.replaces, kind) for name, form in each.results.items()}
        self._old = self._read(data)
        if not self._old.layout.earlier:
            raise _refusal("it is no result sheet, so it would be overwritten")

    def check(self, result: bytes, reading: SheetPreviewAnswer) -> None:
        """The two files are compared, so that this holds whatever the writer leaves out or changes."""
        new = self._read(result)
        if len({each.grid.table.encoding.removesuffix("-sig") for each in (self._old, new)}) > 1:
            raise _refusal("its encoding would change")
        if edited := next((each for each in reading.warning_kinds if each.code == "edited_result"), None):
            raise _refusal(f"a result that may have been typed over in row {edited.rows[0]} would be lost")
        for before, after in zip_longest(self._rows(self._old), self._rows(new), fillvalue=_Row(0, [], [])):
            number = after.number or before.number
            if (before.number, before.own) != (after.number, after.own):
                raise _refusal(f"row {number} would be lost or changed")
            # A row that has no results now may be the user's own, such as one of totals.
            if (before.figures and not after.figures) or not (number == 1 or all(map(is_number, before.figures))):
                raise _refusal(f"what stands under the results in row {number} would be lost")

    def _rows(self, sheet: Sheet) -> Iterator[_Row]:
        results = set(sheet.layout.earlier.values())
        numeric = [index for name, index in sheet.layout.earlier.items() if self._forms.get(name) not in (FLAG, TEXT)]
        for row in sheet.grid.table.rows():
            own = [cell for index, cell in enumerate(row.cells) if index not in results]
            while own and not own[-1].strip():
                own.pop()
            yield _Row(row.number, own, [cell for cell in map(row.cell, numeric) if not is_blank(cell)])
