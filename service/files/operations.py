"""The table of operations on files, which drives their routes and the OpenAPI document."""

from service.files.antennas.operation import ANTENNAS_FILE
from service.files.kinds.operations import FIXED_LINK_CSV, FIXED_LINK_PREVIEW, LINK_BUDGET_CSV, LINK_BUDGET_PREVIEW
from service.files.logs.operation import FIT_CSV
from service.files.maps.operation import COVERAGE_RASTER
from service.files.networks.operation import NETWORK_FILE, NETWORK_RASTER

FILE_OPERATIONS = {
    operation.name: operation
    for operation in (
        *(LINK_BUDGET_CSV, LINK_BUDGET_PREVIEW, FIXED_LINK_CSV, FIXED_LINK_PREVIEW),
        *(NETWORK_FILE, NETWORK_RASTER, COVERAGE_RASTER, FIT_CSV, ANTENNAS_FILE),
    )
}
