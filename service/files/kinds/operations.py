"""The routes of the sheets of link budgets and of hops."""

from service.files.kinds.hops.kind import KIND as HOPS
from service.files.kinds.links.kind import KIND as LINKS
from service.files.sheets.routes import csv_operation, preview_operation
from service.queries.examples import LINKS_CSV

_HOPS_CSV = """\
Hop,Freq (GHz),Length (km),Pol,Tx power (dBm),Dish gain (dBi),Threshold (dBm),Rain zone,C factor,Availability (%)
Mill to Ridge,11,18,V,24,38,-70,K,1,99.99
Ridge to Quay,38,2.5,H,16,40,-66,K,1,99.995
"""

LINK_BUDGET_CSV = csv_operation(LINKS, "Link budgets for a spreadsheet of links", LINKS_CSV)
LINK_BUDGET_PREVIEW = preview_operation(LINKS, "How a spreadsheet of links is read, and its first results", LINKS_CSV)
FIXED_LINK_CSV = csv_operation(HOPS, "Availabilities for a spreadsheet of point-to-point links", _HOPS_CSV)
FIXED_LINK_PREVIEW = preview_operation(
    HOPS, "How a spreadsheet of point-to-point links is read, and its first results", _HOPS_CSV
)
