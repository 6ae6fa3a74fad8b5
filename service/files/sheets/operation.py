"""`link-budget/csv`."""

import io

from api_schemas.status import Limits
from service.cache.memo import Memo
from service.files.sheets.sheet import Sheet
from service.files.transfer import Download, FileOperation, Upload
from service.queries.examples import LINKS_CSV

COUNT_HEADERS = ("Fadestat-Rows", "Fadestat-Failed-Rows", "Fadestat-Warned-Rows")


def _answer(upload: Upload, limits: Limits, memo: Memo) -> Download:
    sheet = Sheet(upload.file.read(), limits)
    if limits.max_work < 2**53:
        sheet.check_work()
    data, *counts = sheet.answer(memo, lambda count: upload.progress(count, sheet.rows))
    return Download(io.BytesIO(data), "text/csv", dict(zip(COUNT_HEADERS, map(str, counts), strict=True)))


LINK_BUDGET_CSV = FileOperation(
    "link-budget/csv",
    "planning",
    "Link budgets for a spreadsheet of links",
    "One link a row. The same rows come back with the results, `warnings` and `error` appended. The headers "
    "Fadestat-Rows, Fadestat-Failed-Rows and Fadestat-Warned-Rows count them.",
    _answer,
    body_types=("text/csv",),
    answer_type=("text/csv",),
    example=LINKS_CSV,
    headers=COUNT_HEADERS,
)
