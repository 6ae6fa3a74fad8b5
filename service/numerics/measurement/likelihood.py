"""Maximum-likelihood fading laws for measured levels (in nepers), exact, rounded or censored.

With a law's density p and cdf F of the level, and the rounding step w, a reading l has the likelihood

    exact: p(l)     rounded: the mean of p over l ± w/2     censored below: F(l + w/2)     above: 1 − F(l − w/2)

Shadowing that is left in the levels convolves each with a normal density. Neighbouring readings are correlated, so the
product over them is a composite likelihood: its maximum is consistent, but its errors need the sandwich covariance.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from service.numerics import work
from service.numerics.arrays import Floats, Indices, log
from service.numerics.fading.laws import AlphaMu, KappaMu, OneSetLaw
from service.numerics.measurement.measurements import mean_power_level, normal_nodes

_GRID = 2048
_SHADOWED_GRID, _CENSORED_GRID = 512, 64  # these cost more a point, and are smoother
BATCHES = 16
T_QUANTILE = float(special.stdtrit(BATCHES - 1, 0.975))
# The bounds of ln(parameter), and of ln(1 + K), in which the likelihood is regular even at K = 0.
_BOUNDS = {
    "alpha": (math.log(0.1), math.log(100)),
    "mu": (math.log(0.5), math.log(1000)),
    "k": (math.log1p(1e-5), math.log1p(1e5)),
    "rms": (-math.inf, math.inf),
}


@dataclass(frozen=True)
class Family:
    """Its parameters are the logarithms of `shapes` (for K, of 1 + K), and then that of the rms envelope."""

    name: str
    shapes: tuple[str, ...]

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [_BOUNDS[name] for name in (*self.shapes, "rms")]

    def law(self, parameters: Floats) -> OneSetLaw:
        named = dict(zip(self.shapes, parameters, strict=False))
        if "k" in named:
            return KappaMu(max(math.expm1(named["k"]), 0), parameters[-1])
        alpha, mu = math.exp(named["alpha"]) if "alpha" in named else 2.0, math.exp(named.get("mu", 0))
        log_rms = (math.lgamma(mu + 2 / alpha) - math.lgamma(mu)) / 2 - math.log(mu) / alpha
        return AlphaMu(alpha, mu, parameters[-1] - log_rms)


FAMILIES = (
    Family("rayleigh", ()),
    Family("weibull", ("alpha",)),
    Family("nakagami", ("mu",)),
    Family("alpha_mu", ("alpha", "mu")),
    Family("rice", ("k",)),
)
RAYLEIGH, WEIBULL, NAKAGAMI, ALPHA_MU, RICE = FAMILIES


def log_level_density(law: OneSetLaw, levels: Floats) -> Floats:
    """ln p(l). For α-μ, p = α·x^μ·exp(−x)/Γ(μ) with x = μ·(r/r̂)^α."""
    if isinstance(law, KappaMu):
        return law.log_level_density(levels)
    log_x = law.log_x(levels)
    x = np.exp(np.minimum(log_x, 30)) * (1 + np.maximum(log_x - 30, 0))  # keeps a slope far from the optimum
    return np.asarray(law.mu * log_x - x + math.log(law.alpha) - math.lgamma(law.mu))


def log_tail(law: OneSetLaw, levels: Floats, side: int) -> Floats:
    """The chance of lying below (side −1) or above (+1) each level."""
    if isinstance(law, KappaMu):
        direct, power = law.k_factor, (1 + law.k_factor) * np.exp(np.minimum(2 * (levels - law.log_scale), 10))
        if side < 0:
            tail = special.chndtr(2 * power, 2, 2 * direct)
        else:  # by the symmetry of Marcum's Q, since 1 − cdf loses the tail
            bridge = np.exp(-((np.sqrt(power) - math.sqrt(direct)) ** 2)) * special.i0e(2 * np.sqrt(power * direct))
            tail = special.chndtr(2 * direct, 2, 2 * power) + bridge
    else:
        tail = (special.gammainc if side < 0 else special.gammaincc)(law.mu, np.exp(np.minimum(law.log_x(levels), 700)))
    # Where the tail underflows, the density keeps a slope towards the optimum.
    return np.where(tail > 1e-100, log(tail), np.minimum(log_level_density(law, levels), math.log(1e-100)))


class _Part(NamedTuple):
    """The samples of one side, as counts at their distinct values, or by linear binning on an even grid."""

    side: int
    rows: Indices
    points: Floats
    counts: Floats
    is_exact: bool

    @classmethod
    def of(cls, levels: Floats, sides: Floats, side: int, most: int) -> "_Part":
        rows = np.flatnonzero(sides == side)
        points, counts = np.unique(levels[rows], return_counts=True)
        if len(points) <= most:
            return cls(side, rows, points, counts.astype(float), is_exact=True)
        # Share each level between two grid points; the error is second order.
        points = np.linspace(points[0], points[-1], most)
        position = (levels[rows] - points[0]) / (points[-1] - points[0]) * (most - 1)
        cell = np.minimum(position.astype(np.intp), most - 2)
        shared = np.bincount(cell, cell + 1 - position, most) + np.bincount(cell + 1, position - cell, most)
        return cls(side, rows, points, shared.astype(float), is_exact=False)


class Sample:
    """Levels in time order. Each stands for an interval of the given width around it, which on side −1 is open
    below and on side +1 open above. `residual_sigma` is the σ of normal shadowing that is known to be left in them."""

    def __init__(self, levels: Floats, width: float, sides: Floats, residual_sigma: float = 0.0) -> None:
        self.levels, self.width, self.sides, self.residual_sigma = levels, width, sides, residual_sigma
        self.spread = math.sqrt(levels.var() + width**2 / 12) + 1e-6
        nodes, weights = np.polynomial.legendre.leggauss(
            min(math.ceil(3 + 5 * width / self.spread), 40) if width else 1
        )
        self._offsets, self._weights = nodes[:, None] * width / 2, weights / 2
        if residual_sigma:  # beside which the rounding is as good as normal too
            self._offsets, self._weights = normal_nodes(math.sqrt(residual_sigma**2 + width**2 / 12))
        grids = {-1: _CENSORED_GRID, 0: _SHADOWED_GRID if residual_sigma else _GRID, 1: _CENSORED_GRID}
        self._parts = [_Part.of(levels, sides, side, most) for side, most in grids.items() if (sides == side).any()]

    def _log_densities(self, law: OneSetLaw, points: Floats, side: int) -> Floats:
        """The density's mean over each closed interval, or the chance of each open one."""
        if side and not self.residual_sigma:
            return log_tail(law, points - side * self.width / 2, side)
        at = points + self._offsets
        logs = log_tail(law, at - side * self.width / 2, side) if side else log_level_density(law, at)
        top = logs.max(axis=0)
        return np.asarray(top + np.log(self._weights @ np.exp(logs - top)))

    def mean_log_density(self, law: OneSetLaw) -> float:
        total = sum(part.counts @ self._log_densities(law, part.points, part.side) for part in self._parts)
        return float(total) / len(self.levels)

    def total_log_density(self, law: OneSetLaw) -> float:
        if self.residual_sigma or self.sides.any() or self._parts[0].is_exact:
            return self.mean_log_density(law) * len(self.levels)
        return float(self._log_densities(law, self.levels, 0).sum())

    def scores(self, family: Family, parameters: Floats, shifts: Floats) -> Floats:
        """The score ∂ln(likelihood)/∂parameter of each sample, by central differences: (parameters, samples)."""
        scores = np.empty((len(shifts), len(self.levels)))
        for part in self._parts:
            for row, shift in zip(scores, shifts, strict=True):
                above, below = (
                    self._log_densities(family.law(parameters + each), part.points, part.side)
                    for each in (shift, -shift)
                )
                row[part.rows] = np.interp(self.levels[part.rows], part.points, (above - below) / (2 * shift.sum()))
        return scores


def _maximise(
    objective: Callable[[Floats], float], start: Floats, bounds: Sequence[tuple[float, float]], steps: Floats
) -> Floats:
    """`steps` are the scales on which the parameters matter."""

    def loss(scaled: Floats) -> float:
        work.checkpoint()
        return -objective(start + scaled * steps)

    limits = (np.array(bounds) - start[:, None]) / steps[:, None]
    options = {"ftol": 1e-14, "gtol": 1e-8, "maxfun": 4000}
    found = optimize.minimize(
        loss, np.zeros(len(start)), method="L-BFGS-B", jac="3-point", bounds=limits, options=options
    )
    return np.asarray(np.clip(start + found.x * steps, *np.array(bounds).T))


def _steps(family: Family, sample: Sample) -> Floats:
    return np.array([1.0] * len(family.shapes) + [sample.spread])


def _starts(family: Family, sample: Sample) -> list[Floats]:
    """Parameters that match the spread of the levels."""
    spread, log_rms = sample.spread, mean_power_level(sample.levels)
    alpha, mu = math.log(1.2825 / spread), math.log(0.25 / spread**2 + 0.4)
    by_family: dict[str, list[list[float]]] = {
        "rayleigh": [[]],
        "weibull": [[alpha]],
        "nakagami": [[mu]],
        "alpha_mu": [[alpha, 0], [math.log(2), mu]],
        "rice": [[math.log1p(0.5 / spread**2)]],
    }
    return [np.clip([*shape, log_rms], *np.array(family.bounds).T) for shape in by_family[family.name]]


def fit_family(family: Family, sample: Sample) -> Floats:
    def objective(parameters: Floats) -> float:
        return sample.mean_log_density(family.law(parameters))

    found = [_maximise(objective, start, family.bounds, _steps(family, sample)) for start in _starts(family, sample)]
    return max(found, key=objective)


def fit_with_common_mu(family: Family, samples: Sequence[Sample]) -> list[Floats]:
    """Each branch's parameters, from the product of the branches' own likelihoods."""
    apart = np.array([fit_family(family, sample) for sample in samples])
    if "mu" not in family.shapes:
        return list(apart)
    at, size = family.shapes.index("mu"), apart.shape[1]

    def expand(packed: Floats) -> list[Floats]:
        return [packed[:size], np.insert(packed[size:], at, packed[at])]

    def objective(packed: Floats) -> float:
        return sum(each.mean_log_density(family.law(part)) for each, part in zip(samples, expand(packed), strict=True))

    start = np.concatenate([apart[0], np.delete(apart[1], at)])
    start[at] = apart[:, at].mean()
    bounds = family.bounds + family.bounds[:at] + family.bounds[at + 1 :]
    steps = np.concatenate([_steps(family, samples[0]), np.delete(_steps(family, samples[1]), at)])
    return expand(_maximise(objective, start, bounds, steps))


def _batch_means(values: Floats) -> Floats:
    parts = np.array_split(values, min(BATCHES, values.shape[-1]), axis=-1)
    return np.stack([part.mean(axis=-1) for part in parts])


def batch_variance(values: Floats) -> Floats:
    """The variance of the mean along the last axis, from the means of long stretches."""
    means = _batch_means(values)
    return np.asarray(means.var(axis=0, ddof=1) / len(means))


class FittedLaw(NamedTuple):
    family: Family
    parameters: Floats
    limits: Floats  # 95 %, shape (parameters, 2)
    covariance: Floats  # scaled so that one standard deviation reaches those limits
    ridge_half_width: float  # the half width of the first shape's interval, with any second shape held fixed
    influence: Floats  # (samples,): the influence function of the first parameter

    @property
    def law(self) -> OneSetLaw:
        return self.family.law(self.parameters)


def estimate(family: Family, sample: Sample, local_mean: Floats | None, shape_error: float) -> FittedLaw:
    """The maximum-likelihood fit, with Wald intervals from the sandwich covariance J⁻¹·Cov(mean score)·J⁻¹.

    J is the observed information of one sample, and J⁻¹·score is a sample's influence. The covariance of its mean comes
    from the means of BATCHES consecutive stretches, which allows for correlation in time. `shape_error` is the relative
    error of the spread of the levels that no count of samples removes.
    """
    parameters, shifts = fit_family(family, sample), np.diag(1e-3 * _steps(family, sample))
    low, high = np.array(family.bounds).T
    centre = np.clip(parameters, low + 2e-3, high - 2e-3)

    def slope(function: Callable[[Floats], Floats | float], at: Floats) -> Floats:
        return np.array([(function(at + shift) - function(at - shift)) / (2 * shift.sum()) for shift in shifts])

    information = -slope(lambda at: slope(lambda near: sample.mean_log_density(family.law(near)), at), centre)
    scores = sample.scores(family, centre, shifts)
    influence = np.linalg.pinv(information, rcond=1e-13) @ scores
    if local_mean is not None:
        influence[-1] += local_mean
    means = _batch_means(influence)
    covariance = T_QUANTILE**2 * np.atleast_2d(np.cov(means.T)) / len(means)
    if family.shapes:  # the spread goes as 1/α, and about as 1/√μ or 1/√K
        covariance[0, 0] += (shape_error * (1 if family.shapes[0] == "alpha" else 2)) ** 2
    half_width = np.sqrt(covariance.diagonal())
    ends = [0, -1]
    alone = np.linalg.pinv(information[np.ix_(ends, ends)], rcond=1e-13)[0] @ scores[ends]
    ridge_half_width = math.hypot(T_QUANTILE * math.sqrt(batch_variance(alone)), shape_error)
    # At a bound, or on a ridge, the observed information is singular: the shape is not identified.
    if np.linalg.eigvalsh(information).min() <= 0 or np.ptp(sample.levels) == 0:
        half_width[:-1], half_width[-1] = np.inf, max(half_width[-1], sample.width / 2)
    limits = np.clip(np.stack([parameters - half_width, parameters + half_width]), low, high).T
    return FittedLaw(family, parameters, limits, covariance, ridge_half_width, influence[0])


def with_profiled_k(rice: FittedLaw, sample: Sample, independent_samples: float) -> FittedLaw:
    """A likelihood-ratio interval for a small K, where the likelihood is too flat for a Wald interval.

    It ends where 2·independent_samples·(the fall of the mean log likelihood) is T_QUANTILE², with the rms held fixed.
    """
    (start, log_rms), (lowest, highest) = rice.parameters, _BOUNDS["k"]
    if rice.limits[0, 0] > math.log(2):  # K is surely above 1
        return rice
    peak = sample.mean_log_density(rice.law)

    def excess(shape: float) -> float:
        drop = peak - sample.mean_log_density(RICE.law(np.array([shape, log_rms])))
        return 2 * independent_samples * drop - T_QUANTILE**2

    ends = [optimize.brentq(excess, start, end, xtol=1e-4) if excess(end) > 0 else end for end in (lowest, highest)]
    return rice._replace(limits=np.array([ends, rice.limits[1]]))
