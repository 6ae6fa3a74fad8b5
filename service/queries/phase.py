"""The three phase routes: `gpcr`, `fm-noise` and `signal-density`."""

import math

import numpy as np

from api_schemas.phase import (
    FmNoiseAnswer,
    FmNoiseRequest,
    GpcrAnswer,
    GpcrRequest,
    PhaseRequest,
    SignalDensityAnswer,
    SignalDensityRequest,
)
from api_schemas.status import Limits
from service.numerics.arrays import Floats, log
from service.numerics.fading import phase
from service.numerics.fading.laws import AlphaMu
from service.problems import Refusal
from service.queries.channel.branches import branch_of
from service.queries.channel.motion import doppler_of, required_doppler_of
from service.queries.examples import REQUESTS
from service.requests.operation import Operation
from service.requests.plans import WORK_PER_VALUE, Plan
from service.requests.report import Report
from service.requests.validation import check_paired

_POLAR = ("r", "r_dot", "phases_deg", "phase_rates_rad_s")
_CARTESIAN = ("x", "y", "x_dot", "y_dot")
_SLOPES = ("r_dot", "phase_rates_rad_s", "x_dot", "y_dot")


def _law_of(request: PhaseRequest) -> AlphaMu:
    law = branch_of(request.fading, "/fading").law
    if not isinstance(law, AlphaMu) or request.fading.model == "alpha_mu":
        raise Refusal("unsupported_model", "/fading/model", "The phase is defined for rayleigh, weibull and nakagami.")
    return law


def note_phases_outside(law: AlphaMu, phases_deg: Floats, report: Report) -> None:
    if phase.outside_support(law, phases_deg).any():
        message = f"The Weibull phase lies within ±{360 / law.alpha:.6g}°; outside, its density and rates are 0."
        report.warn("phase_outside_support", message, "/phases_deg")


def gpcr(request: GpcrRequest, limits: Limits) -> Plan:
    law, doppler_hz = _law_of(request), required_doppler_of(request, "A crossing rate", may_rest=True)
    r_max = math.inf if request.r_max is None else request.r_max
    if r_max <= request.r_min:
        raise Refusal("out_of_range", "/r_max", f"r_max must be above r_min, which is {request.r_min}.")

    def finish() -> GpcrAnswer:
        report, phases_deg = Report(), np.array(request.phases_deg)
        note_phases_outside(law, phases_deg, report)
        band, log_pdf = phase.band(law, request.r_min, r_max), phase.log_phase_pdf(law, phases_deg).tolist()
        report.note_error(band.error)
        log_factor = band.log_rate_factor + float(log(doppler_hz))
        return GpcrAnswer(
            rate_hz=report.values("rate_hz", log_pdf, log_factor) if doppler_hz else [0.0 for _ in log_pdf],
            phase_pdf=report.values("phase_pdf", log_pdf),
            band_probability=math.exp(band.log_probability),
            **report.closing(),
        )

    return Plan(finish, own_work=500 + WORK_PER_VALUE * len(request.phases_deg))


def fm_noise(request: FmNoiseRequest, limits: Limits) -> Plan:
    noise = phase.FmNoise(_law_of(request), required_doppler_of(request, "FM noise"))

    def finish() -> FmNoiseAnswer:
        report, rates = Report(), np.array(request.phase_rates_rad_s)
        pdf_up, cdf_up = None, None
        if noise.law.mu > 0.5:
            pdf_up = report.values("pdf_at_upcrossing", noise.log_pdf_at_upcrossing(rates).tolist())
            cdf_up = noise.cdf_at_upcrossing(rates).tolist()
        else:
            _note_no_upcrossings("pdf_at_upcrossing and cdf_at_upcrossing do", report)
        return FmNoiseAnswer(
            pdf=report.values("pdf", noise.log_pdf(rates).tolist()),
            cdf=noise.cdf(rates).tolist(),
            pdf_at_upcrossing=pdf_up,
            cdf_at_upcrossing=cdf_up,
            variance_rad2_s2=report.value("variance_rad2_s2", float(log(noise.variance))),
            warnings=report.warnings,
        )

    return Plan(finish, own_work=WORK_PER_VALUE * len(request.phase_rates_rad_s))


def _note_no_upcrossings(subject: str, report: Report) -> None:
    report.warn("undefined_value", f"{subject} not exist at m = 0.5, where the crossing rate is infinite.", "/fading/m")


def signal_density(request: SignalDensityRequest, limits: Limits) -> Plan:
    law, lists = _law_of(request), {name: getattr(request, name) for name in _POLAR + _CARTESIAN}
    given = {name: np.array(values) for name, values in lists.items() if values is not None}
    _check_variables(request, law, list(given))
    check_paired(lists)
    doppler_of(request)
    slope = next((name for name in _SLOPES if name in given), None)
    doppler_hz = required_doppler_of(request, slope) if slope else 1.0  # without a slope it does not enter
    count = len(next(iter(given.values())))

    def finish() -> SignalDensityAnswer:
        report = Report()
        if request.at_upcrossing and law.mu == 0.5:
            _note_no_upcrossings("The density at upward crossings does", report)
            return SignalDensityAnswer(pdf=[None] * count, warnings=report.warnings)
        if "phases_deg" in given:
            note_phases_outside(law, given["phases_deg"], report)
        with np.errstate(invalid="ignore"):  # zero times infinity is reported as not existing
            log_pdf = np.sum(_log_factors(phase.FmNoise(law, doppler_hz), given, request.at_upcrossing), axis=0)
        return SignalDensityAnswer(pdf=report.values("pdf", log_pdf.tolist()), warnings=report.warnings)

    return Plan(finish, own_work=WORK_PER_VALUE * count)


def _check_variables(request: SignalDensityRequest, law: AlphaMu, names: list[str]) -> None:
    polar, cartesian = ", ".join(_POLAR), ", ".join(_CARTESIAN)
    if not names:
        raise Refusal("missing_field", "/r", f"Give any of {polar}; or any of {cartesian}.")
    if names[0] in _POLAR and names[-1] in _CARTESIAN:
        raise Refusal("conflicting_fields", f"/{names[-1]}", f"Give any of {polar}, or any of {cartesian}; not both.")
    if names[0] in _CARTESIAN and law.alpha != 2:
        raise Refusal("unsupported_model", f"/{names[0]}", "In-phase and quadrature parts need α = 2.")
    if "r_dot" in names and "r" not in names:
        raise Refusal("missing_field", "/r", "r_dot needs r.")
    for name in names:
        if request.at_upcrossing and name not in ("r", "phase_rates_rad_s"):
            raise Refusal("conflicting_fields", f"/{name}", "at_upcrossing allows only r and phase_rates_rad_s.")


def _log_factors(noise: phase.FmNoise, given: dict[str, Floats], at_upcrossing: bool) -> list[Floats]:
    """The logarithms of the independent parts of the density."""
    law, rates = noise.law, given.get("phase_rates_rad_s")
    factors = [phase.log_component_pdf(law, given[name]) for name in ("x", "y") if name in given]
    for name in ("x_dot", "y_dot"):
        if name in given:
            factors.append(phase.log_component_slope_pdf(law, noise.doppler_hz, given[name]))
    if "phases_deg" in given:
        factors.append(phase.log_phase_pdf(law, given["phases_deg"]))
    if "r" in given:
        factors.append(phase.log_polar_pdf(noise, given["r"], given.get("r_dot"), rates, at_upcrossing))
    elif rates is not None:
        factors.append(noise.log_pdf_at_upcrossing(rates) if at_upcrossing else noise.log_pdf(rates))
    return factors


OPERATIONS = [
    Operation(
        "gpcr", "statistics", "The generalized phase crossing rate", GpcrRequest, GpcrAnswer, gpcr, REQUESTS["gpcr"]
    ),
    Operation(
        "fm-noise",
        "statistics",
        "The law of the phase's rate of change",
        FmNoiseRequest,
        FmNoiseAnswer,
        fm_noise,
        REQUESTS["fm-noise"],
    ),
    Operation(
        "signal-density",
        "statistics",
        "Joint densities of envelope, phase and their slopes",
        SignalDensityRequest,
        SignalDensityAnswer,
        signal_density,
        REQUESTS["signal-density"],
    ),
]
