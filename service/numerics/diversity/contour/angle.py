"""The inner integral of (4.14): over θ, the angle between the two branches' Gaussians.

A stationary signal crosses a level as often downwards as upwards, so half the mean of the folded normal |dl/dt| can
stand in for (4.16). Gauss-Gegenbauer rules of growing size are tried, or Gauss-Laguerre rules where κ is large. Each
estimates its error from the decay of its expansion coefficients. Adaptive panels, split at the kinks, take the rest.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from service.numerics.arrays import Floats, Indices
from service.numerics.calculus import gauss
from service.numerics.calculus.folded_normal import half_folded_mean
from service.numerics.calculus.quadrature import Panels, integrate

# Steps of about 1.5 waste few nodes. Panels take some 100 to 200, so a larger rule would gain nothing.
_RULE_SIZES = (8, 12, 18, 28, 44, 72, 112)
_BY_PANELS = len(_RULE_SIZES)
_SIZE_INDEX_FOR_NODES = np.searchsorted(_RULE_SIZES, np.arange(_RULE_SIZES[-1] + 2)).astype(np.uint8)
_VALUES_PER_PASS = 16_000  # keeps temporaries in the processor's cache
_VALUES_PER_CALL = 3000  # as many take as long as the overhead of one more pass
_UNDERFLOWING_KAPPA = 400  # beyond, exp(−κ) times a small slope underflows. Panels work in logarithms
_KINKED = 1e-2  # of the variance at θ = 0. The bend at π is then 0.2 radians wide, too fine for the small rules
_SMALLEST_EXCESS = 1e-11  # of μ over ½. Below it, the limit μ = ½ is nearer than the tolerance
_GAUSSIAN_REACH = 7.5  # standard deviations, beyond which lies 1e-13

_Flags = NDArray[np.bool_]


class Slope(NamedTuple):
    """Mean and variance, each as c0 + c1·(1 − cos θ) + c2·sin θ, with a row for each coefficient."""

    mean: Floats  # (3, integrals), or 2 rows if c2 is 0; no rows if the mean is 0
    variance: Floats

    def take(self, columns: Indices) -> "Slope":
        return Slope(self.mean.take(columns, axis=1), self.variance.take(columns, axis=1))

    def half_mean_size(self, versine: Floats) -> Floats:
        """E|slope|/2, averaged over ±θ."""
        mean = self.mean[0] + self.mean[1] * versine if len(self.mean) else None
        return self.half_size_of(mean, self.variance[0] + self.variance[1] * versine, versine)

    def half_size_of(self, mean: Floats | None, variance: Floats, versine: Floats) -> Floats:
        """The same, given the moments without their terms in sin θ. Both are overwritten."""
        if mean is None:
            variance *= 1 / (2 * math.pi)
            return np.asarray(np.sqrt(np.abs(variance, out=variance), out=variance))
        if len(self.mean) == 2:
            return half_folded_mean(mean, variance)
        sine = np.sqrt(np.abs(versine * (2 - versine)))
        mean_skew, variance_skew = self.mean[2] * sine, self.variance[2] * sine
        ahead = half_folded_mean(mean + mean_skew, variance + variance_skew)
        return (ahead + half_folded_mean(mean - mean_skew, variance - variance_skew)) / 2


class _SharedRule(NamedTuple):
    line: Floats  # (nodes, 2): 1 and the node, since a matrix product is faster than broadcasting
    projection: Floats


def _concentrated_from(mu: float) -> float:
    """The κ from which exp(−κ(1 − cos θ)) leaves under e⁻³⁰ of the weight beyond θ = π/2."""
    return 30 + 3 * mu


@lru_cache(maxsize=2048)
def _shared_rule(size: int, mu: float, is_concentrated: bool) -> _SharedRule:
    """In 1 − cos θ, or for a concentrated weight in κ(1 − cos θ)."""
    if is_concentrated:
        rule = gauss.laguerre(size, mu - 0.5)
        kept = rule.nodes < 1.3 * _concentrated_from(mu)  # short of θ = π; the others weigh under e⁻⁴⁰
        nodes, projection = rule.nodes[kept], rule.projection[:, kept]
    else:
        rule = gauss.gegenbauer(size, mu)
        nodes, projection = 1 - rule.nodes, rule.projection
    return _SharedRule(nodes[:, None] ** (0, 1), np.ascontiguousarray(projection))


class AngleMeans:
    """Means of exp(−κ(1 − cos θ))·E|slope|/2 under the density ∝ sin(θ)**(2μ − 2).

    Most integrals are met by one Gaussian rule, which they share. The rest get adaptive panels.
    """

    def __init__(self, mu: float) -> None:
        self.mu = mu
        self.evaluations = 0
        self.log_normaliser = float(special.betaln(0.5, max(mu - 0.5, _SMALLEST_EXCESS)))

    def __call__(self, kappa: Floats, slope: Slope, tolerance: Floats) -> tuple[Floats, Floats]:
        """Their logarithms and relative errors."""
        mu = self.mu
        if mu < 0.5 + _SMALLEST_EXCESS:  # one real Gaussian: θ is 0 or π
            self.evaluations += 2 * len(kappa)
            versine = np.array([[0.0], [2.0]])
            mean = (np.exp(-versine * kappa) * slope.half_mean_size(versine)).mean(axis=0)
            return np.log(mean + 1e-300), np.zeros_like(kappa)

        concentrated = kappa > _concentrated_from(mu)
        mean, error = np.ones(len(kappa)), np.empty(len(kappa))
        rows, needed = np.arange(len(kappa)), _nodes_needed(kappa, concentrated, slope, tolerance)
        needed[(kappa > _UNDERFLOWING_KAPPA) & ~concentrated] = np.inf
        hard = []
        while len(rows):
            rules = _SIZE_INDEX_FOR_NODES.take(np.minimum(needed + 1, 1000).astype(np.intp), mode="clip")
            kinds = np.where(rules == _BY_PANELS, 2 * _BY_PANELS, rules + concentrated[rows] * np.uint8(_BY_PANELS))
            rows, counts = rows[kinds.argsort(kind="stable")], np.bincount(kinds, minlength=2 * _BY_PANELS + 1).tolist()
            shared = len(rows) - counts[-1]
            hard.append(rows[shared:])
            rows = rows[:shared]
            sums, errors, sizes = self._by_shared_rules(counts, kappa[rows], slope.take(rows))
            mean[rows], error[rows] = sums, errors
            excess = errors / tolerance[rows]
            (failed,) = (excess > 1).nonzero()  # the growth below was fitted together with _nodes_needed
            rows, needed = rows[failed], sizes[failed] * (1.0 + np.log(excess[failed]) / 5)

        log_mean = np.log(mean)
        log_constant = math.lgamma(mu - 0.5) + (mu - 1.5) * math.log(2) - self.log_normaliser
        log_mean[concentrated] += log_constant - (mu - 0.5) * np.log(kappa[concentrated])
        if len(rest := np.concatenate(hard)):
            log_mean[rest], error[rest] = self._by_panels(kappa[rest], slope.take(rest), tolerance[rest])
        return log_mean, error

    def _by_shared_rules(self, counts: list[int], kappa: Floats, slope: Slope) -> tuple[Floats, Floats, Floats]:
        """Sums, relative errors and rule sizes, for integrals in order of family and size, which `counts` counts."""
        projected, sizes = np.empty((5, len(kappa))), np.empty(len(kappa))
        # The weight is exp(0 − κ·node), or a power of 1 − node/2κ.
        weight = np.array([np.zeros_like(kappa), -kappa])
        narrow = slice(sum(counts[:_BY_PANELS]), None)
        unit = 1 / kappa[narrow]
        weight[0, narrow], weight[1, narrow] = 1, unit / -2
        for terms in slope:
            terms[1:2, narrow] *= unit
        start = end = 0
        for kind, count in enumerate(counts[:-1]):
            is_concentrated, size_index = divmod(kind, _BY_PANELS)
            size = _RULE_SIZES[size_index]
            end += count
            if size_index + 1 < _BY_PANELS and counts[kind + 1] and (end - start) * size < 2 * _VALUES_PER_CALL:
                continue  # too few to be worth a call of their own: they join the next size
            if end == start:
                continue
            rule = _shared_rule(size, self.mu, bool(is_concentrated))
            step = _VALUES_PER_PASS // len(rule.line)
            for first in range(start, end, step):
                part = slice(first, min(first + step, end))
                some = Slope(slope.mean[:, part], slope.variance[:, part])
                projected[:, part] = self._project(rule, bool(is_concentrated), weight[:, part], some)
            self.evaluations += len(rule.line) * (end - start)
            sizes[start:end], start = size, end
        # A variance that all but vanishes at θ = π leaves a kink there, which a falling weight can hide.
        is_kinked = slope.variance[0] + 2 * slope.variance[1] < _KINKED * slope.variance[0]
        is_kinked[narrow] = False
        sums, errors = gauss.sum_and_error(projected, np.where(is_kinked, 0.3, 1e-3))
        sums += 1e-300
        return sums, errors / sums, sizes

    def _project(self, rule: _SharedRule, is_concentrated: bool, weight_terms: Floats, slope: Slope) -> Floats:
        weight = rule.line @ weight_terms
        versine = rule.line[:, 1:]
        if is_concentrated:
            if len(slope.mean) == 3:
                versine = versine * (-2 * weight_terms[1])
            np.log(weight, out=weight)
            weight *= self.mu - 1.5
        mean = rule.line @ slope.mean[:2] if len(slope.mean) else None
        values = slope.half_size_of(mean, rule.line @ slope.variance[:2], versine)
        values *= np.exp(weight, out=weight)
        return rule.projection @ values

    def _by_panels(self, kappa: Floats, slope: Slope, tolerance: Floats) -> tuple[Floats, Floats]:
        """Angles above π/2 are held as θ − π, so that both zeros of sin θ lie at exactly 0."""
        power = 2 * self.mu - 2

        def integrand(rows: Indices, angle: Floats) -> Floats:
            self.evaluations += 2 * angle.size
            tangent = np.tan(angle / 2)
            square = tangent * tangent
            twice_cos2 = 2 / (1 + square)
            versine = np.where(angle[0] + angle[-1] < 0, twice_cos2, square * twice_cos2)
            values = np.log(slope.take(rows).half_mean_size(versine) + 1e-300)
            values -= versine * kappa[rows]
            if power:
                values += power * np.log(np.abs(tangent) * twice_cos2 + 1e-300)
            return np.asarray(values[None])

        low, high = self._window(kappa)
        cuts = np.clip(np.vstack([low, high, np.full_like(low, np.pi / 2), *_kinks(slope)]), low, high)
        panels = Panels.between(cuts)
        turn = np.pi * (panels.low >= np.pi / 2)
        panels = Panels(panels.rows, panels.low - turn, panels.high - turn)
        singular = power if power < 0 else power % 1
        logs, errors = integrate(
            integrand, panels, tolerance, len(kappa), nodes=16, most_splits=30, power_at_zero=singular
        )
        return logs[0] - self.log_normaliser, errors[0]

    def _window(self, kappa: Floats) -> tuple[Floats, Floats]:
        """Where sin(θ)**(2μ − 2) · exp(κ cos θ) is not negligible."""
        chord = (math.sqrt(2 * self.mu - 1) + _GAUSSIAN_REACH) / np.sqrt(kappa + 1e-300)
        high = 2 * np.arcsin(np.minimum(chord / 2, 1))
        excess = self.mu - 1
        if excess < 4:  # the peak is then too near 0 for a lower end to save anything
            return np.zeros_like(kappa), high
        root = excess + np.hypot(excess, kappa)
        sine2 = 2 * excess / root
        peak = np.arctan2(np.sqrt(sine2), kappa / root)
        low = peak - _GAUSSIAN_REACH / np.sqrt(root + kappa**2 / root)
        return np.maximum(low, 0), np.minimum(high, peak + _GAUSSIAN_REACH / math.sqrt(2 * excess))


def _swing(terms: Floats) -> Floats:
    return np.asarray(np.abs(terms[1]) if len(terms) == 2 else np.sqrt(terms[1] ** 2 + terms[2] ** 2))


def _nodes_needed(kappa: Floats, concentrated: _Flags, slope: Slope, tolerance: Floats) -> Floats:
    """A guess that picks the first rule to try. The rule's own error estimate decides whether it stands.

    Its factors are those that took the least work over the integrals of some ninety channels.
    """
    digits = np.maximum(-4 - np.log(tolerance), 0.0)
    span = np.where(concentrated, 1 / (kappa + 1), 1.0)  # of 1 − cos θ
    start, change = slope.variance[0], slope.variance[1] * span
    sharpness = np.where(concentrated, 0.0, 1.5 * kappa)
    if len(slope.mean):
        kink = (_swing(slope.mean) * span) ** 2 / (np.abs(start + change) + 1e-200)
        sharpness += np.where(concentrated, 12.0, 0.4) * kink
    # The root of the variance has a branch point, which slows convergence as it nears the range of θ.
    nearness = np.sqrt(np.minimum(np.abs(change) / (np.abs(start + 2 * np.minimum(change, 0.0)) + 1e-100), 64.0))
    return np.asarray(6 + np.sqrt(digits * sharpness) + digits * nearness * np.where(concentrated, 1.5, 0.22))


def _kinks(slope: Slope) -> list[Floats]:
    """Angles where the mean slope is 0, or six deviations from it: with little variance, E|slope| has a kink.

    At six, it is within 1e-9 of a deviation of |mean|.
    """
    if not len(slope.mean):
        return []
    skewed = len(slope.mean) == 3
    # The mean is centre − swing·cos(θ + lead).
    centre, swing = slope.mean[0] + slope.mean[1], _swing(slope.mean) + 1e-200
    lead = np.arctan2(slope.mean[2] if skewed else 0, slope.mean[1])
    angles = []
    for side in (1, -1) if skewed else (1,):
        root = side * np.arccos(np.clip(centre / swing, -1, 1)) - lead
        variance = slope.variance[0] + slope.variance[1] * (1 - np.cos(root))
        if skewed:
            variance = variance + slope.variance[2] * np.sin(root)
        reach = 6 * np.sqrt(np.maximum(variance, 0))
        for offset in (-reach, 0, reach):
            cosine = (centre + offset) / swing
            angle = side * np.arccos(np.clip(cosine, -1, 1)) - lead
            angles.append(np.where(np.abs(cosine) < 1, np.abs((angle + np.pi) % (2 * np.pi) - np.pi), 0))
    return angles
