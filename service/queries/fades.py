"""Outage, LCR and AFD: of one branch (`envelope`) and of combiners (`combiner`)."""

import math
from typing import Any

import numpy as np

from api_schemas.envelope import CombinerAnswer, CombinerCurve, CombinerRequest, EnvelopeAnswer, EnvelopeRequest
from api_schemas.status import Limits
from service.numerics.arrays import NEPERS_PER_DB
from service.numerics.fading.laws import Rice
from service.numerics.fading.scattering import ISOTROPIC, Scattering
from service.queries.channel import methods as signals
from service.queries.channel.resolve import Pair, branch_of, doppler_of, pair_of, scattering_of
from service.requests.plans import Demand, Plan, Reading
from service.requests.report import Report


def effective_doppler_hz(doppler_hz: float | None, scattering: Scattering, report: Report) -> float | None:
    if doppler_hz is None:
        return None
    if doppler_hz and not scattering.doppler_spread:
        report.warn("static_channel", "All rays share one Doppler shift, so the envelope never changes.", "/scattering")
    return doppler_hz * scattering.doppler_spread


def combined_signal(
    pair: Pair, combiner: str, doppler_hz: float | None, report: Report
) -> tuple[signals.Signal, float | None]:
    """The combiner's output, and the effective Doppler frequency if its crossing rate is known."""
    coupling, (first, second) = pair.coupling, pair.relative_laws
    if combiner != "none" and first.mu != 1 and pair.geometry and pair.scattering != ISOTROPIC:
        coupling = coupling.outage_only()
        if doppler_hz is not None:
            message = "lcr_hz and afd_s are null: with a geometry under non-isotropic scattering they need μ = 1."
            report.warn("rate_unavailable", message, "/scattering")
            doppler_hz = None
    return signals.combined(first, second, coupling, combiner), effective_doppler_hz(
        doppler_hz, pair.scattering, report
    )


def fade_timing(reading: Reading, doppler_hz: float | None, report: Report) -> dict[str, Any]:
    """The fields lcr_hz and afd_s."""
    report.note_error(max(reading.error))
    if doppler_hz is None:
        return {"lcr_hz": None, "afd_s": None}
    log_doppler = math.log(doppler_hz) if doppler_hz else -math.inf
    # A rate of -inf stands for one too small to tabulate: the duration is finite, but overflows.
    log_durations = [
        outage - max(rate, -1e300) for outage, rate in zip(reading.log_outage, reading.log_rate, strict=True)
    ]
    return {
        "lcr_hz": report.values("lcr_hz", reading.log_rate, log_doppler),
        "afd_s": report.values("afd_s", log_durations, -log_doppler),
    }


def outages(reading: Reading) -> list[float]:
    return [math.exp(log) for log in reading.log_outage]


def envelope(request: EnvelopeRequest, limits: Limits) -> Plan:
    report, branch = Report(), branch_of(request.fading, "/fading")
    doppler_hz = effective_doppler_hz(doppler_of(request), scattering_of(request, branch), report)
    orders = request.moment_orders

    def finish(reading: Reading) -> EnvelopeAnswer:
        log_pdf = branch.law.log_pdf(np.exp(np.array(request.levels_db) * NEPERS_PER_DB))
        return EnvelopeAnswer(
            levels_db=request.levels_db,
            pdf=report.values("pdf", log_pdf.tolist()),
            outage=outages(reading),
            **fade_timing(reading, doppler_hz, report),
            moments=report.values("moments", map(branch.law.log_moment, orders)) if orders else None,
            **report.closing(),
        )

    work_per_moment = 2000 if isinstance(branch.law, Rice) else 50
    demand = Demand(signals.alone(branch.law), branch.levels(request.levels_db))
    return Plan(finish, [demand], work_per_moment * len(orders or ()))


def combiner(request: CombinerRequest, limits: Limits) -> Plan:
    report, pair, doppler_hz = Report(), pair_of(request, request.branches, request.separation), doppler_of(request)
    outputs = [combined_signal(pair, name, doppler_hz, report) for name in request.combiners]
    levels = pair.branches[0].levels(request.levels_db)

    def finish(*readings: Reading) -> CombinerAnswer:
        curves = [
            CombinerCurve(combiner=name, outage=outages(reading), **fade_timing(reading, effective_hz, report))
            for name, (_, effective_hz), reading in zip(request.combiners, outputs, readings, strict=True)
        ]
        return CombinerAnswer(
            levels_db=request.levels_db, power_correlation=pair.coupling.delta, curves=curves, **report.closing()
        )

    return Plan(finish, [Demand(signal, levels) for signal, _ in outputs])
