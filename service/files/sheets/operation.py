"""`link-budget/csv` and `link-budget/preview`."""

from service.files.sheets.links.kind import KIND
from service.files.sheets.routes import csv_operation, preview_operation
from service.queries.examples import LINKS_CSV

LINK_BUDGET_CSV = csv_operation(KIND, "Link budgets for a spreadsheet of links", LINKS_CSV)
LINK_BUDGET_PREVIEW = preview_operation(KIND, "How a spreadsheet of links is read, and its first results", LINKS_CSV)
