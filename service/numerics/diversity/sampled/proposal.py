"""The proposal distribution for EGC and MRC: about the branches' law times exp(−t·sum), with the t of `Tilt`."""

import math

import numpy as np

from service.numerics.arrays import Complexes, Floats
from service.numerics.diversity.sampled.branches import squared
from service.numerics.diversity.sampled.chain import (
    CUBE_ROOT_POWER,
    draw_chain,
    fit_normal,
    length_derivatives,
    near_normal,
)
from service.numerics.diversity.sampled.noise import Noise
from service.numerics.diversity.sampled.sums import LevelSurface
from service.numerics.diversity.sampled.tilt import Tilt, lower_root

_SOFTENING = 0.85  # measured on close arrays: less leaves rare large weights, more adds variance
_SHARPEST_FOCUS = 0.85  # the most of its variance that the leading branch gives up
_MOST_RELIEF = 0.99  # of a precision: a tenfold deviation, beyond which the second order rules
_LONGEST_LOG_LENGTH = 100.0  # beyond, squares leave the range


class Proposal:
    """The branches' density times exp(−Σ w_i·(|y_i|²/P_i)^e_i), for tilted mean powers P_i and w_i = λ_i·P_i/e_i."""

    def __init__(self, tilt: Tilt, level: LevelSurface, is_mixture: bool) -> None:
        frame, is_above_bulk = tilt.frame, tilt.is_above_bulk
        # Above the bulk a convex term would outgrow the Gaussian, so there the tangent stays.
        self._exponents = np.minimum(level.exponents[:, 0], 1 if is_above_bulk else np.inf)
        self._typical = tilt.powers
        self._weights = tilt.penalties * self._typical / self._exponents
        shares = np.clip(tilt.penalties[: frame.rank] / tilt.precisions, 0, 1)
        blended = 1 + shares * (self._exponents[: frame.rank] - 1)
        self._powers = np.minimum(CUBE_ROOT_POWER * blended, frame.mus[: frame.rank])
        self.ray_power = float(self._powers.mean())

        covariance = tilt.power_covariance() / self._typical / self._typical[:, None]
        variances = np.maximum(covariance.diagonal(), 1e-30)
        self._lead, explained = _leading_branch(tilt, covariance, variances, level)
        # A component of a mixture stays wide, so that it overlaps the others.
        self._focus = 0.0 if is_mixture else explained / (1 - explained) / variances[self._lead]
        # A concave term has longer tails than its tangent, which the earlier branches must leave room for.
        slack = _SOFTENING * np.maximum(1 - self._exponents, 0) * np.sqrt(np.minimum(variances, 1))
        self._tilt = tilt if is_above_bulk else Tilt.of(frame, tilt.penalties * (1 - slack))
        self._widening = None if is_above_bulk else _radial_widening(self._tilt, self._exponents)

    def draw(self, noise: Noise) -> tuple[Complexes, Floats]:
        """The free vectors (1 + rank, columns, draws), and their log weights but for the factor exp(−|z|²)."""
        tilt = self._tilt
        free, log_weights = draw_chain(tilt, noise, lambda index, pull: self._length(index, pull, noise.normals[index]))
        if self._widening is not None:
            whites = np.ascontiguousarray((free[1:, 0].T - tilt.free_mean[1:]) @ tilt.root.T)
            whites = (whites.view(float) @ self._widening.T).view(complex)
            free[1:, 0] = tilt.free_mean[1:, None] + tilt.spread[: tilt.frame.rank] @ whites.T
            log_weights += np.linalg.slogdet(self._widening)[1]
        return free, log_weights

    def along_rays(self, powers: Floats, rises: Floats, bends: Floats) -> tuple[Floats, Floats]:
        """Two derivatives of the log of this law over the branches' own, from those of the powers over the powers."""
        exponents, offsets = self._exponents[:, None], np.log(powers / self._typical[:, None])
        falls = self._weights[:, None] * exponents * np.exp(np.minimum(exponents * offsets, 100))
        lead = self._focus * rises[self._lead]
        first = (falls * rises).sum(axis=0) + lead * offsets[self._lead]
        second = (falls * (bends + (exponents - 1) * rises**2)).sum(axis=0) + lead * rises[self._lead]
        return -first, -second

    def _length(self, index: int, strength: Floats, scores: Floats) -> tuple[Floats, Floats]:
        """A power of it is drawn as about normal, fitted one step of Newton's method on from the tilt's peak."""
        mu, power, tilted = self._tilt.frame.mus[index], self._powers[index], self._tilt.precisions[index]
        precision, growth = max(tilted - self._tilt.penalties[index], 0), 2 * self._exponents[index]
        log_typical, focus = math.log(self._typical[index]) / 2, 4 * self._focus * (index == self._lead)

        def fit_at(log_anchor: Floats) -> tuple[Floats, Floats]:
            first, second = length_derivatives(np.exp(log_anchor), strength, precision, mu)
            offset = log_anchor - log_typical
            fall = self._weights[index] * growth * np.exp(np.minimum(growth * offset, 100))
            first -= fall + focus * offset
            second -= growth * fall + focus
            mean, deviation = fit_normal(first, second, power, 2 * mu / power - 1)
            return mean.clip(0.3, 3), deviation  # further off, the fit says little

        log_anchor = np.log((strength / tilted) ** 2 + (mu - power / 2) / tilted) / 2
        if growth != 2 or focus:
            log_anchor = (log_anchor + np.log(fit_at(log_anchor)[0]) / power).clip(-_LONGEST_LOG_LENGTH, None)
        log_ratio, log_weights = near_normal(*fit_at(log_anchor), power, scores)
        log_length = log_anchor + log_ratio
        is_out_of_range = np.abs(log_length) > _LONGEST_LOG_LENGTH
        log_length[is_out_of_range], log_weights[is_out_of_range] = log_typical, -np.inf
        return log_length, log_weights


def _leading_branch(tilt: Tilt, covariance: Floats, variances: Floats, level: LevelSurface) -> tuple[int, float]:
    """The branch that most decides the level, and the share of its variance that knowing the level would take away.

    Branches that share evenly count for nothing: a ray scales them all alike, which does no harm.
    """
    rank, shares = tilt.frame.rank, np.exp(level.log_gradient(tilt.powers)) * tilt.powers
    spread = squared(tilt.spread[:rank]) + 1e-300
    explained = (covariance @ shares) ** 2 / variances / max(float(shares @ covariance @ shares), 1e-30)
    explained = explained[:rank] * spread.diagonal() / spread.sum(axis=1)
    excess = np.clip((explained.max() * rank - 1) / max(rank - 1, 1), 0, 1)
    return int(explained.argmax()), _SHARPEST_FOCUS * float(excess) ** 2


def _radial_widening(tilt: Tilt, exponents: Floats) -> Floats | None:
    """A map of the first cluster's white vector, as a real one. None where it would do nothing.

    Far from 0, a concave term bends less along a branch's mean than across it, which no penalty can express. A branch
    allows for that in its own length, but the earlier ones that lead up to it do not. The map makes up the difference.
    """
    mean, rank = tilt.mean, tilt.frame.rank
    relief = 2 * np.maximum(1 - exponents, 0) * tilt.penalties * squared(mean) / tilt.powers
    radial = (np.sqrt(relief) * np.exp(1j * np.angle(mean)))[:, None] * tilt.spread.conj()
    rows = np.ascontiguousarray(radial).view(float)
    losses, modes = np.linalg.eigh(rows.T @ rows)  # of precision
    if losses[-1] < 0.05:
        return None
    wanted = lower_root(np.sqrt(1 - np.minimum(losses, _MOST_RELIEF))[:, None] * modes.T).real
    wanted *= np.sign(wanted.diagonal())[:, None]
    # The same for the draws as they come, to first order.
    own = np.diag(radial.diagonal()).view(float)
    kept = np.sqrt(1 - np.minimum(squared(radial.diagonal()), _MOST_RELIEF))[:, None]
    drawn = np.eye(2 * rank) - own.T @ (own / (1 + kept) + (rows[:rank] - own) / kept)
    drawn = lower_root(drawn).real
    drawn *= np.sign(drawn.diagonal())[:, None]
    return np.asarray(np.linalg.solve(wanted, drawn))
