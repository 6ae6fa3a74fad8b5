"""`fade-margin`."""

from api_schemas.planning import FadeMarginAnswer, FadeMarginRequest
from api_schemas.status import Limits
from service.numerics.arrays import NEPERS_PER_DB
from service.queries.budget import check_target
from service.queries.channel.link import first_branch_of, link_of
from service.queries.channel.readings import fade_timing
from service.queries.examples import REQUESTS
from service.requests.operation import Operation
from service.requests.plans import Demand, Plan, Reading
from service.requests.report import Report


def fade_margin(request: FadeMarginRequest, limits: Limits) -> Plan:
    report = Report()
    link, targets = link_of(request, report), request.target_availabilities
    check_target(max(targets), report, "target_availabilities")

    def finish(combined: Reading, alone: Reading) -> FadeMarginAnswer:
        report.note_error(max(alone.error), link.output.promised_error)
        return FadeMarginAnswer(
            margin_db=[link.margin_db(level) for level in combined.levels],
            diversity_gain_db=[(a - b) / NEPERS_PER_DB for a, b in zip(combined.levels, alone.levels, strict=True)],
            **fade_timing(combined, link.output, report),
            **report.closing(),
        )

    links = link, first_branch_of(request, link)
    return Plan(finish, [Demand(each.output.signal, targets, each.sigma, are_availabilities=True) for each in links])


OPERATIONS = [
    Operation(
        "fade-margin",
        "planning",
        "The margin for a target availability, and the diversity gain",
        FadeMarginRequest,
        FadeMarginAnswer,
        fade_margin,
        REQUESTS["fade-margin"],
    ),
]
