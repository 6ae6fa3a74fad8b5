"""`fade-margin`."""

from api_schemas.margins import FadeMarginAnswer, FadeMarginRequest
from api_schemas.status import Limits
from service.queries.budget import check_target
from service.queries.channel.link import assume_fading, assume_shadowing, link_of
from service.queries.channel.readings import fade_timing
from service.queries.examples import REQUESTS
from service.requests.operation import Operation
from service.requests.plans import Demand, Plan, Reading
from service.requests.report import Report, worst_of


def fade_margin(request: FadeMarginRequest, limits: Limits) -> Plan:
    report = Report()
    link, targets = link_of(request, report), request.target_availabilities
    check_target(max(targets), report, "target_availabilities")
    assume_shadowing(request, 0.0, report)
    assume_fading(request, report)
    baselines = {"diversity_gain_db": link.with_fading(link.fading.on_one_antenna)}
    if link.fading.code and (mu := link.channel.branches[0].law.mu) % 1:
        baselines.clear()
        message = f"diversity_gain_db is null: ofdm needs a whole μ (m), and one antenna has {mu:g}."
        report.warn("undefined_value", message, "/tx_antennas")
    if request.wideband:
        baselines["frequency_diversity_gain_db"] = link.with_fading(link.fading.flat)

    def finish(reading: Reading, *others: Reading) -> FadeMarginAnswer:
        margins_db, gains_db = [link.margin_db(level) for level in reading.levels], {}
        for (name, baseline), other in zip(baselines.items(), others, strict=True):
            report.note_error(worst_of(other.error), baseline.output.promised_error)
            gains_db[name] = [baseline.margin_db(each) - db for each, db in zip(other.levels, margins_db, strict=True)]
        return FadeMarginAnswer(
            margin_db=margins_db,
            diversity_gain_db=gains_db.get("diversity_gain_db"),
            frequency_diversity_gain_db=gains_db.get("frequency_diversity_gain_db"),
            **fade_timing(reading, link.output, report),
            assumed=report.assumed,
            **report.closing(),
        )

    links = link, *baselines.values()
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
