"""`fade-margin`."""

import math

from api_schemas.margins import FadeMarginAnswer, FadeMarginRequest
from api_schemas.status import Limits
from service.queries.budget import check_target
from service.queries.channel.link import link_of
from service.queries.channel.readings import fade_timing
from service.queries.examples import REQUESTS
from service.requests.operation import Operation
from service.requests.plans import Demand, Plan, Reading
from service.requests.report import Report, worst_of


def fade_margin(request: FadeMarginRequest, limits: Limits) -> Plan:
    report = Report()
    link, targets = link_of(request, report), request.target_availabilities
    check_target(max(targets), report, "target_availabilities")
    baselines = [link.with_fading(link.fading.on_one_antenna)]
    if request.wideband:
        baselines.append(link.with_fading(link.fading.flat))
    if link.fading.code and (mu := link.channel.branches[0].law.mu) % 1:
        message = (
            f"diversity_gain_db is approximate: ofdm needs a whole μ (m), so one antenna with {mu:g} is given the "
            f"loss against the matched filter that it would have with {math.ceil(mu)}."
        )
        report.warn("approximate_gain", message, "/tx_antennas")

    def finish(reading: Reading, *others: Reading) -> FadeMarginAnswer:
        margins_db, gains_db = [link.margin_db(level) for level in reading.levels], []
        for baseline, other in zip(baselines, others, strict=True):
            report.note_error(worst_of(other.error), baseline.output.promised_error)
            gains_db.append([baseline.margin_db(each) - db for each, db in zip(other.levels, margins_db, strict=True)])
        return FadeMarginAnswer(
            margin_db=margins_db,
            diversity_gain_db=gains_db[0],
            frequency_diversity_gain_db=gains_db[1] if request.wideband else None,
            **fade_timing(reading, link.output, report),
            **report.closing(),
        )

    links = link, *baselines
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
