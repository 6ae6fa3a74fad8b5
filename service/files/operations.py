"""The table of operations on files, which drives their routes and the OpenAPI document."""

from service.files.logs.operation import FIT_CSV
from service.files.maps.operation import COVERAGE_RASTER
from service.files.sheets.operation import LINK_BUDGET_CSV, LINK_BUDGET_PREVIEW

FILE_OPERATIONS = {
    operation.name: operation for operation in (LINK_BUDGET_CSV, LINK_BUDGET_PREVIEW, COVERAGE_RASTER, FIT_CSV)
}
