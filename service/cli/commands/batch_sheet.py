"""`fadestat batch` on a spreadsheet."""

import argparse
import io
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import IO

from api_schemas.sheets import LinkBudgetCsvOptions, SheetMapping, SheetPreviewAnswer
from service.cli.backends import Backend, Local
from service.cli.commands.in_place import InPlace
from service.cli.commands.sheet_messages import tell_counts, tell_reading
from service.cli.cores import core_count, shared_out
from service.cli.files import open_input, open_output, side_files_to_read
from service.cli.running import SOME_FAILED, SUCCESS, progress_bar
from service.files.sheets.kind import Kind
from service.files.sheets.options import Instructions, mapping_from, setting_of
from service.files.sheets.routes import (
    COUNT_HEADERS,
    MAPPING,
    TERRAIN,
    csv_operation,
    instructions_in,
    preview_operation,
    with_terrain,
)
from service.files.sheets.sheet import sheet_in
from service.files.tables.workbook import is_workbook
from service.files.transfer import FILE, Attachment, Parameters, Upload
from service.numerics.curves.signals import Recipe, recipes_in
from service.numerics.curves.tabulation import TabulatedCurve
from service.problems import Refusal, excerpt
from service.requests.plans import Plan

KINDS = {"link-budget": "service.files.kinds.links.kind", "fixed-link": "service.files.kinds.hops.kind"}

_WORTH_SHARING = 1.5e6  # units of work, which are about a microsecond; less is done before the cores would pay


@contextmanager
def terrain_of(options: argparse.Namespace) -> Iterator[list[Attachment]]:
    if not options.terrain:
        yield []
        return
    if options.op == "link-budget":
        raise Refusal("conflicting_fields", "", "--terrain is for hops, which take --op fixed-link.")
    if options.url and (beside := side_files_to_read(options.terrain)):
        detail = f"A server would not read {beside[0]}. Put all in one file with: gdal_translate IN.tif OUT.tif"
        raise Refusal("conflicting_fields", "", detail)
    with open_input(options.terrain) as file:
        yield [Attachment(TERRAIN.name, file, Path(options.terrain).name)]


def answer_sheet(
    backend: Backend,
    options: argparse.Namespace,
    source: IO[bytes],
    terrain: list[Attachment],
    output: IO[bytes],
    *,
    is_in_place: bool,
) -> int:
    """The exit code."""
    kind: Kind = import_module(KINDS[options.op or ("fixed-link" if terrain else "link-budget")]).KIND
    parameters, file_format = _parameters(options, kind), _output_format(options.output, source)
    mapping = None
    if options.mapping:
        with open_input(options.mapping) as file:
            mapping = file.read()

    def upload(*more: tuple[str, str]) -> Upload:
        attachments = [Attachment(FILE, source)] + (
            [] if mapping is None else [Attachment(MAPPING.name, io.BytesIO(mapping))]
        )
        return Upload.of(attachments + terrain, [*parameters, *more])

    @cache
    def instructions() -> Instructions:
        return instructions_in(upload(), LinkBudgetCsvOptions, kind)[1]

    in_place = InPlace(kind, source.read(), instructions(), backend.limits, file_format) if is_in_place else None
    source.seek(0)
    if isinstance(backend, Local):
        with with_terrain(kind, upload()) as answering, progress_bar("rows") as progress:
            sheet = sheet_in(source.read(), answering, instructions(), backend.limits)
            sheet.calculation.prepare = partial(_share_tables, backend)
            data, _, summary = sheet.answer(file_format, backend.memo, progress)
        reading = sheet.described(summary, [])
        rows, failed, warned = summary.rows, summary.failed_rows, summary.warned_rows
    else:
        with backend.file(preview_operation(kind, "", ""), upload(("first_rows", "1"))).file as preview:
            reading = SheetPreviewAnswer.model_validate_json(preview.read())
        result = backend.file(csv_operation(kind, "", ""), upload(("format", file_format)))
        with result.file as file:
            data = file.read()
        rows, failed, warned = (int(result.headers[name]) for name in COUNT_HEADERS)

    tell_reading(reading)
    if in_place:
        in_place.check(data, reading)
    output.write(data)
    if options.write_mapping:
        _write_mapping(options, mapping_from(mapping) if mapping else SheetMapping(), reading)
    tell_counts(rows, failed, warned, reading.verdicts)
    has_doubts = any(each.is_doubt for each in reading.warning_kinds) or (
        # A row without a target has no verdict to hold back, but its margin may be wrong all the same.
        bool(reading.verdicts and reading.verdicts.no_target) and any(each.is_doubt for each in reading.columns)
    )
    return SOME_FAILED if failed or (options.strict and has_doubts) else SUCCESS


def _parameters(options: argparse.Namespace, kind: Kind) -> Parameters:
    parameters = [("rename", text) for text in options.rename] + [("accept", code) for code in options.accept]
    for text in options.set:
        name, equals, value = text.partition("=")
        if not equals or name.strip() in LinkBudgetCsvOptions.model_fields:
            raise Refusal("invalid_value", "", f"--set takes COLUMN=VALUE, not '{excerpt(text)}'.")
        setting_of(name.strip(), value, kind.vocabulary)  # a route passes over a name that is like no column
        parameters.append((name.strip(), value))
    return [*parameters, ("sheet", options.sheet)] if options.sheet else parameters


def _write_mapping(options: argparse.Namespace, earlier: SheetMapping, reading: SheetPreviewAnswer) -> None:
    """By heading, so that it serves a file whose columns have moved. Those still in doubt are left to fill in."""
    keys = {f"#{column.number}": column.key for column in reading.columns if column.key}
    renames: dict[str, str | None] = {column.key: None for column in reading.columns if column.is_doubt}
    renames |= earlier.rename
    for heading, _, column in (text.rpartition("=") for text in options.rename):
        renames[keys.get(heading.strip(), heading.strip())] = column.strip()
    settings = {name.strip(): value for name, _, value in (text.partition("=") for text in options.set)}
    accept = list(dict.fromkeys([*earlier.accept, *options.accept]))
    mapping = SheetMapping(
        sheet=options.sheet or earlier.sheet, rename=renames, set=earlier.set | settings, accept=accept
    )
    with open_output(options.write_mapping) as file:
        file.write(mapping.model_dump_json(indent=2).encode() + b"\n")


def _output_format(name: str | None, source: IO[bytes]) -> str:
    from_workbook, suffix = is_workbook(source.read(8)), Path(name or "").suffix.lower()
    source.seek(0)
    is_for_reading = suffix in (".csv", ".tsv", ".txt") or (name in (None, "-") and sys.stdout.isatty())
    return "xlsx" if suffix == ".xlsx" or (from_workbook and not is_for_reading) else "csv"


def _share_tables(backend: Local, plans: Sequence[Plan]) -> None:
    """Rows take microseconds, but a channel's table can take seconds. So the tables are shared among the cores."""
    recipes = dict.fromkeys(each for plan in plans for demand in plan.demands for each in recipes_in(demand.signal))
    missing = [recipe for recipe in recipes if not recipe.parts and backend.memo.tables.get(recipe) is None]
    if core_count() > 1 and len(missing) > 1 and sum(recipe.work for recipe in missing) > _WORTH_SHARING:
        for recipe, table in zip(missing, shared_out(_table_of, missing, backend.limits), strict=True):
            backend.memo.tables.put(recipe, table)


def _table_of(backend: Local, recipe: Recipe) -> TabulatedCurve:
    return backend.memo.get_all([recipe])[0]
