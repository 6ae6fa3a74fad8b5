"""The `phase-difference` route: how far the phases of two branches stray from each other."""

import math

import numpy as np
from scipy.special import cosdg, sindg

from api_schemas.phase import PhaseDifferenceAnswer, PhaseDifferenceRequest
from api_schemas.status import Limits
from service.numerics.arrays import EPSILON
from service.numerics.fading.laws import AlphaMu
from service.numerics.fading.phase.difference import difference_moments, log_difference_pdf
from service.numerics.fading.scattering import VonMises
from service.problems import Refusal
from service.queries.channel.resolve import ResolvedChannel, channel_of
from service.requests.estimates import WORK_PER_VALUE
from service.requests.operation import Operation
from service.requests.plans import Plan
from service.requests.report import Report

_LEAST_RHO = 1e-8  # below it, rounding would show in the angle of ρ

EXAMPLE = {
    "branches": [{"model": "rayleigh"}, {"model": "rayleigh"}],
    "separation": {"kind": "geometry", "spacing_wavelengths": 0.1},
    "phases_deg": [0, 30, 90, 180],
}


def shared_m_of(channel: ResolvedChannel, subject: str) -> float:
    for branch in channel.branches:
        if not isinstance(branch.law, AlphaMu) or branch.law.alpha != 2:
            detail = f"{subject} is defined only for Rayleigh and Nakagami fading (α = 2, with no direct path)."
            raise Refusal("unsupported_model", f"{branch.pointer}/model", detail)
    channel.check_shared_mu()
    return channel.branches[0].law.mu


def phase_difference(request: PhaseDifferenceRequest, limits: Limits) -> Plan:
    report = Report()
    channel = channel_of(request, report)
    m, coupling = shared_m_of(channel, "The phase difference"), channel.reception.coupling()
    rho, gap = coupling.rho, coupling.gap
    rounding = 4 * EPSILON * 2 * math.pi * channel.reception.antennas.width  # of the path differences, in radians
    mean_deg = math.remainder(math.degrees(coupling.phase), 360) if abs(coupling.phase) > rounding else 0.0
    if mean_deg < -180 + 1e-9:  # a negative ρ, whichever way its rounding fell
        mean_deg = 180.0
    # In a beam a tiny ρ has decayed and keeps its digits. Elsewhere it is what is left of waves that cancel.
    scattering = channel.reception.scattering
    is_beam = isinstance(scattering, VonMises) and scattering.kappa > 1

    def finish() -> PhaseDifferenceAnswer:
        moments = difference_moments(m, rho, gap)
        report.note_error(moments.error + 1e-12 * (1 + m))
        if rounding and (rho >= _LEAST_RHO or not is_beam):
            report.note_error(rounding / max(rho, rounding))
        if rho < _LEAST_RHO:
            message = "mean_deg is null: the branches are uncorrelated, so every phase difference is equally likely."
            report.warn("undefined_value", message, "/separation")
        return PhaseDifferenceAnswer(
            power_correlation=coupling.delta,
            pdf=density(request.phases_deg) if request.phases_deg else None,
            mean_deg=mean_deg if rho >= _LEAST_RHO else None,
            rms_deg=math.degrees(moments.rms_rad),
            correlation=math.exp(moments.log_correlation),
            assumed=report.assumed,
            **report.closing(),
        )

    def density(phases_deg: list[float]) -> list[float | None]:
        if gap == 0:
            message = "pdf is null: fully correlated branches keep a fixed phase difference, which has no density."
            report.warn("undefined_value", message, "/separation")
            return [None] * len(phases_deg)
        angles_deg = np.fmod(phases_deg, 360) - mean_deg
        # An error in the mean shifts the density, whose logarithm is at most this steep.
        report.note_error((rounding + EPSILON * abs(coupling.phase)) * (m + 1) * rho / math.sqrt(gap))
        return report.values("pdf", log_difference_pdf(m, rho, gap, cosdg(angles_deg), sindg(angles_deg)).tolist())

    return Plan(finish, own_work=3000 + WORK_PER_VALUE * len(request.phases_deg or ()) // 2)


OPERATIONS = [
    Operation(
        "phase-difference",
        "statistics",
        "The phase difference between two branches",
        PhaseDifferenceRequest,
        PhaseDifferenceAnswer,
        phase_difference,
        EXAMPLE,
    )
]
