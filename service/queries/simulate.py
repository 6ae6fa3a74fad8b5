"""`simulate`."""

import math
import secrets
from collections.abc import Sequence

import numpy as np

from api_schemas.channel import CombinerName
from api_schemas.simulation import BranchTrace, SimulateAnswer, SimulatedCurve, SimulateRequest, Trace
from api_schemas.status import Limits
from service.numerics.arrays import NEPERS_PER_DB, Floats, exp
from service.numerics.diversity.combiners import COMBINERS
from service.numerics.fading.laws import AlphaMu, EtaMu, KappaMu, OneSetLaw
from service.numerics.fading.phase import outside_support
from service.numerics.fading.scattering import ISOTROPIC, Scattering
from service.numerics.measurement.counting import SEGMENTS, Counts, Experiment, first_quadrant_deg, samples_per_period
from service.numerics.measurement.plane_waves import Field, Offset
from service.problems import Refusal, over_limit
from service.queries.channel.motion import required_doppler_of
from service.queries.channel.resolve import channel_of
from service.queries.examples import REQUESTS
from service.queries.phase import note_phases_outside
from service.requests.operation import Operation
from service.requests.plans import WORK_PER_VALUE, Plan
from service.requests.report import Report

_SLOWEST_DEFAULT, _FASTEST_DEFAULT, _FASTEST = 64, 16_384, 2**20  # samples per Doppler period
_LARGEST_BLOCK = 2**23  # values held at once
_FEW_FADES = 30


def simulate(request: SimulateRequest, limits: Limits) -> Plan:
    report, doppler_hz = Report(), required_doppler_of(request, "A simulation")
    channel = channel_of(request, report)
    laws = [
        branch.alpha_mu("for simulate") if isinstance(branch.law, EtaMu) else branch.law for branch in channel.branches
    ]
    names = channel.combiners(request.combiners, "/combiners")
    antennas, scattering, gap, offset = channel.reception.antennas, channel.reception.scattering, 1.0, None
    if len(laws) > 1:
        channel.alpha_mu_laws("on two simulated branches")
        gap = channel.reception.coupling().gap
        offset = Offset(-antennas.x[1], -antennas.y[1], antennas.delay_phase, antennas.power_correlation)
    real_parts = _real_parts(request, laws[0])
    if not scattering.doppler_spread:
        detail = "All rays share one Doppler shift, so nothing fades. Give rays at two or more angles to the motion."
        raise Refusal("degenerate_input", "/scattering", detail)

    levels, phases_rad = np.array(request.levels_db) * NEPERS_PER_DB, _phases_rad(request, laws[0], scattering, report)
    spread_hz = doppler_hz * scattering.doppler_spread
    needed = np.array([_needed_rate(laws, name, levels) for name in names])
    phase_rate = _needed_phase_rate(phases_rad, real_parts)
    rate_hz = request.sample_rate_hz
    if rate_hz is None:
        seen = np.array([_will_be_seen(laws, name, levels, gap, spread_hz * request.duration_s) for name in names])
        rate_hz = spread_hz * min(max(needed[seen].max(initial=_SLOWEST_DEFAULT), phase_rate), _FASTEST_DEFAULT)
    samples = _sample_count(request, rate_hz, spread_hz, limits)
    waves = Field(scattering, offset, real_parts, rate_hz / doppler_hz)
    if waves.fft_samples * real_parts > _LARGEST_BLOCK:
        detail = "The strong rays' Doppler shifts are too close together, beside the weak rays', to simulate."
        raise Refusal("degenerate_input", "/scattering", detail + " Leave the weakest rays out.")
    combiners = [COMBINERS.get(name) for name in names]
    experiment = Experiment(waves, laws, combiners, levels, phases_rad, samples)

    def finish() -> SimulateAnswer:
        seed = secrets.randbelow(2**31) if request.seed is None else request.seed
        counts = experiment.run(seed, request.trace)
        fades = counts.crossings[0] * samples
        wanted_hz = max(needed[fades > 0].max(initial=_SLOWEST_DEFAULT / 2), phase_rate) * spread_hz
        _note_sampling(fades, rate_hz, wanted_hz, any(combiners), report)
        turns_hz, turns_error_hz = _phase_rates_hz(request, laws[0], counts, rate_hz / (4 if real_parts > 2 else 1))
        return SimulateAnswer(
            seed=seed,
            sample_rate_hz=rate_hz,
            levels_db=request.levels_db,
            curves=[_curve(name, row, counts, rate_hz, report) for row, name in enumerate(names)],
            phase_crossing_rate_hz=turns_hz,
            phase_crossing_stderr_hz=turns_error_hz,
            trace=_trace(laws, counts, rate_hz, report) if request.trace else None,
            warnings=report.warnings,
        )

    thresholds = len(names) * len(levels) + 4 * len(phases_rad)
    counting = samples * (0.01 * len(names) + 0.0005 * thresholds * max(1, real_parts / 8))
    held = WORK_PER_VALUE * SEGMENTS / 4 * thresholds + 5 * samples * len(laws) * request.trace
    return Plan(finish, own_work=5000 + waves.cost(samples) + counting + held)


def _real_parts(request: SimulateRequest, law: OneSetLaw) -> int:
    mu = 1.0 if isinstance(law, KappaMu) else law.mu
    if not float(2 * mu).is_integer():
        field = "m" if request.branches[0].model == "nakagami" else "mu"
        nearby = f"{math.floor(2 * mu) / 2:g} or {math.ceil(2 * mu) / 2:g}"
        detail = f"The simulator adds up 2·{field} Gaussian processes, so that must be whole: try {nearby}."
        raise Refusal("unsupported_model", f"/branches/0/{field}", detail)
    return round(2 * mu)


def _has_phase(law: OneSetLaw) -> bool:
    return isinstance(law, KappaMu) or law.mu == 1 or (law.alpha == 2 and law.mu.is_integer())


def _phases_rad(request: SimulateRequest, law: OneSetLaw, scattering: Scattering, report: Report) -> Floats:
    phases_deg = np.array(request.phases_deg or [])
    if request.phases_deg and not (_has_phase(law) and scattering == ISOTROPIC):
        detail = "Phase crossings are counted for Rayleigh, Rice, Weibull and a whole m, under isotropic scattering."
        raise Refusal("unsupported_model", "/phases_deg", detail)
    if isinstance(law, KappaMu):
        return np.asarray(np.radians(phases_deg))
    note_phases_outside(law, phases_deg, report)
    return np.radians(phases_deg * law.alpha / 2 if law.mu == 1 else first_quadrant_deg(phases_deg))


def _needed_rate(laws: Sequence[OneSetLaw], name: str, levels: Floats) -> Floats:
    if name == "none":
        return samples_per_period(laws[0], levels, combined=False)
    # The branch that is stronger at a level decides how short the fades are.
    log_x = np.array([law.log_x(levels - 0.2 * (name != "sc")) for law in laws if isinstance(law, AlphaMu)])
    assert isinstance(laws[0], AlphaMu)
    return samples_per_period(laws[0], laws[0].level_at(log_x.min(axis=0)), combined=True)


def _needed_phase_rate(phases_rad: Floats, real_parts: int) -> float:
    if not len(phases_rad) or real_parts == 2:
        return _SLOWEST_DEFAULT * bool(len(phases_rad))
    from_axis = np.minimum(phases_rad, np.pi / 2 - phases_rad)
    return 40 * math.sqrt(real_parts / 4) / float(from_axis[from_axis > 0.02].min(initial=0.5))


def _will_be_seen(laws: Sequence[OneSetLaw], name: str, levels: Floats, gap: float, periods: float) -> np.ndarray:
    """A generous guess at which levels will be crossed at all. Others must not raise the sample rate."""
    if isinstance(laws[0], KappaMu):
        return exp(laws[0].log_pdf(exp(levels)) + laws[0].log_scale) * periods > 0.1
    found = [law.statistics(levels - 0.2 * (name in ("egc", "mrc"))) for law in laws if isinstance(law, AlphaMu)]
    log_rate = found[0].log_rate
    if name != "none":
        closeness = -math.log(gap + 1e-300) * laws[0].mu
        log_rate = np.maximum(*(a.log_rate + np.minimum(b.log_outage + closeness, 0) for a, b in (found, found[::-1])))
    return exp(log_rate) * periods > 1


def _sample_count(request: SimulateRequest, rate_hz: float, spread_hz: float, limits: Limits) -> int:
    if not 1e-3 <= rate_hz / (spread_hz or math.inf) <= _FASTEST:
        detail = f"Must be from 0.001 to {_FASTEST} times the effective Doppler frequency of {spread_hz:.6g} Hz."
        raise Refusal("out_of_range", "/sample_rate_hz", detail)
    samples = round(request.duration_s * rate_hz)
    if samples < 2:
        raise Refusal("out_of_range", "/duration_s", f"This is under two samples at {rate_hz:.6g} Hz. Make it longer.")
    if request.trace and samples > limits.max_samples:
        found = f"The trace would have {samples} samples at {rate_hz:.6g} Hz (lower duration_s or sample_rate_hz)"
        raise over_limit("max_samples", limits.max_samples, found, "/duration_s")
    return samples


def _note_sampling(fades: Floats, rate_hz: float, wanted_hz: float, combined: bool, report: Report) -> None:
    if rate_hz < wanted_hz / (2.2 if combined else 1.5):  # where the loss passes 1 %
        message = f"At {rate_hz:.6g} Hz over 1 % of the short fades may be missed, so lcr_hz is low and afd_s high."
        report.warn("coarse_sampling", f"{message} Use about {wanted_hz:.3g} Hz.", "/sample_rate_hz")
    if (fades < _FEW_FADES).any():
        message = f"Some levels were crossed fewer than {_FEW_FADES} times, so their values and errors are rough."
        report.warn("few_fades", message, "/duration_s")


def _curve(name: CombinerName, row: int, counts: Counts, rate_hz: float, report: Report) -> SimulatedCurve:
    outage, lcr_hz = counts.below[0][row].tolist(), (counts.crossings[0][row] * rate_hz).tolist()
    afd_s = [share / rate if rate else None for share, rate in zip(outage, lcr_hz, strict=True)]
    if None in afd_s:
        report.warn("undefined_value", "afd_s is null where no fade ended.")
    return SimulatedCurve(
        combiner=name,
        outage=outage,
        lcr_hz=lcr_hz,
        afd_s=afd_s,
        outage_stderr=counts.below[1][row].tolist(),
        lcr_stderr_hz=(counts.crossings[1][row] * rate_hz).tolist(),
        afd_stderr_s=[afd and afd * error for afd, error in zip(afd_s, counts.duration_error[row], strict=True)],
    )


def _phase_rates_hz(
    request: SimulateRequest, law: OneSetLaw, counts: Counts, scale_hz: float
) -> tuple[list[float] | None, list[float] | None]:
    """A Nakagami component never changes sign, so its first quadrant stands for all four."""
    if not request.phases_deg:
        return None, None
    inside = True if isinstance(law, KappaMu) else ~outside_support(law, np.array(request.phases_deg))
    rates, errors = (part * scale_hz * inside for part in counts.phase_crossings)
    return rates.tolist(), errors.tolist()


def _trace(laws: Sequence[OneSetLaw], counts: Counts, rate_hz: float, report: Report) -> Trace:
    branches = []
    for law, levels, angles in zip(laws, counts.trace_levels, counts.trace_phases, strict=True):
        phases_deg = None
        if _has_phase(law):
            phases_deg = (np.degrees(angles) * (1 if isinstance(law, KappaMu) else 2 / law.alpha)).tolist()
        else:
            report.warn("undefined_value", "phases_deg is null: the simulator defines no phase for this fading.")
        branches.append(BranchTrace(envelope_db=(levels / NEPERS_PER_DB).tolist(), phases_deg=phases_deg))
    return Trace(sample_rate_hz=rate_hz, branches=branches)


OPERATIONS = [
    Operation(
        "simulate",
        "measurement",
        "A seeded time series from plane waves, with its fades counted",
        SimulateRequest,
        SimulateAnswer,
        simulate,
        REQUESTS["simulate"],
    ),
]
