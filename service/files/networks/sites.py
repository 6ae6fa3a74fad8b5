"""Reading a list of sites. Every place depends on all of them, so one bad site refuses the request."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from api_schemas.base import FieldError
from api_schemas.fitting import FitOptions
from api_schemas.network import MOST_SITES, NetworkLink, Site, SiteListOptions
from api_schemas.status import Limits
from service.cache.memo import Memo
from service.files.kinds.points.sites import SITE_FLAGS, SITE_NUMBERS, SITES, sites_of, use_of_unread_in_sites
from service.files.networks.lists import PointSheet, about, with_site_rename
from service.files.sheets.grid import Block
from service.files.sheets.inputs import RowInputs
from service.files.sheets.kind import NOTES, Kind
from service.files.sheets.options import Instructions, rename_of
from service.files.sheets.outcomes import Outcomes
from service.numerics.arrays import Flags
from service.problems import Refusal, excerpt
from service.queries.network.sectors import distinct_names
from service.requests.findings import Finding, Tally, among
from service.requests.plans import Plan
from service.requests.validation import MOST_ERRORS

_NAME_LENGTH = 100
_RESULTS = dict.fromkeys(SITE_NUMBERS, "0") | NOTES


class SiteList(NamedTuple):
    sites: list[Site]
    names: list[str]  # all different, and none empty
    findings: list[Finding]
    columns_read: list[str]
    sheet: str | None


def read_sites(
    data: bytes, options: SiteListOptions, request: NetworkLink | FitOptions, limits: Limits, memo: Memo
) -> SiteList:
    def plan(inputs: RowInputs) -> Plan:
        found = sites_of(inputs, request)
        return Plan(lambda: found)

    with about("sites"):
        kind = Kind("sites", SITES, _RESULTS, plan, row_name="site", use_of_unread=use_of_unread_in_sites)
        renames = tuple(rename_of(text, SITES) for text in options.site_rename or ())
        sheet = PointSheet(kind, data, Instructions(options.site_sheet, renames), limits)
        block = sheet.grid.first_rows(MOST_SITES + 1)
        is_shape = np.isin(block.numbers, list(sheet.points.shapes if sheet.points else ()))
        if is_shape.all() or len(block.numbers) > MOST_SITES:
            detail = "no sites." if is_shape.all() else f"over {MOST_SITES} sites. Are sites and places swapped?"
            raise Refusal("wrong_length", "", f"The file has {detail}")
        outcomes = sheet.outcomes(block, memo)
        if errors := _errors_in(outcomes, is_site := outcomes.is_link & ~is_shape):
            raise Refusal.of([FieldError(code=code, pointer="", detail=text) for code, text in errors[:MOST_ERRORS]])
    sites, costs = [], outcomes.values["cost"]
    if not np.isnan(costs).all():
        costs[np.isnan(costs)] = 0  # such a site stands already, or is out of service
    for row in np.flatnonzero(is_site).tolist():
        numbers = {
            name: value + 0.0 for name in SITE_NUMBERS if not math.isnan(value := outcomes.values[name].item(row))
        }
        flags = {name: bool(numbers[name]) for name in SITE_FLAGS if name in numbers}
        sites.append(Site(name=excerpt(sheet.name_of(block, row), _NAME_LENGTH) or None, **numbers | flags))
    is_used = is_site & (outcomes.values["active"] != 0)
    findings = [
        _of_all_places(each.first) for each in Tally().add(among(outcomes.warnings, is_used), block.numbers).kinds
    ]
    for number in block.numbers[is_site & np.isnan(values := outcomes.values["active"]) & (values == 1).any()][:1]:
        text = f"Row {number} of the sites does not say that it is in service, as others do. It was counted."
        findings.append(Finding("service_assumed", text))
    worse_db = math.inf if getattr(request, "cell_load", None) else 0.0  # only under load can a further site do harm
    for text in _of_other_rows(sheet, block, ~outcomes.is_link & ~is_shape, is_shape):
        findings.append(Finding("unused_cells", text, worse_db=worse_db))
    return SiteList(sites, distinct_names(sites), findings, sheet.columns_read(), sheet.grid.table.sheet)


def _errors_in(outcomes: Outcomes, is_site: Flags) -> list[tuple[str, str]]:
    values, errors = outcomes.values, among(outcomes.errors, is_site)
    lacks_cost = is_site & np.isnan(values["cost"]) & (values["active"] != 0) & (values["required"] != 1)
    if not errors and lacks_cost.any() and not np.isnan(values["cost"]).all():
        text = "Its cost is missing or is no plain number, and other sites have one."
        errors = [Finding("invalid_value", text, rows=np.flatnonzero(lacks_cost), heading="cost")]
    return [(each.code, text) for each in errors for text in outcomes.error_messages(each)]


def _of_other_rows(sheet: PointSheet, block: Block, is_passed_over: Flags, is_shape: Flags) -> Iterator[str]:
    is_located = np.isfinite(sheet.numbers_of("latitude_deg", block) + sheet.numbers_of("longitude_deg", block))
    for number in block.numbers[is_located & is_passed_over][:1]:
        yield f"Row {number} of the sites was taken for a total or an average. Remove it, or give it another name."
    for row in np.flatnonzero(is_shape)[:1].tolist():
        first = excerpt(sheet.name_of(block, row)) or f"feature {block.numbers[row]}"
        yield f"The sites hold lines or areas, such as '{first}', which were left out. Only points are sites."


def _of_all_places(finding: Finding) -> Finding:
    """Any place may depend on the site, by any amount."""
    text = with_site_rename(f"In the sites: {finding.message()}")
    worse_db, better_db = (math.inf if np.any(each) else 0.0 for each in (finding.worse_db, finding.better_db))
    return Finding(finding.code, text, worse_db=worse_db, better_db=better_db)
