"""Draws on a level of SC, which is the surface of a box. Each face is a stratum:

    p(l) = Σ_i p_i(l)·P(|y_k|² < bound_k for all k ≠ i, given that branch i is on the level)

Branch i is put on its bound, and each later branch is drawn from nearly its conditional law, truncated at its own.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from service.numerics import work
from service.numerics.arrays import LOG_SQRT_2PI, Floats
from service.numerics.diversity.sampled.branches import Branches, BranchFrame, squared
from service.numerics.diversity.sampled.chain import (
    CUBE_ROOT_POWER,
    Crossings,
    apply,
    draw_chain,
    fit_normal,
    length_derivatives,
    mean_cosine,
)
from service.numerics.diversity.sampled.noise import Noise
from service.numerics.diversity.sampled.tilt import Tilt, power_covariance

_BARRIER = 0.25  # 1 is the saddle point, but counts a constraint that close antennas share once for each. Measured
_TIE_BREAK = 1e-10  # lets exactly one of several identical branches be the strongest
_SLACK = 1e-8  # of the bounds while the tilt is sought, so that identical branches leave it finite
_IMPOSSIBLE_PENALTY = 1e13  # times the bound: the slack alone stays far below
_FARTHEST_LOG_POWER = 20.0  # above a branch's mean, where its density is below exp(−1e8)
_LOOSEST_LOG_BOUND = 100.0
_MOST_STEPS = 80


class FaceSampler(NamedTuple):
    tilt: Tilt
    bounds: Floats  # on each |y_i|²
    stream: int

    @property
    def frame(self) -> BranchFrame:
        return self.tilt.frame

    def draw(self, noise: Noise) -> Crossings:
        frame, own_precisions = self.frame, self.tilt.precisions - self.tilt.penalties[: self.frame.rank]

        def draw_length(index: int, strength: Floats) -> tuple[Floats, Floats | float]:
            if index == 0:
                return np.zeros_like(strength), math.log(frame.alphas[0] / 2)
            precision = max(own_precisions[index], 1e-30)
            return _length_below(self.bounds[index], strength, precision, frame.mus[index], noise.uniforms[index])

        free, log_weights = draw_chain(self.tilt, noise, draw_length)
        whites, rest = apply(frame.whitening, free), apply(frame.rows[frame.rank :], free)
        log_weights -= squared(whites).sum(axis=(0, 1))
        log_weights[(squared(rest).sum(axis=1) > self.bounds[frame.rank :, None]).any(axis=0)] = -np.inf
        log_shares = np.full((1, len(log_weights)), math.log(2 / frame.alphas[0]))
        return Crossings(frame, np.concatenate([free[1:], rest]), whites, log_weights, log_shares)


def _length_below(
    bound: float, strength: Floats, precision: float, mu: float, uniforms: Floats
) -> tuple[Floats, Floats]:
    """A power of the length is drawn as a truncated normal, fitted where most of the mass is."""
    power = CUBE_ROOT_POWER
    inside = bound - bound / (1 + mu + 2 * strength * math.sqrt(bound))
    anchor = np.sqrt(np.minimum((strength / precision) ** 2 + (mu - power / 2) / precision, inside))
    first, second = length_derivatives(anchor, strength, precision, mu)
    # The second term keeps the mean within 1,000 deviations, so that the draws keep their digits.
    mean, deviation = fit_normal(first, second, power, 2 * mu / power - 1 + (first / 1000) ** 2 * (first > 1000))
    log_anchor = np.log(anchor)
    log_mass = special.log_ndtr((np.exp(power * (math.log(bound) / 2 - log_anchor)) - mean) / deviation)
    scores = special.ndtri_exp(np.log(uniforms) + log_mass)
    drawn = mean + deviation * scores
    log_drawn = np.log(np.where(drawn > 0, drawn, 1))
    log_weights = log_mass + scores**2 / 2 + np.log(deviation / power) + LOG_SQRT_2PI - log_drawn
    return log_anchor + log_drawn / power, np.where(drawn > 0, log_weights, -np.inf)


def faces_at(branches: Branches, level: float, nearby: list[FaceSampler]) -> list[FaceSampler]:
    """Those that are not empty. The faces of a nearby level give the search its start, and the order of the draws."""
    log_bounds = branches.log_powers_at(level)
    starts = {face.stream: face.frame.in_given_order(face.tilt.penalties * face.bounds) for face in nearby}
    faces = []
    for index in np.flatnonzero(log_bounds - np.log(branches.mean_powers) < _FARTHEST_LOG_POWER).tolist():
        work.checkpoint()
        start = starts.get(index, branches.mus + _BARRIER)
        frame = BranchFrame(branches, log_bounds, first=index, log_urgencies=np.log(start))
        bounds = np.exp(np.minimum(frame.in_own_units(log_bounds), _LOOSEST_LOG_BOUND))
        bounds *= 1 + _TIE_BREAK * np.sign(frame.order - index)
        if tilt := _best_tilt(frame, bounds[1:] * (1 + _SLACK), (start[frame.order] / bounds)[1:]):
            faces.append(FaceSampler(tilt, bounds, index))
    return faces


def _best_tilt(frame: BranchFrame, bounds: Floats, penalties: Floats) -> Tilt | None:
    """Minimax tilting for the chance that the other branches are below their bounds; None where they cannot be.

    It leaves each mean power barrier/penalty short of its bound. The function is convex, so Newton's method finds it.
    """
    here = _Saddle.at(frame, bounds, penalties)
    for _ in range(_MOST_STEPS):
        step = np.linalg.lstsq(here.curvature, -here.gradient, rcond=1e-15)[0]
        gain = -here.gradient @ step
        if gain < 0.01:  # the weights' variance is then within about 1 % of its least
            break
        for share in 0.25 ** np.arange(12):
            growth = np.minimum(1 + share * np.abs(step), 1e3) ** np.sign(step)
            there = _Saddle.at(frame, bounds, here.tilt.penalties[1:] * growth)
            if there.value < here.value:
                break
        else:
            break
        here = there
        if (here.tilt.penalties[1:] * bounds).max() > _IMPOSSIBLE_PENALTY:
            return None
    return here.tilt


class _Saddle(NamedTuple):
    """ψ(λ) = ln E[exp(Σ λ_k·(bound_k − |y_k|²))] − _BARRIER·Σ ln λ_k on a face: a Chernoff bound with a log barrier.

    The gradient and the Hessian (`curvature`) are for relative changes of the penalties λ.
    """

    tilt: Tilt
    value: float
    gradient: Floats
    curvature: Floats

    @classmethod
    def at(cls, frame: BranchFrame, bounds: Floats, penalties: Floats) -> "_Saddle":
        tilt, mu = Tilt.of(frame, np.append(1, penalties)), frame.mus[0]  # on the face, any first penalty will do
        precision, centre = tilt.precisions[0], tilt.free_mean[1]
        kappa, heading = 2 * precision * abs(centre), np.exp(1j * np.angle(centre))
        ratio, change = mean_cosine(kappa, mu)
        on_face = 1 / ratio + (mu - 0.5) * np.log(ratio) - precision * (1 + abs(centre) ** 2) + mu * np.log(precision)
        value = tilt.log_mass + on_face + penalties @ bounds - _BARRIER * np.log(penalties).sum()

        # The other branches are offset + response·(the first, of length 1) + spread·(a white vector).
        response, spread = tilt.spread[1:, 0] * tilt.root[0, 0], tilt.spread[1:, 1:]
        offset = tilt.mean[1:] - response * centre
        mean = offset + response * heading * kappa * ratio
        products = np.outer(mean, mean.conj()) + np.outer(response, response.conj()) * (1 - (kappa * ratio) ** 2)
        powers = products.diagonal().real + frame.mus[1:] * squared(spread).sum(axis=1)
        turn = 2 * response * heading * offset.conj()
        covariance = power_covariance(frame.mus[1:], spread, products)
        covariance += change * np.outer(turn.real, turn.real) + ratio * np.outer(turn.imag, turn.imag)
        curvature = covariance * np.outer(penalties, penalties) + _BARRIER * np.eye(len(penalties))
        return cls(tilt, float(value), penalties * (bounds - powers) - _BARRIER, curvature)
