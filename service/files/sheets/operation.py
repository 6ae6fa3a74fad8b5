"""`link-budget/csv` and `link-budget/preview`."""

import io

from api_schemas.sheets import LinkBudgetCsvOptions, LinkBudgetPreviewAnswer, LinkBudgetPreviewOptions
from api_schemas.status import Limits
from service.cache.memo import Memo
from service.files.sheets.options import instructions_from
from service.files.sheets.sheet import Sheet
from service.files.sheets.text_output import TextOutput
from service.files.transfer import Download, FileOperation, Upload
from service.queries.examples import LINKS_CSV

COUNT_HEADERS = ("Fadestat-Rows", "Fadestat-Failed-Rows", "Fadestat-Warned-Rows")
_CSV, _XLSX = "text/csv", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_SETTINGS = "Each is named as a column, and is its value for the rows that leave it empty, as in path_loss=hata."


def _answer(upload: Upload, limits: Limits, memo: Memo) -> Download:
    options, instructions = instructions_from(upload.parameters, LinkBudgetCsvOptions)
    sheet = Sheet(upload.file.read(), instructions, limits)
    output = sheet.output(options.format)
    data, *counts = sheet.answer(output, memo, upload.progress)
    media_type = _XLSX
    if isinstance(output, TextOutput):
        media_type = _CSV + "; charset=utf-16" * output.style.encoding.startswith("utf-16")
    return Download(io.BytesIO(data), media_type, dict(zip(COUNT_HEADERS, map(str, counts), strict=True)))


def _preview(upload: Upload, limits: Limits, memo: Memo) -> Download:
    options, instructions = instructions_from(upload.parameters, LinkBudgetPreviewOptions)
    answer = Sheet(upload.file.read(), instructions, limits, needs_header=False).preview(options.first_rows, memo)
    return Download(io.BytesIO(answer.model_dump_json().encode()), "application/json")


LINK_BUDGET_CSV = FileOperation(
    "link-budget/csv",
    "planning",
    "Link budgets for a spreadsheet of links",
    "One link a row, in CSV, xlsx, xls or ods. The same rows come back with the results, `warnings` and `error` "
    "appended. The headers Fadestat-Rows, Fadestat-Failed-Rows and Fadestat-Warned-Rows count them.",
    _answer,
    body_types=(_CSV, _XLSX),
    answer_type=(_CSV, _XLSX),
    options=LinkBudgetCsvOptions,
    example=LINKS_CSV,
    headers=COUNT_HEADERS,
    free_options=_SETTINGS,
)
LINK_BUDGET_PREVIEW = FileOperation(
    "link-budget/preview",
    "planning",
    "How a spreadsheet of links is read, and its first results",
    "It takes the same file and parameters as link-budget/csv, and answers in JSON.",
    _preview,
    body_types=(_CSV, _XLSX),
    answer_type=LinkBudgetPreviewAnswer,
    options=LinkBudgetPreviewOptions,
    example=LINKS_CSV,
    free_options=_SETTINGS,
)
