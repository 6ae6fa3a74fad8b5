"""`fit`: laws, Doppler and correlation from measured levels."""

import math
from typing import Any

import numpy as np

from api_schemas.channel import ALPHA_RANGE, K_FACTOR_RANGE_DB, MU_RANGE
from api_schemas.fitting import Distribution, Fit, FitAnswer, FitOptions, FitRequest, Interval
from api_schemas.status import Limits
from service.numerics.arrays import NEPERS_PER_DB, Floats
from service.numerics.curves.curve import FadeCurve
from service.numerics.fading.laws import AlphaMu, KappaMu, OneSetLaw
from service.numerics.measurement import likelihood, measurements
from service.numerics.measurement.likelihood import FAMILIES, Family
from service.queries.examples import REQUESTS
from service.queries.fit.series import Series
from service.requests.operation import Operation
from service.requests.plans import Plan
from service.requests.report import Report
from service.requests.validation import check_paired

_PLOTTED_POINTS, _COMPARED_POINTS = 120, 20_000
_FEWEST_CROSSINGS = 20
_NOT_DOPPLER = ("drifting_mean", "held_values", "interleaved_sources")


def fit(request: FitRequest, limits: Limits) -> Plan:
    lists = {"samples_db": request.samples_db, "second_samples_db": request.second_samples_db}
    check_paired(lists)
    columns = {f"/{name}": np.array(values) for name, values in lists.items() if values is not None}
    return Plan(lambda: FitAnswer(**fit_columns(columns, request, Report())), own_work=fit_work(columns))


def fit_work(columns: dict[str, Floats]) -> float:
    return sum(100_000 + 5 * len(values) for values in columns.values())


def fit_columns(columns_db: dict[str, Floats], options: FitOptions, report: Report) -> dict[str, Any]:
    """The fields of a FitAnswer, for one column or two, each under the pointer that its warnings carry."""
    first, *others = (Series(values, pointer, options, report) for pointer, values in columns_db.items())
    solutions = {family: likelihood.fit_family(family, first.sample) for family in FAMILIES}
    compared = measurements.measured_cdf(first.sample.levels, first.lattice_step, _COMPARED_POINTS)
    fits = {family: _fit_of(family, parameters, first, compared) for family, parameters in solutions.items()}
    ranked = sorted(fits, key=lambda family: fits[family].aic)
    general = next(family.law(solutions[family]) for family in FAMILIES if family.name == "alpha_mu")
    assert isinstance(general, AlphaMu)
    first.note_fit(fits[ranked[0]].ks_distance, general, report)

    doppler_hz = None
    if options.sample_rate_hz is not None:
        doppler_hz = _doppler_hz(first, ranked[0].law(solutions[ranked[0]]), general, options.sample_rate_hz, report)
    branches, separation = _fit_pair(first, others[0]) if others else (None, None)
    levels, _, shares = measurements.measured_cdf(first.sample.levels, first.lattice_step, _PLOTTED_POINTS)
    return {
        "fits": [fits[family] for family in ranked],
        "doppler_hz": doppler_hz,
        "shadowing_sigma_db": first.shadowing_sigma_db,
        "branches": branches,
        "separation": separation,
        "samples_used": len(first.sample.levels),
        "independent_samples": round(first.independent_samples, 1),
        "resolution_db": first.resolution_db,
        "measured": Distribution(levels_db=(levels / NEPERS_PER_DB).tolist(), outage=shares.tolist()),
        "warnings": report.warnings,
    }


def _named(family: Family, parameters: Floats) -> dict[str, float]:
    """Parameters as the fields of a fading object, inside the ranges that requests accept."""
    named = {}
    for shape, value in zip(family.shapes, parameters, strict=False):
        if shape == "k":
            named["k_factor_db"] = float(np.clip(10 * math.log10(math.expm1(value)), *K_FACTOR_RANGE_DB))
        else:
            field = "m" if family.name == "nakagami" else shape
            named[field] = float(np.clip(math.exp(value), *(ALPHA_RANGE if shape == "alpha" else MU_RANGE)))
    return named | {"mean_power_db": float(np.clip(parameters[-1] / NEPERS_PER_DB, -500, 500))}


def _curve_of(law: OneSetLaw) -> FadeCurve:
    """About the law's own scale."""
    return law.table() if isinstance(law, KappaMu) else AlphaMu(law.alpha, law.mu)


def _fit_of(family: Family, parameters: Floats, series: Series, compared: tuple[Floats, Floats, Floats]) -> Fit:
    law, sample = family.law(parameters), series.sample
    log_likelihood = sample.total_log_density(law) + len(sample.levels) * math.log(sample.width or NEPERS_PER_DB)
    limits = likelihood.confidence_intervals(family, sample, parameters, series.local_mean)
    lows, highs = (_named(family, ends) for ends in limits.T)
    levels, below, upto = compared
    blur = sample.width - series.lattice_step
    return Fit.model_validate(
        {
            "fading": {"model": family.name, **_named(family, parameters)},
            "log_likelihood": log_likelihood,
            "aic": 2 * len(parameters) - 2 * log_likelihood,
            "ks_distance": measurements.ks_distance(_curve_of(law), levels - law.log_scale, below, upto, blur),
            "intervals": [Interval(parameter=name, low=lows[name], high=highs[name]) for name in lows],
        }
    )


def _doppler_hz(
    series: Series, best: OneSetLaw, general: AlphaMu, sample_rate_hz: float, report: Report
) -> float | None:
    """The Doppler at which the best law crosses its median as often as the samples do."""
    if series.fades < _FEWEST_CROSSINGS:
        message = f"doppler_hz is null: the signal crosses its median fewer than {_FEWEST_CROSSINGS} times."
        report.warn("doppler_unavailable", message, series.pointer)
        return None
    share_below, unit = float(np.mean(series.sample.levels < series.threshold)), AlphaMu(2, general.mu)
    cycles, cycles_at_half_rate = (
        measurements.doppler_cycles_per_sample(unit, share_below, series.crossing_share(stride)) for stride in (1, 2)
    )
    if cycles is None:
        message = "doppler_hz is null: successive samples are nearly independent, so the sampling is too slow."
        report.warn("sampling_too_slow", f"{message} Take at least 5 samples a Doppler period.", "/sample_rate_hz")
        return None
    if any(warning.code in _NOT_DOPPLER and warning.pointer == series.pointer for warning in report.warnings):
        message = "doppler_hz is null: as the other warnings tell, it is not fast fading that crosses the median here."
        report.warn("doppler_unavailable", message, series.pointer)
        return None
    # Doppler fading is smooth, and gives the same estimate from every second sample. Noise and held values do not.
    if cycles_at_half_rate is None and cycles > 0.09:
        message = f"doppler_hz rests on {1 / cycles:.1f} samples a Doppler period: too slow a sampling to check it."
        report.warn("sampling_too_slow", message, "/sample_rate_hz")
    elif cycles_at_half_rate is None or cycles_at_half_rate < 1.75 * cycles:
        message = "doppler_hz is unreliable: the signal is not smooth between samples. Noise, or fading faster than"
        report.warn("sampling_too_slow", f"{message} the sampling, causes many of its crossings.", "/sample_rate_hz")
    if isinstance(best, KappaMu):  # a direct path does not move, so the same crossings need more Doppler
        at = np.array([series.threshold])
        rates = [float(_curve_of(law).statistics(at - law.log_scale).log_rate[0]) for law in (general, best)]
        cycles *= math.exp(min(max(rates[0] - rates[1], -1), 1))
    return cycles * sample_rate_hz


def _fit_pair(first: Series, second: Series) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    samples = [first.sample, second.sample]
    solutions = {family: likelihood.fit_with_common_mu(family, samples) for family in FAMILIES if family.name != "rice"}

    def aic(family: Family) -> float:
        parts = zip(samples, solutions[family], strict=True)
        size = 2 * (len(family.shapes) + 1) - ("mu" in family.shapes)
        return 2 * size - 2 * sum(sample.total_log_density(family.law(parameters)) for sample, parameters in parts)

    family = min(solutions, key=aic)
    one, two = (family.law(parameters) for parameters in solutions[family])
    assert isinstance(one, AlphaMu)
    assert isinstance(two, AlphaMu)
    both = ~np.isnan(first.timeline + second.timeline)
    width = min(first.sample.width, second.sample.width)
    delta = 0.0
    if both.any():
        delta = measurements.power_correlation((one, two), first.timeline[both], second.timeline[both], width)
    branches = [{"model": family.name, **_named(family, parameters)} for parameters in solutions[family]]
    return branches, {"kind": "power_correlation", "coefficient": delta}


OPERATIONS = [
    Operation(
        "fit", "measurement", "Fading laws fitted to measured levels", FitRequest, FitAnswer, fit, REQUESTS["fit"]
    ),
]
