"""Reading a list of sites. Every place depends on all of them, so one bad site refuses the request."""

import math
from typing import NamedTuple

import numpy as np

from api_schemas.base import FieldError
from api_schemas.network import MOST_SITES, NetworkLink, Site, SiteListOptions
from api_schemas.status import Limits
from service.cache.memo import Memo
from service.files.kinds.points import SITE_NUMBERS, SITES, sites_of, use_of_unread_in_sites
from service.files.networks.lists import PointSheet, about
from service.files.sheets.inputs import RowInputs
from service.files.sheets.kind import NOTES, Kind
from service.files.sheets.options import Instructions, rename_of
from service.problems import Refusal, excerpt
from service.queries.network.sectors import distinct_names
from service.requests.findings import Finding, Tally
from service.requests.plans import Plan
from service.requests.validation import MOST_ERRORS

_NAME_LENGTH = 100


class SiteList(NamedTuple):
    sites: list[Site]
    names: list[str]  # all different, and none empty
    findings: list[Finding]
    columns_read: list[str]
    sheet: str | None


def _plan(inputs: RowInputs) -> Plan:
    found = sites_of(inputs)
    return Plan(lambda: found)


_RESULTS = dict.fromkeys(SITE_NUMBERS, "0") | NOTES
_KIND = Kind("sites", SITES, _RESULTS, _plan, row_name="site", use_of_unread=use_of_unread_in_sites)


def read_sites(data: bytes, options: SiteListOptions, link: NetworkLink | None, limits: Limits, memo: Memo) -> SiteList:
    with about("sites"):
        renames = tuple(rename_of(text, SITES) for text in options.site_rename or ())
        sheet = PointSheet(_KIND, data, Instructions(options.site_sheet, renames), limits)
        block = sheet.grid.first_rows(MOST_SITES + 1)
        if not 0 < len(block.numbers) <= MOST_SITES:
            detail = f"over {MOST_SITES} sites. Are sites and places swapped?" if len(block.numbers) else "no sites."
            raise Refusal("wrong_length", "", f"The file has {detail}")
        outcomes = sheet.outcomes(block, memo)
        if errors := [(each.code, text) for each in outcomes.errors for text in outcomes.error_messages(each)]:
            raise Refusal.of([FieldError(code=code, pointer="", detail=text) for code, text in errors[:MOST_ERRORS]])
    sites = []
    for row in np.flatnonzero(outcomes.is_link).tolist():
        numbers = {name: outcomes.values[name].item(row) + 0.0 for name in SITE_NUMBERS}
        name = excerpt(sheet.name_of(block, row), _NAME_LENGTH) or None
        sites.append(Site(name=name, **{key: value for key, value in numbers.items() if not math.isnan(value)}))
    findings = [_of_all_places(kind.first) for kind in Tally().add(outcomes.warnings, block.numbers).kinds]
    is_located = np.isfinite(sheet.numbers_of("latitude_deg", block) + sheet.numbers_of("longitude_deg", block))
    for number in block.numbers[is_located & ~outcomes.is_link][:1]:
        text = (
            f"Row {number} of the sites was taken for a total or an average. Remove it, or give that site another name."
        )
        findings.append(Finding("unused_cells", text, worse_db=0.0))
    gains = [each.heading for each in sheet.layout.views[0].sources if each.name == "gain_db"]
    if (
        link
        and link.tx_gain_dbi
        and link.rx_gain_dbi
        and any(each.unit != "db" or "antenna" in each.words for each in gains)
    ):
        text = (
            "The sites' antenna gains were added to tx_gain_dbi and rx_gain_dbi, and one of those is already a site's "
            "antenna. Leave that one out of the request."
        )
        findings.append(Finding("gain_counted_twice", text))
    return SiteList(sites, distinct_names(sites), findings, sheet.columns_read(), sheet.grid.table.sheet)


def _of_all_places(finding: Finding) -> Finding:
    """Any place may depend on the site, by any amount."""
    text = "In the sites: " + finding.message().replace("rename '", "site_rename '")
    worse_db, better_db = (math.inf if np.any(each) else 0.0 for each in (finding.worse_db, finding.better_db))
    return Finding(finding.code, text, worse_db=worse_db, better_db=better_db)
