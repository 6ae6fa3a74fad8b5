"""The inner integral of (4.14): over θ, the angle between the two branches' Gaussians.

Given both envelopes and θ, the slope of the combiner's output is normal. A stationary signal crosses a
level as often downwards as upwards, so half the mean absolute slope can stand in for (4.16).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from service.numerics.arrays import Floats, Indices
from service.numerics.calculus import gauss
from service.numerics.calculus.folded_normal import half_folded_mean
from service.numerics.calculus.quadrature import Panels, integrate

_SHARED_RULE_SIZES = (8, 16, 30, 56, 112)
_VALUES_PER_PASS = 32_000
_SMALLEST_EXCESS = 1e-11  # of μ over ½
_GAUSSIAN_REACH = 7.5  # standard deviations


_Means = tuple[Floats, Floats, Floats]  # both logarithms, and their relative error


class Slope(NamedTuple):
    """Mean and variance, each as value + fall·(1 − cos θ) + skew·sin θ. One column for each integral."""

    mean: Floats  # (3, integrals), or 2 rows without skew; no rows if the mean is 0
    variance: Floats

    def take(self, columns: Indices) -> "Slope":
        return Slope(self.mean.take(columns, axis=1), self.variance.take(columns, axis=1))

    def half_mean_size(self, versine: Floats) -> Floats:
        """E|slope|/2, averaged over ±θ."""
        variance = _affine(self.variance, versine)
        if not len(self.mean):
            variance *= 1 / (2 * math.pi)
            return np.asarray(np.sqrt(np.abs(variance, out=variance), out=variance))
        mean = _affine(self.mean, versine)
        if len(self.mean) == 2:
            return half_folded_mean(mean, variance)
        sine = np.sqrt(np.abs(versine * (2 - versine)))
        mean_skew, variance_skew = self.mean[2] * sine, self.variance[2] * sine
        ahead = half_folded_mean(mean + mean_skew, variance + variance_skew)
        return (ahead + half_folded_mean(mean - mean_skew, variance - variance_skew)) / 2


def _affine(terms: Floats, versine: Floats) -> Floats:
    if versine.shape[1] == 1:  # shared nodes: a matrix product is four times faster than broadcasting
        return np.asarray(versine ** (0, 1) @ terms[:2])
    result: Floats = terms[1] * versine
    result += terms[0]
    return result


class AngleMeans:
    """Means of exp(−κ(1 − cos θ)), alone and times E|slope|/2, under the density ∝ sin(θ)**(2μ − 2).

    Most integrals are met by one Gaussian rule, which they share. The rest get adaptive panels.
    """

    def __init__(self, mu: float) -> None:
        self.mu = mu
        self.evaluations = 0
        self.log_normaliser = float(special.betaln(0.5, max(mu - 0.5, _SMALLEST_EXCESS)))
        self.concentrated_from = 30 + 3 * mu  # the κ at which exp(−κ(1 − cos θ)) is nothing at θ = π

    def __call__(self, kappa: Floats, slope: Slope, tolerance: Floats) -> tuple[Floats, Floats]:
        """Both logarithms, shape (2, integrals), and their relative error."""
        if self.mu < 0.5 + _SMALLEST_EXCESS:  # one real Gaussian: θ is 0 or π
            self.evaluations += 2 * len(kappa)
            versine = np.array([[0.0], [2.0]])
            weight = np.exp(-versine * kappa)
            means = [weight.mean(axis=0), (weight * slope.half_mean_size(versine)).mean(axis=0)]
            return np.log(np.array(means) + 1e-300), np.zeros_like(kappa)

        log_means, error = np.empty((2, len(kappa))), np.empty(len(kappa))
        concentrated = kappa > self.concentrated_from
        needed = _nodes_needed(kappa, concentrated, slope, tolerance)
        hard = []
        for rule, family in ((self._by_gegenbauer, ~concentrated), (self._by_laguerre, concentrated)):
            pending = np.flatnonzero(family)
            for size in _SHARED_RULE_SIZES:
                if not len(pending):
                    break
                due = needed[pending] <= size
                chosen = pending[due]
                self.evaluations += size * len(chosen)
                for start in range(0, len(chosen), _VALUES_PER_PASS // size):
                    part = chosen[start : start + _VALUES_PER_PASS // size]
                    log_means[0, part], log_means[1, part], error[part] = rule(size, kappa[part], slope.take(part))
                failed = chosen[error[chosen] > tolerance[chosen]]
                needed[failed] = size * (1 + np.log(error[failed] / tolerance[failed]) / 8)
                pending = np.concatenate([pending[~due], failed])
            hard.append(pending)
        if len(rest := np.concatenate(hard)):
            log_means[:, rest], error[rest] = self._by_panels(kappa[rest], slope.take(rest), tolerance[rest])
        return log_means, error

    def _by_gegenbauer(self, size: int, kappa: Floats, slope: Slope) -> _Means:
        rule = gauss.gegenbauer(size, self.mu)
        versine = 1 - rule.nodes[:, None]
        return _apply(rule, np.exp(-versine * kappa), slope.half_mean_size(versine))

    def _by_laguerre(self, size: int, kappa: Floats, slope: Slope) -> _Means:
        power = self.mu - 1.5
        rule = gauss.laguerre(size, self.mu - 0.5)
        versine = np.minimum(rule.nodes[:, None] / kappa, 1.9)  # nodes beyond have no weight to speak of
        alone, weighted, error = _apply(rule, np.exp(power * np.log(1 - versine / 2)), slope.half_mean_size(versine))
        constant = math.lgamma(self.mu - 0.5) + power * math.log(2) - self.log_normaliser
        log_scale = constant - (self.mu - 0.5) * np.log(kappa)
        return alone + log_scale, weighted + log_scale, error

    def _by_panels(self, kappa: Floats, slope: Slope, tolerance: Floats) -> tuple[Floats, Floats]:
        """Angles above π/2 are held as θ − π, so that both zeros of sin θ lie at exactly 0."""
        power = 2 * self.mu - 2

        def integrand(rows: Indices, angle: Floats) -> Floats:
            self.evaluations += 2 * angle.size
            tangent = np.tan(angle / 2)
            square = tangent * tangent
            twice_cos2 = 2 / (1 + square)
            versine = np.where(angle.sum(axis=0) < 0, twice_cos2, square * twice_cos2)
            values = np.empty((2, *angle.shape))
            np.multiply(versine, -kappa[rows], out=values[0])
            if power:
                values[0] += power * np.log(np.abs(tangent) * twice_cos2 + 1e-300)
            np.add(values[0], np.log(slope.take(rows).half_mean_size(versine) + 1e-300), out=values[1])
            return values

        low, high = self._window(kappa)
        cuts = np.clip(np.vstack([low, high, np.full_like(low, np.pi / 2), *_kinks(slope)]), low, high)
        panels = Panels.between(cuts)
        turn = np.pi * (panels.low >= np.pi / 2)
        panels = Panels(panels.rows, panels.low - turn, panels.high - turn)
        singular = power if power < 0 else power % 1
        logs, errors = integrate(
            integrand, panels, tolerance, len(kappa), nodes=16, most_splits=30, power_at_zero=singular
        )
        return logs - self.log_normaliser, errors.max(axis=0)

    def _window(self, kappa: Floats) -> tuple[Floats, Floats]:
        """Where sin(θ)**(2μ − 2) · exp(κ cos θ) is not negligible."""
        chord = (math.sqrt(2 * self.mu - 1) + _GAUSSIAN_REACH) / np.sqrt(kappa + 1e-300)
        high = 2 * np.arcsin(np.minimum(chord / 2, 1))
        excess = self.mu - 1
        if excess < 4:
            return np.zeros_like(kappa), high
        root = excess + np.hypot(excess, kappa)
        sine2 = 2 * excess / root
        peak = np.arctan2(np.sqrt(sine2), kappa / root)
        low = peak - _GAUSSIAN_REACH / np.sqrt(root + kappa**2 / root)
        return np.maximum(low, 0), np.minimum(high, peak + _GAUSSIAN_REACH / math.sqrt(2 * excess))


def _apply(rule: gauss.Rule, weight: Floats, size: Floats) -> _Means:
    size *= weight
    mean, error = gauss.sum_and_error(rule.projection @ size)  # the weight alone is smoother, and errs less
    mean += 1e-300
    return np.log(rule.projection[0] @ weight + 1e-300), np.log(mean), error / mean


def _swing(terms: Floats) -> Floats:
    return np.asarray(np.abs(terms[1]) if len(terms) == 2 else np.sqrt(terms[1] ** 2 + terms[2] ** 2))


def _nodes_needed(kappa: Floats, concentrated: NDArray[np.bool_], slope: Slope, tolerance: Floats) -> Floats:
    """A guess that picks the first rule to try. The rule's own error estimate has the last word."""
    digits = np.maximum(-np.log(1e3 * tolerance), 2)
    sharpness = np.where(concentrated, 0, kappa)
    if len(slope.mean):
        span = np.where(concentrated, 2 / (kappa + 1), 1)
        spread = np.abs(slope.variance[0] + slope.variance[1] * span) + 1e-200
        sharpness += (_swing(slope.mean) * span) ** 2 / spread / 2.5
    return np.asarray(4 + np.sqrt(2 * digits * sharpness))


def _kinks(slope: Slope) -> list[Floats]:
    """Angles where the mean slope is 0, or six deviations from it: with little variance, E|slope| has a kink."""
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
