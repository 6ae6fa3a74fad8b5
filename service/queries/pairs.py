"""How two branches go together: `joint-pdf`, `correlation` and `coherence`."""

import math

import numpy as np
from scipy.special import cosdg, sindg

from api_schemas.envelope import (
    CoherenceAnswer,
    CoherenceRequest,
    CorrelationAnswer,
    CorrelationRequest,
    JointPdfAnswer,
    JointPdfRequest,
)
from api_schemas.status import Limits
from service.numerics.arrays import EPSILON, Floats, log
from service.numerics.diversity.combiners import SMALLEST_GAP
from service.numerics.fading import joint
from service.numerics.fading.coherence import coherence_wavelengths
from service.numerics.fading.correlation import correlation_coefficient, log_relative_covariance, power_correlation_for
from service.numerics.fading.phase.difference import power_correlation_for_phase
from service.numerics.fading.scattering import Scattering
from service.problems import Refusal, over_limit
from service.queries.channel.motion import wavelength_m
from service.queries.channel.resolve import channel_of
from service.queries.examples import REQUESTS
from service.queries.phase_difference import shared_m_of
from service.requests.operation import Operation
from service.requests.plans import Plan
from service.requests.report import Report
from service.requests.validation import check_paired


def joint_pdf(request: JointPdfRequest, limits: Limits) -> Plan:
    report = Report()
    channel = channel_of(request, report)
    (first, second), coupling = channel.alpha_mu_laws("for joint-pdf"), channel.reception.coupling()
    if coupling.gap < SMALLEST_GAP:
        detail = "Fully correlated branches (δ = 1) have no joint density. Separate them, or use combiner."
        raise Refusal("degenerate_input", "/separation", detail)
    _check_phases(request, first.mu)
    count = len(request.r1) * (len(request.r2) if request.grid else 1)
    if not request.grid:
        check_paired({"r1": request.r1, "r2": request.r2}, " Set grid to true for every combination.")
    elif count > limits.max_grid_points:
        raise over_limit("max_grid_points", limits.max_grid_points, f"The grid has {count} points", "/r2")

    def points(ones: list[float], twos: list[float]) -> tuple[Floats, Floats]:
        if request.grid:
            return np.repeat(ones, len(twos)), np.tile(twos, len(ones))
        return np.array(ones), np.array(twos)

    def finish() -> JointPdfAnswer:
        r1, r2 = points(request.r1, request.r2)
        cdf, error = joint.joint_cdf(first, second, coupling, r1, r2)
        report.note_error(error + 100 * EPSILON * math.sqrt((first.mu + 30) / coupling.gap))
        with_phases = None
        if request.phase1_deg and request.phase2_deg:
            phase1, phase2 = points(request.phase1_deg, request.phase2_deg)
            logs = joint.log_envelope_phase_pdf(first, second, coupling, r1, r2, np.radians(phase2 - phase1))
            with_phases = report.values("envelope_phase_pdf", logs.tolist())
        return JointPdfAnswer(
            power_correlation=coupling.delta,
            pdf=report.values("pdf", joint.log_joint_pdf(first, second, coupling, r1, r2).tolist()),
            cdf=cdf.tolist(),
            envelope_phase_pdf=with_phases,
            assumed=report.assumed,
            **report.closing(),
        )

    is_short_series = first.mu * coupling.delta < 20 * coupling.gap
    return Plan(finish, own_work=1000 + (30 if is_short_series else 200) * count)


def _check_phases(request: JointPdfRequest, mu: float) -> None:
    if not (request.phase1_deg or request.phase2_deg):
        return
    if not (request.phase1_deg and request.phase2_deg):
        absent = "phase2_deg" if request.phase1_deg else "phase1_deg"
        raise Refusal("missing_field", f"/{absent}", "Give both phase1_deg and phase2_deg, or neither.")
    if mu != 1:
        raise Refusal("unsupported_model", "/phase1_deg", "Phases need Rayleigh or Weibull branches (μ = 1).")
    check_paired({"r1": request.r1, "phase1_deg": request.phase1_deg})
    check_paired({"r2": request.r2, "phase2_deg": request.phase2_deg})


def correlation(request: CorrelationRequest, limits: Limits) -> Plan:
    report = Report()
    channel = channel_of(request, report)
    (first, second), delta = channel.alpha_mu_laws("for correlation"), channel.reception.coupling().delta

    def finish() -> CorrelationAnswer:
        shape = first.mu, request.p / first.alpha, request.q / second.alpha, delta
        log_ratio = float(np.logaddexp(0, log_relative_covariance(*shape)))
        log_moment = first.log_moment(request.p) + second.log_moment(request.q) + log_ratio
        return CorrelationAnswer(
            power_correlation=delta,
            coefficient=correlation_coefficient(*shape),
            joint_moment=report.value("joint_moment", log_moment),
            assumed=report.assumed,
            warnings=report.warnings,
        )

    return Plan(finish, own_work=1500)


def coherence(request: CoherenceRequest, limits: Limits) -> Plan:
    report = Report()
    channel = channel_of(request, report)
    reception, doppler_hz = channel.reception, channel.doppler_hz
    if request.statistic == "phase":
        shared_m_of(channel, "The coherence of the phase")
    (law,) = channel.alpha_mu_laws("for coherence")
    channel.assume_antennas_move(report)

    def finish() -> CoherenceAnswer:
        if request.statistic == "phase":
            delta, gap = power_correlation_for_phase(request.threshold, law.mu)
        else:
            delta = power_correlation_for(request.threshold, law.mu, law.alpha, law.alpha)
            gap = 1 - delta

        def never(field: str, cause: str) -> None:
            report.warn("never_decorrelates", f"{field} is null: {cause}.")

        def wavelengths(field: str, scattering: Scattering, angle_deg: float) -> float | None:
            cos, sin = float(cosdg(angle_deg)), float(sindg(angle_deg))
            found, searched = coherence_wavelengths(scattering, cos, sin, delta, gap)
            if found is None:
                extent = "at any separation" if math.isinf(searched) else f"within {searched:.3g} wavelengths"
                never(field, f"the correlation does not fall to the threshold {extent}")
            return found

        def quotient(field: str, top: float | None, bottom: float | None, cause: str) -> float | None:
            if top is None or bottom is None:
                return None
            if bottom == 0:
                never(field, cause)
                return None
            return report.value(field, float(log(top) - log(bottom)))

        distance = wavelengths("distance_wavelengths", reception.scattering, request.axis_angle_deg)
        travel = None if doppler_hz is None else wavelengths("time_s", reception.terminal_scattering, 180)
        delay_phase = math.sqrt(gap / delta) / (2 * math.pi)
        return CoherenceAnswer(
            distance_wavelengths=distance,
            distance_m=distance * wavelength_m(request.frequency_mhz) if distance and request.frequency_mhz else None,
            time_s=quotient("time_s", travel, doppler_hz, "without motion the channel never changes"),
            bandwidth_hz=quotient("bandwidth_hz", delay_phase, request.delay_spread_s, "the channel is flat"),
            assumed=report.assumed,
            warnings=report.warnings,
        )

    return Plan(finish, own_work=10_000)


OPERATIONS = [
    Operation(
        "joint-pdf",
        "statistics",
        "The joint density and cdf of two envelopes",
        JointPdfRequest,
        JointPdfAnswer,
        joint_pdf,
        REQUESTS["joint-pdf"],
        keeps_answers=True,
    ),
    Operation(
        "correlation",
        "statistics",
        "The correlation of two envelopes",
        CorrelationRequest,
        CorrelationAnswer,
        correlation,
        REQUESTS["correlation"],
    ),
    Operation(
        "coherence",
        "statistics",
        "Coherence distance, time and bandwidth",
        CoherenceRequest,
        CoherenceAnswer,
        coherence,
        REQUESTS["coherence"],
    ),
]
