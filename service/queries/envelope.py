"""`envelope`: outage, LCR, AFD, density and moments of one branch."""

import numpy as np

from api_schemas.envelope import EnvelopeAnswer, EnvelopeRequest
from api_schemas.status import Limits
from service.numerics.arrays import NEPERS_PER_DB
from service.queries.channel.output import output_of
from service.queries.channel.readings import fade_timing, outages
from service.queries.channel.resolve import channel_of
from service.queries.examples import REQUESTS
from service.requests.operation import Operation
from service.requests.plans import Demand, Plan, Reading
from service.requests.report import Report


def envelope(request: EnvelopeRequest, limits: Limits) -> Plan:
    report, orders = Report(), request.moment_orders
    channel = channel_of(request, report)
    branch, output = channel.branches[0], output_of(channel, "none", report)

    def finish(reading: Reading) -> EnvelopeAnswer:
        log_pdf = branch.law.log_pdf(np.exp(np.array(request.levels_db) * NEPERS_PER_DB))
        return EnvelopeAnswer(
            levels_db=request.levels_db,
            pdf=report.values("pdf", log_pdf.tolist()),
            outage=outages(reading),
            **fade_timing(reading, output, report),
            moments=report.values("moments", map(branch.law.log_moment, orders)) if orders else None,
            assumed=report.assumed,
            **report.closing(),
        )

    demand = Demand(output.signal, branch.levels(request.levels_db))
    return Plan(finish, [demand], branch.law.work_per_moment * len(orders or ()))


OPERATIONS = [
    Operation(
        "envelope",
        "statistics",
        "Outage, LCR, AFD, density and moments of one branch",
        EnvelopeRequest,
        EnvelopeAnswer,
        envelope,
        REQUESTS["envelope"],
    ),
]
