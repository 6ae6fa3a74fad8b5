"""`fixed-link/csv` and `fixed-link/preview`."""

from service.files.fixed_links.kind import KIND
from service.files.sheets.routes import csv_operation, preview_operation

_EXAMPLE = """\
Hop,Freq (GHz),Length (km),Pol,Tx power (dBm),Dish gain (dBi),Threshold (dBm),Rain zone,C factor,Availability (%)
Mill to Ridge,11,18,V,24,38,-70,K,1,99.99
Ridge to Quay,38,2.5,H,16,40,-66,K,1,99.995
"""

FIXED_LINK_CSV = csv_operation(KIND, "Availabilities for a spreadsheet of point-to-point links", _EXAMPLE)
FIXED_LINK_PREVIEW = preview_operation(
    KIND, "How a spreadsheet of point-to-point links is read, and its first results", _EXAMPLE
)
