"""`simulate`: a seeded time series from plane waves, with its fades and phase crossings counted."""

import math
import secrets

import numpy as np

from api_schemas.channel import CombinerName
from api_schemas.simulation import BranchTrace, SimulateAnswer, SimulatedCurve, SimulateRequest, Trace
from api_schemas.status import Limits
from service.numerics.arrays import NEPERS_PER_DB, Floats
from service.numerics.diversity.combiners import COMBINERS
from service.numerics.fading.laws import AlphaMu, EtaMu, KappaMu, Law
from service.numerics.fading.phase import outside_support
from service.numerics.fading.scattering import ISOTROPIC, Rays, Scattering
from service.numerics.measurement.counting import SEGMENTS, Counts, Simulation, first_quadrant_deg
from service.numerics.measurement.plane_waves import PlaneWaves
from service.numerics.measurement.sample_rate import SLOWEST, rate_for_fades, rate_for_phases, will_be_crossed
from service.problems import Refusal, over_limit
from service.queries.channel.motion import required_doppler_of
from service.queries.channel.resolve import ResolvedChannel, channel_of
from service.queries.examples import REQUESTS
from service.queries.phase import note_phases_outside
from service.requests.estimates import WORK_PER_VALUE
from service.requests.operation import Operation
from service.requests.plans import Plan
from service.requests.report import Report

_FASTEST_DEFAULT, _FASTEST = 16_384, 2**20  # samples per Doppler period
_LARGEST_BLOCK = 2**24  # values held at once: 130 MB
_FEW_FADES = 30  # a count is then good to about 20 %
_FEW_PERIODS = 2 * SEGMENTS  # shorter stretches are not independent, so their spread understates the error
_NOTABLE_CORRELATION = 0.05  # three times what a block's waves resolve


def simulate(request: SimulateRequest, limits: Limits) -> Plan:
    report, doppler_hz = Report(), required_doppler_of(request, "A simulation")
    channel = channel_of(request, report)
    names = channel.combiners(request.combiners, "/combiners")
    _check_model(request, channel)
    channel.assume_antennas_move(report)
    reception, combiners = channel.reception, [COMBINERS.get(name) for name in names]
    laws, origin = reception.laws, channel.branches[0].law.log_scale
    levels = np.array(request.levels_db) * NEPERS_PER_DB - origin
    phases_rad = _phases_rad(request, laws[0], reception.terminal_scattering, report)

    spread_hz = doppler_hz * reception.doppler_spread
    needed = np.array([rate_for_fades(laws, combiner, levels) for combiner in combiners])
    phase_rate = rate_for_phases(phases_rad, laws[0].mu)
    rate_hz = request.sample_rate_hz
    if rate_hz is None:  # levels that the run will never cross must not raise it
        gap = reception.polarisations()[0].coupling().gap if any(combiners) else 1.0
        periods = spread_hz * request.duration_s
        seen = np.array([will_be_crossed(laws, combiner, levels, gap, periods) for combiner in combiners])
        rate_hz = spread_hz * min(max(needed[seen].max(initial=SLOWEST), phase_rate), _FASTEST_DEFAULT)
    samples = _sample_count(request, rate_hz, spread_hz, limits)
    waves = PlaneWaves(reception, rate_hz / doppler_hz)
    _check_size(waves)
    if (any(combiners) or request.trace) and waves.lost_correlation > _NOTABLE_CORRELATION:
        detail = (
            "Where μ (or m) is not whole, half a cluster is one real process, which cannot hold these branches' "
            "complex correlation. Use a whole μ, or the combiner none with no trace."
        )
        raise Refusal("unsupported_model", "/branches/0", detail)
    simulation = Simulation(waves, combiners, levels, phases_rad, samples)

    def finish() -> SimulateAnswer:
        seed = secrets.randbelow(2**31) if request.seed is None else request.seed
        counts = simulation.run(seed, request.trace)
        fades = counts.crossings[0] * samples
        wanted_hz = max(needed[fades > 0].max(initial=SLOWEST / 2), phase_rate) * spread_hz
        _note_sampling(rate_hz, wanted_hz, any(combiners), report)
        _note_length(fades, request.duration_s, doppler_hz * reception.terminal_scattering.doppler_spread, report)
        turns_hz, turns_error_hz = _phase_rates_hz(request, laws[0], counts, rate_hz)
        return SimulateAnswer(
            seed=seed,
            sample_rate_hz=rate_hz,
            levels_db=request.levels_db,
            curves=[_curve(name, row, counts, rate_hz, report) for row, name in enumerate(names)],
            phase_crossing_rate_hz=turns_hz,
            phase_crossing_stderr_hz=turns_error_hz,
            trace=_trace(laws, origin, counts, rate_hz, report) if request.trace else None,
            assumed=report.assumed,
            warnings=report.warnings,
        )

    thresholds = len(names) * len(levels) + 4 * len(phases_rad)
    counting = samples * (0.005 * (len(names) + 2 * len(laws)) + 0.0005 * thresholds * max(1, laws[0].mu / 4))
    held = WORK_PER_VALUE * SEGMENTS / 4 * thresholds + 5 * samples * len(laws) * request.trace
    return Plan(
        finish, own_work=5000 + waves.cost(samples) + counting + held, own_work_is="the samples of its antennas"
    )


def _check_model(request: SimulateRequest, channel: ResolvedChannel) -> None:
    for fading, branch in zip(request.branches, channel.branches, strict=True):
        mu, field = branch.law.mu, "m" if fading.model == "nakagami" else "mu"
        if isinstance(branch.law, KappaMu) and mu < 1:
            detail = "The simulator gives the direct path a whole cluster, so mu must be 1, 1.5, 2 and so on."
            raise Refusal("unsupported_model", f"{branch.pointer}/mu", detail)
        if not (2 * mu).is_integer():
            nearby = f"{math.floor(2 * mu) / 2:g} or {math.ceil(2 * mu) / 2:g}"
            detail = f"The simulator adds up 2·{field} Gaussian processes, so that must be whole: try {nearby}."
            raise Refusal("unsupported_model", f"{branch.pointer}/{field}", detail)
    if not channel.reception.antennas.are_independent:
        channel.check_shared_mu(" unless they are independent", by_polarisation=True)
        stride = len(channel.reception.polarisations())
        for index, branch in enumerate(channel.branches):
            if isinstance(branch.law, EtaMu) != isinstance(channel.branches[index % stride].law, EtaMu):
                detail = "Unless the branches are independent, all or none of them must be eta_mu or hoyt."
                raise Refusal("mismatched_branches", branch.pointer, detail)
    if not channel.reception.terminal_scattering.doppler_spread:
        detail = "All rays share one Doppler shift, so their sum never fades."
        raise Refusal("degenerate_input", "/scattering", f"{detail} Give rays at two or more angles to the motion.")


def _check_size(waves: PlaneWaves) -> None:
    if waves.fft_samples * waves.processes <= _LARGEST_BLOCK:
        return
    if isinstance(waves.reception.terminal_scattering, Rays) and waves.fft_samples > waves.processes * 64:
        detail = "The strong rays' Doppler shifts are too close together, beside the other waves', to simulate."
        raise Refusal("degenerate_input", "/scattering", f"{detail} Leave the weakest rays out, or use fewer branches.")
    most = _LARGEST_BLOCK // waves.fft_samples
    detail = f"These branches take {waves.processes} Gaussian processes, and {most} fit. Use fewer, or a lower μ or m."
    raise Refusal("unsupported_model", "/branches", detail)


def _has_phase(law: Law) -> bool:
    if isinstance(law, AlphaMu):
        return law.mu == 1 or (law.alpha == 2 and law.mu.is_integer())
    return isinstance(law, KappaMu) and law.mu == 1


def _phases_rad(request: SimulateRequest, law: Law, scattering: Scattering, report: Report) -> Floats:
    phases_deg = np.array(request.phases_deg or [])
    if request.phases_deg and not (_has_phase(law) and scattering == ISOTROPIC):
        detail = "Phase crossings are counted for Rayleigh, Rice, Weibull and a whole m, under isotropic scattering."
        raise Refusal("unsupported_model", "/phases_deg", detail)
    if not isinstance(law, AlphaMu):
        return np.asarray(np.radians(phases_deg))
    note_phases_outside(law, phases_deg, report)
    return np.radians(phases_deg * law.alpha / 2 if law.mu == 1 else first_quadrant_deg(phases_deg))


def _sample_count(request: SimulateRequest, rate_hz: float, spread_hz: float, limits: Limits) -> int:
    if not 1e-3 <= rate_hz / (spread_hz or math.inf) <= _FASTEST:
        detail = f"Must be from 0.001 to {_FASTEST} times the effective Doppler frequency of {spread_hz:.6g} Hz."
        raise Refusal("out_of_range", "/sample_rate_hz", detail)
    samples = round(request.duration_s * rate_hz)
    if samples < 2:
        raise Refusal("out_of_range", "/duration_s", f"This is under two samples at {rate_hz:.6g} Hz. Make it longer.")
    counted = max(samples, samples * len(request.branches) // 2)  # the limit is for a pair of branches
    if request.trace and counted > limits.max_samples:
        pairs = f", which count as {counted} on these branches" if counted > samples else ""
        found = (
            f"The trace would have {samples} samples at {rate_hz:.6g} Hz{pairs} (lower duration_s or sample_rate_hz)"
        )
        raise over_limit("max_samples", limits.max_samples, found, "/duration_s")
    return samples


def _note_sampling(rate_hz: float, wanted_hz: float, combined: bool, report: Report) -> None:
    if rate_hz < wanted_hz / (2.2 if combined else 1.5):  # where the loss passes 1 %
        message = f"At {rate_hz:.6g} Hz over 1 % of the short fades may be missed, so lcr_hz is low and afd_s high."
        report.warn("coarse_sampling", f"{message} Use about {wanted_hz:.3g} Hz.", "/sample_rate_hz")


def _note_length(fades: Floats, duration_s: float, scattered_hz: float, report: Report) -> None:
    """A direct path can beat against scattered waves that hardly change, and give many fades that are all alike."""
    if (fades < _FEW_FADES).any():
        message = f"Some levels were crossed fewer than {_FEW_FADES} times, so their values and errors are rough."
        report.warn("few_fades", message, "/duration_s")
    elif duration_s * scattered_hz < _FEW_PERIODS:
        message = "The scattered waves change too little in this run, so its values and errors are rough."
        report.warn("short_run", f"{message} Use at least {_FEW_PERIODS / scattered_hz:.3g} s.", "/duration_s")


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
    request: SimulateRequest, law: Law, counts: Counts, rate_hz: float
) -> tuple[list[float] | None, list[float] | None]:
    """A Nakagami component never changes sign, so its first quadrant stands for all four."""
    if not request.phases_deg:
        return None, None
    inside = ~outside_support(law, np.array(request.phases_deg)) if isinstance(law, AlphaMu) else True
    rates, errors = (part * (rate_hz / (4 if law.mu > 1 else 1)) * inside for part in counts.phase_crossings)
    return rates.tolist(), errors.tolist()


def _trace(laws: tuple[Law, ...], origin: float, counts: Counts, rate_hz: float, report: Report) -> Trace:
    branches = []
    for law, levels, angles in zip(laws, counts.trace_levels, counts.trace_phases, strict=True):
        phases_deg = None
        if _has_phase(law):
            phases_deg = (np.degrees(angles) * (2 / law.alpha)).tolist()
        else:
            report.warn("undefined_value", "phases_deg is null: the simulator defines no phase for this fading.")
        branches.append(BranchTrace(envelope_db=((levels + origin) / NEPERS_PER_DB).tolist(), phases_deg=phases_deg))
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
