"""Reading a list of sites. Every place depends on all of them, so one bad site refuses the request."""

import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from api_schemas.base import FieldError
from api_schemas.network import MOST_SITES, NetworkLink, Site, SiteListOptions
from api_schemas.status import Limits
from service.cache.memo import Memo
from service.files.networks.columns import OMNIDIRECTIONAL, SITES
from service.files.networks.lists import PointSheet, about, coordinates_in, net_loss_db
from service.files.sheets.given import Given, one
from service.files.sheets.kind import NOTES, Kind
from service.files.sheets.options import Instructions, rename_of
from service.files.sheets.outcomes import Summary
from service.problems import Refusal, excerpt
from service.requests.findings import Finding
from service.requests.plans import Plan
from service.requests.validation import MOST_ERRORS, checked_column

_NUMBERS = [name for name in Site.model_fields if name != "name"]
_NAME_LENGTH = 100


class SiteList(NamedTuple):
    sites: list[Site]
    names: list[str]  # all different, and none empty
    findings: list[Finding]
    columns_read: list[str]
    sheet: str | None


def _plan(given: Given) -> Plan:
    found = dict(zip(_NUMBERS, coordinates_in(given), strict=False)) | {"gain_db": -net_loss_db(given)}
    found |= {name: given.column(name) for name in _NUMBERS if name in given}
    if one(found.get("azimuth_deg") == OMNIDIRECTIONAL):
        del found["azimuth_deg"]
    for name, column in found.items():
        checked_column(np.broadcast_to(column, given.count), Site.model_fields[name], f"/{name}", given.report)
    return Plan(lambda: found)


_KIND = Kind("sites", SITES, dict.fromkeys(_NUMBERS, "0") | NOTES, _plan)


def read_sites(data: bytes, options: SiteListOptions, link: NetworkLink, limits: Limits, memo: Memo) -> SiteList:
    fields: list[dict[str, Any]] = []
    summary = Summary()
    with about("sites"):
        renames = tuple(rename_of(text, SITES) for text in options.site_rename or ())
        sheet = PointSheet(_KIND, data, Instructions(options.site_sheet, renames), limits)
        if hasattr(link.path_loss, "base_height_m"):
            sheet.doubt_bare_heights("height_m")
        for block, outcomes in sheet.answered(memo, MOST_SITES + 1):
            if len(fields) + len(outcomes) > MOST_SITES:
                raise Refusal(
                    "wrong_length", "", f"The file has over {MOST_SITES} sites. Are sites and places swapped?"
                )
            if errors := [(note.code, text) for note in outcomes.errors for text in outcomes.error_messages(note)]:
                raise Refusal.of(
                    [FieldError(code=code, pointer="", detail=text) for code, text in errors[:MOST_ERRORS]]
                )
            summary.add(outcomes)
            for row in range(len(outcomes)):
                numbers = {name: outcomes.values[name].item(row) + 0.0 for name in _NUMBERS}
                name = excerpt(sheet.name_of(block, row), _NAME_LENGTH) or None
                fields.append({"name": name} | {key: value for key, value in numbers.items() if not math.isnan(value)})
        if not fields:
            raise Refusal("wrong_length", "", "The file has no sites.")
    sites = [Site(**each) for each in fields]
    remarks = [Finding(each.code, f"In the sites: {_for_sites(each.message)}") for each in summary.warnings]
    gains = [entry.heading for entry in sheet.layout.entries if entry.name == "gain_db"]
    if link.tx_gain_dbi and link.rx_gain_dbi and any(each.unit != "db" or "antenna" in each.words for each in gains):
        message = (
            "The sites' antenna gains were added to tx_gain_dbi and rx_gain_dbi, and one of those is already a site's "
            "antenna. Leave that one out of the request, or accept gain_counted_twice."
        )
        remarks.append(Finding("gain_counted_twice", message))
    return SiteList(sites, _distinct_names(sites), remarks, sheet.columns_read(), sheet.grid.table.sheet)


def _for_sites(message: str) -> str:
    return message.replace("rename '", "site_rename '")


def _distinct_names(sites: list[Site]) -> list[str]:
    """Sectors often share their mast's name, and are then told apart by their azimuths, or else by their numbers."""
    names = [site.name or str(number) for number, site in enumerate(sites, start=1)]
    for suffixes in (
        [f" ({site.azimuth_deg:g}°)" if site.azimuth_deg is not None else "" for site in sites],
        [f" #{number}" for number in range(1, len(sites) + 1)],
    ):
        counts = Counter(names)
        names = [name + suffix * (counts[name] > 1) for name, suffix in zip(names, suffixes, strict=True)]
    return names
