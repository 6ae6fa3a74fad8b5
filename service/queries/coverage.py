"""`coverage`."""

from typing import Any

import numpy as np

from api_schemas.coverage import CoverageAnswer, CoverageRequest
from api_schemas.status import Limits
from service.numerics import work
from service.problems import Refusal, over_limit
from service.queries.channel.readings import warn_of_nulls, with_nulls
from service.queries.places import Places, PlacesPlan
from service.requests.estimates import WORK_PER_VALUE
from service.requests.operation import Operation
from service.requests.plans import Plan
from service.requests.report import Report
from service.requests.validation import check_paired

_PLACES_PER_PASS = 2**16  # keeps the temporaries in the processor's cache


def _margins_by_site(request: CoverageRequest, limits: Limits) -> list[list[float]]:
    choice = "Give margins_db for one site, or site_margins_db for several"
    if request.site_margins_db is None:
        if request.margins_db is None:
            raise Refusal("missing_field", "/margins_db", f"{choice}.")
        return [request.margins_db]
    if request.margins_db is not None:
        raise Refusal("conflicting_fields", "/site_margins_db", f"{choice}; not both.")
    lists = {f"site_margins_db/{index}": margins for index, margins in enumerate(request.site_margins_db)}
    check_paired(lists, " Give one list for each site, with a margin for each place.")
    if (total := sum(map(len, request.site_margins_db))) > limits.max_margins:
        raise over_limit("max_margins", limits.max_margins, f"The lists have {total} entries", "/site_margins_db")
    return request.site_margins_db


def coverage(request: CoverageRequest, limits: Limits) -> Plan:
    report, by_site = Report(), _margins_by_site(request, limits)
    count, site_count = len(by_site[0]), len(by_site)
    channel = PlacesPlan(request, count, site_count, report)
    if site_count > 1 and request.location_probability is not None:
        message = "location_probability is not used: the outage of several sites is averaged over shadowing."
        report.warn("ignored_field", message, "/location_probability")

    def finish(places: Places) -> CoverageAnswer:
        lists: dict[str, list[Any]] = {name: [] for name in places.names}
        best_sites, step = [], _PLACES_PER_PASS // site_count
        for start in range(0, count, step):
            if start:
                work.checkpoint()
            margins_db = np.column_stack([margins[start : start + step] for margins in by_site]).astype(float)
            fields, error = places.at(margins_db)
            report.note_error(error, places.link.output.promised_error)
            warn_of_nulls(fields, places.link.output.doppler_hz, report)
            for name, values in fields.items():
                lists[name] += with_nulls(values)
            if request.site_margins_db:
                best_sites += (margins_db.argmax(axis=1) + 1).tolist()
        # Validation would copy every list.
        return CoverageAnswer.model_construct(
            None,
            **(dict.fromkeys(("lcr_hz", "afd_s", "location_probability")) | lists),
            fast_fade_margin_db=places.target.fast_fade_margin_db if places.target else None,
            best_site=best_sites or None,
            assumed=report.assumed,
            **report.closing(),
        )

    own_work = WORK_PER_VALUE * count + channel.work(count * site_count)
    return channel.plan(finish, with_verdict=False)._replace(own_work=own_work)


OPERATIONS = [
    Operation(
        "coverage",
        "planning",
        "Outage and location probability at a long list of margins, to one site or several",
        CoverageRequest,
        CoverageAnswer,
        coverage,
        {
            "branches": [{"model": "nakagami", "m": 2}],
            "doppler_hz": 40,
            "shadowing_sigma_db": 7,
            "margins_db": [5, 15, 25],
            "target_availability": 0.99,
        },
    ),
]
