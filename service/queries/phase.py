"""The three phase routes: `gpcr`, `fm-noise` and `signal-density`."""

import math

import numpy as np

from api_schemas.base import Values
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
from service.numerics.arrays import EPSILON, Floats, log
from service.numerics.fading.laws import AlphaMu, EtaMu, KappaMu, Law
from service.numerics.fading.phase import outside_support, phase_model_of
from service.numerics.fading.phase.model import LogValues, PhaseModel, Polar
from service.problems import Refusal
from service.queries.channel.branches import branch_of
from service.queries.channel.motion import doppler_of, required_doppler_of
from service.queries.examples import REQUESTS
from service.requests.estimates import WORK_PER_VALUE
from service.requests.operation import Operation
from service.requests.plans import Plan
from service.requests.report import Report
from service.requests.validation import check_paired

_POLAR = Polar._fields
_CARTESIAN = ("x", "y", "x_dot", "y_dot")
_SLOPES = ("r_dot", "phase_rates_rad_s", "x_dot", "y_dot")
_LOG_RANGE = 709  # of a double with all its digits


def _model_of(request: PhaseRequest, report: Report) -> tuple[Law, PhaseModel]:
    law = branch_of(request.fading, "/fading").law
    if request.direct_phase_deg and not isinstance(law, KappaMu):
        message = "direct_phase_deg is not used: only rice and kappa_mu have a direct path."
        report.warn("ignored_field", message, "/direct_phase_deg")
    return law, phase_model_of(law, request.direct_phase_deg)


def _work(model: PhaseModel, count: int) -> float:
    return (WORK_PER_VALUE + model.work_per_value) * count + 20 * model.work_per_value


def _values(field: str, estimate: LogValues, model: PhaseModel, report: Report) -> Values:
    """Also notes the error of those that neither underflow nor overflow."""
    size = np.abs(estimate.log)
    errors = estimate.error + model.least_error + 4 * EPSILON * size
    report.note_error(float(errors.max(where=size < _LOG_RANGE, initial=0)))
    return report.values(field, estimate.log.tolist())


def _probabilities(estimate: LogValues, model: PhaseModel, report: Report) -> list[float]:
    return [min(value or 0.0, 1.0) for value in _values("", estimate, model, report)]


def note_phases_outside(law: Law, phases_deg: Floats, report: Report) -> None:
    if isinstance(law, AlphaMu) and outside_support(law, phases_deg).any():
        extent = f"With α = {law.alpha:g} the phase lies within ±{360 / law.alpha:.6g}°"
        report.warn("phase_outside_support", f"{extent}. Outside, its density and rates are 0.", "/phases_deg")


def _crossed_deg(request: FmNoiseRequest | SignalDensityRequest, model: PhaseModel, report: Report) -> float | None:
    """The phase whose upward crossings are meant, or None where that matters and is not given."""
    if model.upcrossings_depend_on_phase:
        return request.phase_deg
    if request.phase_deg is not None:
        message = "phase_deg is not used: under this law, upward crossings are alike at every phase."
        report.warn("ignored_field", message, "/phase_deg")
    return 0.0


def _note_no_upcrossings(subject: str, request: PhaseRequest, report: Report) -> None:
    field, symbol = ("m", "m") if request.fading.model == "nakagami" else ("mu", "μ")
    message = f"{subject} not exist at {symbol} = 0.5, where the crossing rate is infinite."
    report.warn("undefined_value", message, f"/fading/{field}")


def gpcr(request: GpcrRequest, limits: Limits) -> Plan:
    report = Report()
    law, model = _model_of(request, report)
    doppler_hz = required_doppler_of(request, "A crossing rate", may_rest=True)
    r_max = math.inf if request.r_max is None else request.r_max
    if r_max <= request.r_min:
        raise Refusal("out_of_range", "/r_max", f"r_max must be above r_min, which is {request.r_min}.")

    def finish() -> GpcrAnswer:
        phases_deg = np.array(request.phases_deg, dtype=float)
        note_phases_outside(law, phases_deg, report)
        rate, band = model.crossings(phases_deg, request.r_min, r_max)
        rate = rate.times(math.log(doppler_hz)) if doppler_hz else LogValues(log(np.zeros(len(phases_deg))))
        return GpcrAnswer(
            rate_hz=_values("rate_hz", rate, model, report),
            phase_pdf=_values("phase_pdf", model.density(1.0, Polar(phases_deg=phases_deg)), model, report),
            band_probability=_probabilities(band, model, report)[0],
            **report.closing(),
        )

    return Plan(finish, own_work=500 + _work(model, len(request.phases_deg)))


def fm_noise(request: FmNoiseRequest, limits: Limits) -> Plan:
    report = Report()
    (_, model), doppler_hz = _model_of(request, report), required_doppler_of(request, "FM noise")
    crossed_deg = _crossed_deg(request, model, report)

    def finish() -> FmNoiseAnswer:
        rates = np.array(request.phase_rates_rad_s, dtype=float)
        pdf_up, cdf_up = None, None
        if not model.has_upcrossings:
            _note_no_upcrossings("pdf_at_upcrossing and cdf_at_upcrossing do", request, report)
        elif crossed_deg is None:
            message = "pdf_at_upcrossing and cdf_at_upcrossing are null: they depend on the phase. Give phase_deg."
            report.warn("undefined_value", message, "/phase_deg")
        else:
            pdf, cdf = model.fm_noise(doppler_hz, rates, crossed_deg)
            pdf_up, cdf_up = _values("pdf_at_upcrossing", pdf, model, report), _probabilities(cdf, model, report)
        pdf, cdf = model.fm_noise(doppler_hz, rates, None)
        return FmNoiseAnswer(
            pdf=_values("pdf", pdf, model, report),
            cdf=_probabilities(cdf, model, report),
            pdf_at_upcrossing=pdf_up,
            cdf_at_upcrossing=cdf_up,
            variance_rad2_s2=_values("variance_rad2_s2", model.fm_variance(doppler_hz), model, report)[0],
            **report.closing(),
        )

    return Plan(finish, own_work=_work(model, len(request.phase_rates_rad_s)))


def signal_density(request: SignalDensityRequest, limits: Limits) -> Plan:
    report = Report()
    (law, model), lists = _model_of(request, report), {name: getattr(request, name) for name in _POLAR + _CARTESIAN}
    given = {name: np.array(values, dtype=float) for name, values in lists.items() if values is not None}
    _check_variables(request, law, list(given))
    check_paired(lists)
    doppler_of(request)
    slope = next((name for name in _SLOPES if name in given), None)
    doppler_hz = required_doppler_of(request, slope) if slope else 1.0  # without a slope it does not enter
    count = len(next(iter(given.values())))
    crossed_deg = _crossed_deg(request, model, report) if request.at_upcrossing else None
    if request.at_upcrossing and crossed_deg is None:
        detail = "Under this law, the density at upward crossings depends on the phase that is crossed. Give phase_deg."
        raise Refusal("missing_field", "/phase_deg", detail)
    if request.phase_deg is not None and not request.at_upcrossing:
        message = "phase_deg is used only with at_upcrossing. For a density in the phase, give phases_deg."
        report.warn("ignored_field", message, "/phase_deg")

    def finish() -> SignalDensityAnswer:
        if request.at_upcrossing and not model.has_upcrossings:
            _note_no_upcrossings("The density at upward crossings does", request, report)
            return SignalDensityAnswer(pdf=[None] * count, **report.closing())
        if "phases_deg" in given:
            note_phases_outside(law, given["phases_deg"], report)
        with np.errstate(invalid="ignore"):  # zero times infinity is reported as not existing
            if given.keys() <= set(_POLAR):
                pdf = model.density(doppler_hz, Polar(**given), crossed_deg)
            else:
                pdf = _cartesian_pdf(model, doppler_hz, given)
        return SignalDensityAnswer(pdf=_values("pdf", pdf, model, report), **report.closing())

    # The envelope is integrated out where it is not given, and under η-μ so is the phase beside a slope.
    is_over_phase = isinstance(law, EtaMu) and slope and "phases_deg" not in given and not request.at_upcrossing
    is_integral = given.keys() <= set(_POLAR) and ("r" not in given or is_over_phase)
    return Plan(finish, own_work=_work(model, count) if is_integral else WORK_PER_VALUE * count // 2)


def _check_variables(request: SignalDensityRequest, law: Law, names: list[str]) -> None:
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
            detail = "at_upcrossing allows only r and phase_rates_rad_s. The phase that is crossed goes in phase_deg."
            raise Refusal("conflicting_fields", f"/{name}", detail)


def _cartesian_pdf(model: PhaseModel, doppler_hz: float, given: dict[str, Floats]) -> LogValues:
    """The two parts and their slopes are four independent variables."""
    factors = []
    for name, component in zip("xy", model.components, strict=True):
        if name in given:
            factors.append(component.log_pdf(given[name]))
        if f"{name}_dot" in given:
            factors.append(component.log_slope_pdf(doppler_hz, given[f"{name}_dot"]))
    return LogValues(np.sum(factors, axis=0))


OPERATIONS = [
    Operation(
        "gpcr",
        "statistics",
        "The generalized phase crossing rate",
        GpcrRequest,
        GpcrAnswer,
        gpcr,
        REQUESTS["gpcr"],
        keeps_answers=True,
    ),
    Operation(
        "fm-noise",
        "statistics",
        "The law of the phase's rate of change",
        FmNoiseRequest,
        FmNoiseAnswer,
        fm_noise,
        REQUESTS["fm-noise"],
        keeps_answers=True,
    ),
    Operation(
        "signal-density",
        "statistics",
        "Joint densities of envelope, phase and their slopes",
        SignalDensityRequest,
        SignalDensityAnswer,
        signal_density,
        REQUESTS["signal-density"],
        keeps_answers=True,
    ),
]
