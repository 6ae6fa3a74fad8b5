"""The two routes that any kind of sheet has: its results as a file, and a preview in JSON."""

import io
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from api_schemas.sheets import LinkBudgetCsvOptions, LinkBudgetPreviewOptions
from api_schemas.status import Limits
from service.cache.memo import Memo
from service.files.sheets.kind import Kind
from service.files.sheets.options import Instructions, Options, instructions_from, mapping_from
from service.files.sheets.outcomes import Summary
from service.files.sheets.sheet import sheet_in
from service.files.sheets.workbook_output import XLSX
from service.files.transfer import FILE, Download, FileOperation, FilePart, Upload

COUNT_HEADERS = ("Fadestat-Rows", "Fadestat-Failed-Rows", "Fadestat-Warned-Rows")
VERDICT_HEADERS = ("Fadestat-Verdict-Pass", "Fadestat-Verdict-Fail", "Fadestat-Verdict-Check")
_MAPPING_FORM = """{"rename": {"HEADING": "COLUMN"}, "set": {"COLUMN": "VALUE"}, "accept": ["CODE"]}"""
MAPPING = FilePart("mapping", f"Renames, settings and accepted doubts, as JSON: {_MAPPING_FORM}", is_required=False)
TERRAIN = FilePart(
    "terrain",
    "For hops: elevations, as a GeoTIFF or as an SRTM .hgt under its own name. Each row's profile is read from it.",
    is_required=False,
)

_TYPES = ("text/csv", XLSX)
_SETTINGS = "Each is named as a column, and is its value for the rows that leave it empty, as in frequency_mhz=868."


def instructions_in(upload: Upload, model: type[Options], kind: Kind) -> tuple[Options, Instructions]:
    mapping = next((mapping_from(each.file.read()) for each in upload.in_part(MAPPING.name)), None)
    return instructions_from(upload.parameters, model, kind.vocabulary, mapping)


def with_terrain(kind: Kind, upload: Upload) -> AbstractContextManager[Kind]:
    terrain = upload.in_part(TERRAIN.name)
    return kind.over_terrain(terrain[0]) if terrain and kind.over_terrain else nullcontext(kind)


def _form_of(kind: Kind) -> dict[str, Any]:
    if not kind.over_terrain:
        return {"parts": (FilePart(FILE), MAPPING)}
    return {"parts": (FilePart(FILE), MAPPING, TERRAIN), "problems": {501: "A terrain needs the extra maps."}}


def count_headers(summary: Summary) -> dict[str, str]:
    verdicts = summary.verdicts
    counts = (
        summary.rows,
        summary.failed_rows,
        summary.warned_rows,
        verdicts.passing,
        verdicts.failing,
        verdicts.to_check,
    )
    return dict(zip(COUNT_HEADERS + VERDICT_HEADERS, map(str, counts), strict=True))


def csv_operation(kind: Kind, summary: str, example: str) -> FileOperation:
    def answer(upload: Upload, limits: Limits, memo: Memo) -> Download:
        options, instructions = instructions_in(upload, LinkBudgetCsvOptions, kind)
        with with_terrain(kind, upload) as answering:
            sheet = sheet_in(upload.file.read(), answering, instructions, limits)
            result = sheet.answer(options.format, memo, upload.progress)
        return Download(io.BytesIO(result.data), result.media_type, count_headers(result.summary))

    description = (
        "One link a row, in CSV, xlsx, xls or ods. The same rows come back with the results, `warnings`, `error` and "
        "`verdict` appended. The answer's headers count the rows, those with an error or a warning, and each verdict."
    )
    return FileOperation(
        f"{kind.name}/csv",
        "planning",
        summary,
        description,
        answer,
        body_types=_TYPES,
        answer_type=_TYPES,
        options=LinkBudgetCsvOptions,
        example=example,
        headers=COUNT_HEADERS + VERDICT_HEADERS,
        free_options=_SETTINGS,
        **_form_of(kind),
    )


def preview_operation(kind: Kind, summary: str, example: str) -> FileOperation:
    def answer(upload: Upload, limits: Limits, memo: Memo) -> Download:
        options, instructions = instructions_in(upload, LinkBudgetPreviewOptions, kind)
        with with_terrain(kind, upload) as answering:
            sheet = sheet_in(upload.file.read(), answering, instructions, limits, needs_header=False)
            preview = sheet.preview(options.first_rows, memo, skip_passing=options.skip_passing)
        return Download(io.BytesIO(preview.model_dump_json().encode()), "application/json")

    return FileOperation(
        f"{kind.name}/preview",
        "planning",
        summary,
        f"It takes the same file and parameters as {kind.name}/csv, and answers in JSON.",
        answer,
        body_types=_TYPES,
        answer_type=kind.preview,
        options=LinkBudgetPreviewOptions,
        example=example,
        free_options=_SETTINGS,
        **_form_of(kind),
    )
