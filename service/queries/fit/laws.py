"""The laws fitted to one branch or two, and their ranking."""

import math
from typing import Any, NamedTuple

import numpy as np

from api_schemas.channel import ALPHA_RANGE, K_FACTOR_RANGE_DB, MU_RANGE
from api_schemas.fitting import Fit, Interval
from service.numerics.arrays import NEPERS_PER_DB, Floats
from service.numerics.fading.laws import AlphaMu
from service.numerics.measurement import likelihood, measurements
from service.numerics.measurement.likelihood import ALPHA_MU, FAMILIES, RICE, T_QUANTILE, WEIBULL, Family, FittedLaw
from service.numerics.measurement.margins import curve_of
from service.queries.fit.series import Series

_COMPARED_POINTS = 8000
_INFORMATION = math.pi**2 / 6  # of one independent sample about ln α


class Ranking(NamedTuple):
    estimates: list[FittedLaw]  # best first
    fits: list[Fit]  # likewise
    weight: float  # of one sample, as a share of an independent one
    penalty: float  # for one more parameter, in the criterion

    @property
    def plausible(self) -> list[FittedLaw]:
        """The best, and those that the data do not speak against, though they may have a parameter more."""
        return [
            each for each, fit in zip(self.estimates, self.fits, strict=True) if (fit.bic or 0) <= self.penalty + 1e-6
        ]

    @property
    def general(self) -> AlphaMu:
        law = next(each.law for each in self.estimates if each.family == ALPHA_MU)
        assert isinstance(law, AlphaMu)
        return law


def rank(series: Series) -> Ranking:
    """By the BIC, with the likelihood scaled to the independent samples that bear on the shape."""
    sample, count = series.sample, len(series.sample.levels)
    estimates = {each: likelihood.estimate(each, sample, series.local_mean, series.shape_error) for each in FAMILIES}
    # Deep fades decide the shape, and are brief: they are worth more samples than the levels as a whole are.
    span = measurements.samples_per_independent(measurements.autocorrelation(estimates[WEIBULL].influence))
    independent = 1 / (span / count + _INFORMATION * (series.shape_error / T_QUANTILE) ** 2)
    estimates[RICE] = likelihood.with_profiled_k(estimates[RICE], sample, independent)
    weight, penalty = independent / count, max(math.log(independent), 2)

    compared = _compared(series)
    fits = {family: _fit_of(estimate, series, compared) for family, estimate in estimates.items()}
    criteria = {each: penalty * len(each.shapes) - 2 * weight * fit.log_likelihood for each, fit in fits.items()}
    ranked = sorted(criteria, key=criteria.__getitem__)
    for family, fit in fits.items():
        fit.bic = criteria[family] - criteria[ranked[0]]
    return Ranking([estimates[family] for family in ranked], [fits[family] for family in ranked], weight, penalty)


def _compared(series: Series) -> tuple[Floats, Floats, Floats]:
    """The measured cdf, but not where a trend or a local mean has smeared the limit of censored readings."""
    sample = series.sample
    levels, below, upto = measurements.measured_cdf(sample.levels, sample.sides, series.lattice_step, _COMPARED_POINTS)
    if not (series.line or series.window):
        return levels, below, upto
    kept = np.ones(len(levels), dtype=bool)
    for side in (-1, 1):
        if len(limits := sample.levels[sample.sides == side]):
            kept &= side * levels < np.median(side * limits) - sample.width - sample.residual_sigma
    kept |= not kept.any()
    return levels[kept], below[kept], upto[kept]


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


def _fit_of(estimate: FittedLaw, series: Series, compared: tuple[Floats, Floats, Floats]) -> Fit:
    family, law, sample = estimate.family, estimate.law, series.sample
    uncensored = np.count_nonzero(sample.sides == 0)
    log_likelihood = sample.total_log_density(law) + uncensored * math.log(sample.width or NEPERS_PER_DB)
    lows, highs = (_named(family, ends) for ends in estimate.limits.T)
    levels, below, upto = compared
    residual_sigma = math.hypot(sample.residual_sigma, (sample.width - series.lattice_step) / math.sqrt(12))
    return Fit.model_validate(
        {
            "fading": {"model": family.name, **_named(family, estimate.parameters)},
            "log_likelihood": log_likelihood,
            "aic": 2 * len(estimate.parameters) - 2 * log_likelihood,
            "ks_distance": measurements.ks_distance(curve_of(law), levels - law.log_scale, below, upto, residual_sigma),
            "intervals": [Interval(parameter=name, low=lows[name], high=highs[name]) for name in lows],
        }
    )


def fit_pair(first: Series, second: Series, ranking: Ranking) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """The branches and their separation. `ranking` is the first's."""
    samples = [first.sample, second.sample]
    solutions = {family: likelihood.fit_with_common_mu(family, samples) for family in FAMILIES}
    both = ~np.isnan(first.timeline + second.timeline)

    def delta_of(family: Family) -> float:
        laws, width = [family.law(each) for each in solutions[family]], min(each.width for each in samples)
        return (
            measurements.power_correlation(laws, first.timeline[both], second.timeline[both], width)
            if both.any()
            else 0
        )

    # Correlated branches repeat each other's information.
    weight = ranking.weight / (1 + delta_of(ALPHA_MU) ** 2)

    def criterion(family: Family) -> float:
        parts = zip(samples, solutions[family], strict=True)
        size = 2 * len(family.shapes) - ("mu" in family.shapes)
        return ranking.penalty * size - 2 * weight * sum(each.total_log_density(family.law(at)) for each, at in parts)

    family = min(solutions, key=criterion)
    branches = [{"model": family.name, **_named(family, parameters)} for parameters in solutions[family]]
    return branches, {"kind": "power_correlation", "coefficient": delta_of(family)}
