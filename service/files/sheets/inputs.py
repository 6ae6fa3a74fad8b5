"""What a group of rows gives for each column. The rows have the same words and the same empty cells, so a kind reads
them as it would read one row. A number is one for all of them, or an array."""

from collections.abc import Iterable
from typing import Any, TypeVar, get_args

import numpy as np
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from service.files.headings.agreement import Input, Part, reconciled
from service.files.headings.columns import Role
from service.files.headings.match import Fit
from service.files.headings.sources import SET_RANK, Fault, Source
from service.numerics.arrays import Floats
from service.numerics.columns import Mask
from service.requests.findings import NO_EFFECT, Finding, among, rows_having
from service.requests.rows import RowReport
from service.requests.validation import checked_column, validate, variants

Model = TypeVar("Model", bound=BaseModel)

ABSENT_RANK = SET_RANK - 1


class Unanswerable(Exception):
    """The rows' errors are in their report, or in their cells."""


class RowInputs:
    """It may be read in any order. It remembers what was read, so that nothing is passed over in silence."""

    def __init__(self, cells: Iterable[Part], count: int, max_work: int) -> None:
        self.count, self.max_work, self.report = count, max_work, RowReport(count)
        self._inputs = reconciled(cells, self.report)
        self._read, self._passed_over = set[str](), set[str]()

    def __contains__(self, name: str) -> bool:
        return name in self._inputs

    def __getitem__(self, name: str) -> Any:
        if isinstance(value := self._inputs[name].value, Fault):
            self._passed_over.discard(name)  # it is needed after all, so the rows must get its error
            raise Unanswerable
        self._read.add(name)
        return value

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self._inputs else default

    def pick(self, *names: str) -> dict[str, Any]:
        return {name: self[name] for name in names if name in self}

    def peek(self, name: str, default: Any = None) -> Any:
        """Only to compare it. The default also stands for cells that cannot be read."""
        found = self._inputs.get(name)
        return default if found is None or isinstance(found.value, Fault) else found.value

    def checked(self, model: type[BaseModel], name: str, value: Any = None) -> Any:
        """That value, or else the rows' own, held to the limits of the model's field. None if there is neither."""
        if value is None and name not in self:
            return None
        column = np.broadcast_to(self[name] if value is None else value, self.count).astype(float)
        return checked_column(column, model.model_fields[name], f"/{name}", self.report)

    def derive(self, name: str, value: Any, origin: str) -> None:
        """Gives the rows a value that follows from another column."""
        self._inputs[name] = Input(value, self.source(origin), [])

    def source(self, name: str) -> Source:
        return self._inputs[name].source

    def parts(self, name: str) -> list[Part]:
        """What each source gave, before they were added up or reconciled."""
        parts = self._inputs[name].parts if name in self else []
        return [part for part in parts if not isinstance(part.value, Fault)]

    def losses_of(self, causes: Iterable[str]) -> list[Part]:
        """The further losses that are headed by one of these words."""
        return [part for part in self.parts("other_losses_db") if not part.source.heading.words.isdisjoint(causes)]

    def rank(self, *names: str) -> int:
        """The highest among these columns."""
        return max((self.source(name).rank for name in names if name in self), default=ABSENT_RANK)

    def is_named(self, *names: str) -> bool:
        """The user surely meant one of them, having set it or used its own name."""
        return any(self.rank(name) in (SET_RANK, Fit.NAMED) for name in names)

    def skip(self, *names: str) -> None:
        """Passes over columns that cannot matter."""
        self._passed_over.update(names)

    def pass_over(
        self, names: Iterable[str], reason: str, *, where: Mask = True, matters: bool = True, remedy: str = ""
    ) -> None:
        """The rows say so, but not of values that were set for other rows or were only implied."""
        sources = {name: self.source(name) for name in names if name in self and name not in self._passed_over}
        self.skip(*sources)
        own = [each for name, each in sources.items() if each.name == name and each.rank > SET_RANK]
        if told := [each for each in own if each.column.role is Role.INPUT and not each.column.is_lenient]:
            labels = ", ".join(each.name if each.label == each.name else f"'{each.label}'" for each in told)
            text = f"This row has no use for {labels}" + (f", since {reason}." if reason else ".")
            pointer = f"/{told[0].name}"
            if matters:
                text = f"{text} {remedy or 'Correct the row'}, or ignore that column."
                self.report.warn_where(where, "ignored_field", pointer, text)
            else:
                self.report.warn_where(where, "ignored_field", pointer, text, **NO_EFFECT)

    def close(self) -> None:
        """Tells of the guesses that the request rests on, and of the columns that it has no use for."""
        self.pass_over([name for name in self._inputs if name not in self._read], "")
        for name in filter(self._read.__contains__, self._inputs):
            for source, value in self.parts(name):
                if doubt := source.doubt:
                    bound = {"better_db": np.abs(value)} if doubt.worse_db == 0 else {}
                    self.report.add(self.report.findings, True, doubt._replace(pointer=f"/{name}", **bound))

    def take_over(self, query: RowReport, findings: list[Finding]) -> None:
        """A query's report. Of a loss with a minus sign, the rows may have named the column already."""
        is_named = rows_having((each for each in self.report.findings if each.code == "negative_loss"), self.count)
        for finding in findings:
            self.report.findings += among([finding], ~is_named) if finding.code == "negative_loss" else [finding]
        self.report.errors += query.errors
        self.report.assumptions += query.assumptions

    def refuse_faults(self) -> None:
        """All at once, so that one more run is enough."""
        for name, (value, *_) in self._inputs.items():
            if isinstance(value, Fault) and name not in self._passed_over:
                self.report.refuse_where(True, "invalid_value", f"/{name}", "{}", value.causes)

    def validated(self, model: type[Model], fields: dict[str, Any]) -> tuple[Model, dict[str, Floats]]:
        """The first sound row's request, and by their fields' pointers the columns in which the rows differ."""
        columns: dict[str, Floats] = {}
        first_row = {
            name: self._first_row(model.model_fields[name], value, f"/{name}", columns)
            for name, value in fields.items()
        }
        if self.report.errors and self.report.failed.all():
            raise Unanswerable
        return validate(model, first_row), columns

    def _first_row(self, field: FieldInfo, value: Any, pointer: str, columns: dict[str, Floats]) -> Any:
        if isinstance(value, np.ndarray):
            columns[pointer] = checked_column(value, field, pointer, self.report)
            return columns[pointer].item(0)
        if isinstance(value, list):
            return [self._first_row(field, each, f"{pointer}/{index}", columns) for index, each in enumerate(value)]
        if isinstance(value, dict) and any(isinstance(each, np.ndarray) for each in value.values()):
            tag = value.get("model") or value.get("method")
            inner = (variants(field)[tag] if tag else get_args(field.annotation)[0]).model_fields
            return {
                name: self._first_row(inner[name], each, f"{pointer}/{name}", columns) for name, each in value.items()
            }
        return value
