"""`combiner`: outage, LCR and AFD of diversity combiners."""

from typing import Any

from api_schemas.envelope import CombinerAnswer, CombinerRequest
from api_schemas.status import Limits
from service.queries.channel.output import output_of
from service.queries.channel.readings import fade_timing, outages
from service.queries.channel.resolve import channel_of
from service.queries.examples import REQUESTS
from service.requests.operation import Operation
from service.requests.plans import Demand, Plan, Reading
from service.requests.report import Report


def combiner(request: CombinerRequest, limits: Limits) -> Plan:
    report = Report()
    channel = channel_of(request, report)
    outputs = [output_of(channel, name, report, "/combiners") for name in request.combiners]
    levels, delta = channel.branches[0].levels(request.levels_db), channel.reception.coupling().delta

    def finish(*readings: Reading) -> CombinerAnswer:
        curves: list[Any] = [
            {"combiner": name, "outage": outages(reading), **fade_timing(reading, output, report)}
            for name, output, reading in zip(request.combiners, outputs, readings, strict=True)
        ]
        return CombinerAnswer(
            levels_db=request.levels_db,
            power_correlation=delta,
            curves=curves,
            assumed=report.assumed,
            **report.closing(),
        )

    return Plan(finish, [Demand(output.signal, levels) for output in outputs])


OPERATIONS = [
    Operation(
        "combiner",
        "statistics",
        "Outage, LCR and AFD of SC, EGC and MRC on correlated branches",
        CombinerRequest,
        CombinerAnswer,
        combiner,
        REQUESTS["combiner"],
    ),
]
