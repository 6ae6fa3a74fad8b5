"""`fadestat batch` on a spreadsheet."""

import argparse
import os
import shutil
import sys
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import IO

from api_schemas.sheets import LinkBudgetCsvOptions, LinkBudgetPreviewAnswer
from service.cli.backends import Backend, Local
from service.cli.cores import core_count, shared_out
from service.cli.running import progress_bar, say
from service.files.sheets.links import Links
from service.files.sheets.operation import COUNT_HEADERS, LINK_BUDGET_CSV, LINK_BUDGET_PREVIEW
from service.files.sheets.options import instructions_from, setting_of
from service.files.sheets.sheet import Job, Output, Piece, Sheet
from service.files.tables.reader import Row, name_key
from service.files.tables.workbook import is_workbook
from service.files.transfer import Parameters, Upload
from service.problems import Refusal, excerpt

_WORTH_SHARING = 1.5e6  # units of work, which are about a microsecond; less is done before the cores would pay
_MOST_ROWS_A_TASK = 10_000  # enough that many share each channel's table
_TASKS_A_CORE = 3  # so that none waits long for the last


def answer_sheet(backend: Backend, options: argparse.Namespace, source: IO[bytes], output: IO[bytes]) -> list[int]:
    """The counts of rows, failed rows and rows with warnings."""
    parameters, kind = _parameters(options), _output_kind(options.output, source)
    if not isinstance(backend, Local):
        try:
            with backend.file(LINK_BUDGET_PREVIEW, Upload(source, [*parameters, ("first_rows", "1")])).file as preview:
                _tell(LinkBudgetPreviewAnswer.model_validate_json(preview.read()))
        except Refusal as refusal:
            # A server of version 1.0 has no preview, and would ignore any parameter in silence.
            if refusal.status != 404 or parameters or kind != "csv":
                raise
        result = backend.file(LINK_BUDGET_CSV, Upload(source, [*parameters, ("format", kind)]))
        with result.file as file:
            shutil.copyfileobj(file, output)
        return [int(result.headers[name]) for name in COUNT_HEADERS]

    sheet = Sheet(source.read(), instructions_from(parameters, LinkBudgetCsvOptions)[1], backend.limits)
    _tell(sheet.preview(1, backend.memo))
    with progress_bar("rows") as progress:
        data, *counts = sheet.assemble(
            form := sheet.output(kind), _pieces(sheet, form, backend), sheet.row_count, progress
        )
    output.write(data)
    return counts


def _parameters(options: argparse.Namespace) -> Parameters:
    parameters = [("rename", text) for text in options.rename] + [("sheet", options.sheet)] * bool(options.sheet)
    for text in options.set:
        name, equals, value = text.partition("=")
        if not equals or name.strip() in LinkBudgetCsvOptions.model_fields:
            raise Refusal("invalid_value", "", f"--set takes COLUMN=VALUE, not '{excerpt(text)}'.")
        setting_of(name.strip(), value)  # a route passes over a name that is like no column
        parameters.append((name.strip(), value))
    return parameters


def _output_kind(name: str | None, source: IO[bytes]) -> str:
    from_workbook, suffix = is_workbook(source.read(8)), Path(name or "").suffix.lower()
    source.seek(0)
    if from_workbook and name and os.path.exists(name) and os.path.samestat(os.stat(name), os.fstat(source.fileno())):
        raise Refusal(
            "invalid_value", "", "The results would replace the workbook and all its sheets. Give -o a new name."
        )
    if suffix in (".xls", ".xlsm", ".xlsb", ".ods"):
        raise Refusal(
            "invalid_value", "", f"The results cannot be written as {suffix}. Give -o a name in .xlsx or .csv."
        )
    is_for_reading = suffix in (".csv", ".tsv", ".txt") or (name in (None, "-") and sys.stdout.isatty())
    return "xlsx" if suffix == ".xlsx" or (from_workbook and not is_for_reading) else "csv"


def _tell(preview: LinkBudgetPreviewAnswer) -> None:
    """How each column was read, and the warnings that hold for every row."""
    if preview.sheet is not None:
        others = [excerpt(name) for name in preview.sheets if name != preview.sheet]
        say(f"read the sheet '{excerpt(preview.sheet)}'" + f", not {', '.join(others)}" * bool(others))
    as_named = [each for each in preview.columns if each.column and name_key(each.heading) == name_key(each.column)]
    if as_named:
        say(f"read as named: {', '.join(each.column or '' for each in as_named)}")
    for each in preview.columns:
        if each.column and each not in as_named:
            say(
                f"read '{excerpt(each.heading.strip())}' as {each.column}"
                + f", from {each.unit}" * _converts(each.unit, each.column, preview)
            )
    for status, words in (("carried", "carried through"), ("ignored", "ignored")):
        if headings := [
            excerpt(each.heading.strip()) for each in preview.columns if each.status == status and each.heading.strip()
        ]:
            say(f"{words}: {', '.join(headings)}")
    for warning in preview.warnings:
        say(f"warning: {warning.message}")
    for row in preview.rows:  # what stops the first row often stops them all
        for fault in row.error.split(" | ") if row.error else ():
            say(fault)


def _converts(unit: str | None, column: str, preview: LinkBudgetPreviewAnswer) -> bool:
    return any(unit in known.units[1:] for known in preview.known_columns if known.name == column)


def _pieces(sheet: Sheet, output: Output, backend: Local) -> Iterator[Piece]:
    is_limited = backend.limits.max_work < 2**53
    if sheet.row_count <= 2 * _MOST_ROWS_A_TASK or core_count() == 1 or is_limited:
        links = sheet.plan(sheet.rows())
        if links.estimate().total < _WORTH_SHARING or core_count() == 1:
            return sheet.job.pieces(sheet.rows(), links, output, backend.memo)
    size, rows = min(_MOST_ROWS_A_TASK, sheet.row_count // (_TASKS_A_CORE * core_count()) + 1), sheet.rows()
    tasks = ((sheet.job, output, some) for some in iter(lambda: list(islice(rows, size)), []))
    return chain.from_iterable(shared_out(_answer_rows, tasks, backend.limits))


def _answer_rows(backend: Local, task: tuple[Job, Output, list[Row]]) -> list[Piece]:
    job, output, rows = task
    return list(job.pieces(rows, Links(job.rules, rows), output, backend.memo))
