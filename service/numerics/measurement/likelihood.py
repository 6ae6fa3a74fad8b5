"""Maximum-likelihood fading laws for measured levels (in nepers), exact or rounded."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from service.numerics import work
from service.numerics.arrays import Floats
from service.numerics.fading.laws import AlphaMu, KappaMu, OneSetLaw

_GRID = 2048
BATCHES = 16
_T_QUANTILE = float(special.stdtrit(BATCHES - 1, 0.975))
# The bounds of ln(parameter), and of ln(1 + K), in which the likelihood is regular even at K = 0.
_BOUNDS = {
    "alpha": (math.log(0.1), math.log(100)),
    "mu": (math.log(0.5), math.log(1000)),
    "k": (math.log1p(1e-5), math.log1p(1e5)),
    "rms": (-math.inf, math.inf),
}


@dataclass(frozen=True)
class Family:
    """Its parameters are the logarithms of `shapes`, then of the rms envelope."""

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


def log_level_density(law: OneSetLaw, levels: Floats) -> Floats:
    if isinstance(law, KappaMu):
        return law.log_level_density(levels)
    log_x = law.log_x(levels)
    x = np.exp(np.minimum(log_x, 30)) * (1 + np.maximum(log_x - 30, 0))  # keeps a slope far from the optimum
    return np.asarray(law.mu * log_x - x + math.log(law.alpha) - math.lgamma(law.mu))


class Sample:
    """Levels in time order, each standing for an interval of the given width around it."""

    def __init__(self, levels: Floats, width: float) -> None:
        self.levels, self.width = levels, width
        self.spread = math.sqrt(levels.var() + width**2 / 12) + 1e-6
        nodes, weights = np.polynomial.legendre.leggauss(
            min(math.ceil(3 + 5 * width / self.spread), 40) if width else 1
        )
        self._offsets, self._weights = nodes[:, None] * width / 2, weights / 2
        self.points, counts = np.unique(levels, return_counts=True)
        self._counts = counts.astype(float)
        if len(self.points) > _GRID:  # share each level between two grid points; the error is second order
            self.points = np.linspace(levels.min(), levels.max(), _GRID)
            position = (levels - self.points[0]) / (self.points[1] - self.points[0])
            cell = np.minimum(position.astype(np.intp), _GRID - 2)
            self._counts = np.bincount(cell, cell + 1 - position, _GRID) + np.bincount(cell + 1, position - cell, _GRID)

    def log_densities(self, law: OneSetLaw, points: Floats) -> Floats:
        """The density's mean over each interval."""
        logs = log_level_density(law, points + self._offsets)
        top = logs.max(axis=0)
        return np.asarray(top + np.log(self._weights @ np.exp(logs - top)))

    def mean_log_density(self, law: OneSetLaw) -> float:
        return float(self._counts @ self.log_densities(law, self.points)) / len(self.levels)

    def total_log_density(self, law: OneSetLaw) -> float:
        if len(self.points) < _GRID:
            return self.mean_log_density(law) * len(self.levels)
        return float(self.log_densities(law, self.levels).sum())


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
    levels, spread = sample.levels, sample.spread
    log_rms = float(special.logsumexp(2 * levels) - math.log(len(levels))) / 2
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


def batch_variance(values: Floats) -> Floats:
    """The variance of the mean along the last axis, from the means of long stretches."""
    count = min(BATCHES, values.shape[-1])
    means = np.stack([part.mean(axis=-1) for part in np.array_split(values, count, axis=-1)])
    return np.asarray(means.var(axis=0, ddof=1) / count)


def confidence_intervals(family: Family, sample: Sample, parameters: Floats, local_mean: Floats | None) -> Floats:
    """95 % limits, shape (parameters, 2): a sandwich estimate whose batch means allow for correlation."""
    shifts = np.diag(1e-3 * _steps(family, sample))
    low, high = np.array(family.bounds).T
    centre = np.clip(parameters, low + 2e-3, high - 2e-3)

    def slope(function: Callable[[Floats], Floats | float], at: Floats) -> Floats:
        return np.array([(function(at + shift) - function(at - shift)) / (2 * shift.sum()) for shift in shifts])

    curvature = -slope(lambda at: slope(lambda near: sample.mean_log_density(family.law(near)), at), centre)
    scores = slope(lambda at: sample.log_densities(family.law(at), sample.points), centre)
    influence = np.linalg.pinv(curvature, rcond=1e-13) @ scores
    series = np.array([np.interp(sample.levels, sample.points, row) for row in influence])
    if local_mean is not None:
        series[-1] += local_mean
    reach = _T_QUANTILE * np.sqrt(batch_variance(series))
    # At a bound, or on a ridge, the curvature says nothing: the data do not pin the shape down.
    if np.linalg.eigvalsh(curvature).min() <= 0 or len(sample.points) < 2:
        reach[:-1], reach[-1] = np.inf, max(reach[-1], sample.width / 2)
    return np.clip(np.stack([parameters - reach, parameters + reach]), low, high).T
