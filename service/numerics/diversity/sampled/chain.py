"""Sequential importance sampling: each branch given the earlier ones, first its length and then its direction.

Given those, a branch has the density ∝ exp(−precision·|y|² + 2·Re hᴴy). The natural parameter h is `pull` in the code,
and |h| is `strength`. Given |y|, the direction is von Mises-Fisher about h, with the concentration κ = 2·|h|·|y|. The
later branches count through an exponential tilt. The proposals are approximate, but their densities are exact, so there
is no bias. A column is a cluster, or stands for several: see `noise.columns_for`.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from service.numerics.arrays import LOG_SQRT_2PI, Complexes, Floats
from service.numerics.calculus.folded_normal import half_folded_mean
from service.numerics.diversity.sampled.branches import BranchFrame, squared
from service.numerics.diversity.sampled.noise import Noise
from service.numerics.diversity.sampled.tilt import Tilt

# Takes a branch's place in the order, and the |h| of each draw.
# Gives ln|y|, and minus the logarithm of the density that this was drawn from.
LengthDrawer = Callable[[int, Floats], tuple[Floats, Floats | float]]

CUBE_ROOT_POWER = 2 / 3  # of a length: the cube root of a gamma variable is close to normal (Wilson and Hilferty)
_TAIL_WEIGHT = 0.02  # n(1 + 0.02n²) for a normal n: adds 1 % of variance, and covers a fit that is too narrow
_CORRECTION_DEGREE = 14  # good to 5e-5 at μ = ½, and better above


class Crossings(NamedTuple):
    """Draws that lie on a level. The mean of their weights is the density of the output's level."""

    frame: BranchFrame
    values: Complexes  # (branches, columns, draws), the y
    whites: Complexes  # (rank, columns, draws), the z
    log_weights: Floats
    log_shares: Floats  # ln ∂(level)/∂ln|y_i|, for as many of the first branches as have a share

    def gradient(self) -> tuple[Complexes, Floats]:
        """The g with which the level's slope is Re gᴴẎ, in a unit that keeps it in range, and that unit's logarithm."""
        values = self.values[: len(self.log_shares)]
        log_lengths = np.log(squared(values).sum(axis=1) + 1e-300) / 2
        log_sizes = self.log_shares - self.frame.log_scales[: len(values), None] - log_lengths
        log_unit = log_sizes.max(axis=0)
        return values * np.exp(log_sizes - log_unit - log_lengths)[:, None], log_unit

    def log_speeds(self) -> Floats:
        """ln E|dL/dt|/2 for each draw. The slope is normal, of mean Re gᴴ·slopes·z and variance gᴴ·residual·g/2."""
        gradient, log_unit = self.gradient()
        count = len(gradient)
        mean = inner(gradient, apply(self.frame.slopes[:count], self.whites)).sum(axis=0)
        variance = inner(gradient, apply(self.frame.residual[:count, :count], gradient)).sum(axis=0) / 2
        return np.asarray(np.log(half_folded_mean(mean, variance)) + log_unit)


def apply(matrix: Complexes, vectors: Complexes) -> Complexes:
    """The same matrix in every cluster of every draw."""
    return np.asarray(matrix @ vectors.reshape(len(vectors), -1)).reshape(*matrix.shape[:-1], *vectors.shape[1:])


def inner(first: Complexes, second: Complexes) -> Floats:
    """Re firstᴴ·second over the clusters."""
    return np.asarray((first.real * second.real + first.imag * second.imag).sum(axis=-2))


def draw_chain(tilt: Tilt, noise: Noise, draw_length: LengthDrawer) -> tuple[Complexes, Floats]:
    """The free vectors (1 + rank, columns, draws), and their log weights but for the factor exp(−|z|²)."""
    frame = tilt.frame
    pulls = tilt.root.diagonal().conj()[:, None] * np.column_stack([tilt.root @ tilt.free_mean[1:], -tilt.root])
    free = np.zeros((frame.rank + 1, *noise.vectors.shape[1:]), dtype=complex)
    free[0, 0] = 1
    log_weights = np.full(free.shape[2], frame.log_jacobian)
    for index, mu in enumerate(frame.mus[: frame.rank]):
        pull = apply(pulls[index, : index + 1], free[: index + 1])
        strength = np.sqrt(squared(pull).sum(axis=0) + 1e-200)
        log_length, log_weight = draw_length(index, strength)
        log_weights += log_weight + 2 * mu * log_length
        log_weights += _draw_direction(pull, strength, np.exp(log_length), mu, noise.vectors[index], free[index + 1])
    return free, log_weights


def _draw_direction(
    pull: Complexes, strength: Floats, length: Floats, mu: float, white: Complexes, out: Complexes
) -> Floats:
    """A projected normal direction, which is very nearly the von Mises-Fisher law that is wanted."""
    near = mu - 0.25  # the squared mean length of a white vector
    shift_per_pull = length * np.sqrt(2 / (near + np.sqrt(near**2 + (2 * strength * length) ** 2)))
    shift, along = shift_per_pull * strength, inner(pull, white) / strength
    across = np.maximum(squared(white).sum(axis=0) - along**2, 0)
    along += shift
    norm = np.sqrt(along**2 + across) + 1e-300
    np.multiply(white + pull * shift_per_pull, length / norm, out=out)
    shift /= norm
    return np.asarray(shift**2 * across - log_ray_mass(shift * along, mu))


def log_ray_mass(centre: Floats, mu: float) -> Floats:
    """ln ∫ t^(2μ−1)·exp(−(t − centre)²) dt over t > 0, as Laplace's value in ln t and a polynomial for the rest."""
    root = np.sqrt(centre**2 + 4 * mu)
    larger = (root + np.abs(centre)) / 2
    peak = np.where(centre > 0, larger, mu / larger)
    position, result = centre / root, np.zeros_like(centre)
    for coefficient in _laplace_correction(mu):
        result *= position
        result += coefficient
    return np.asarray(result + 2 * mu * np.log(peak) - (mu / peak) ** 2 - np.log(peak * root) / 2)


@lru_cache(maxsize=256)
def _laplace_correction(mu: float) -> Floats:
    def exact(position: Floats) -> Floats:
        root = np.sqrt(4 * mu / (1 - position**2))
        peak = root * (1 + position) / 2
        steps, step = np.linspace(-4.5, 3, 301, retstep=True)  # in asinh of the widths from the peak
        width = 1 / np.sqrt(2 * peak * root)
        log_ratio = np.sinh(steps)[:, None] * width
        excess = peak * np.expm1(log_ratio)
        logs = 2 * mu * log_ratio - excess * (excess + 2 * mu / peak) + np.log(np.cosh(steps) * step)[:, None]
        return np.asarray(special.logsumexp(logs, axis=0) - math.log(2) / 2)

    positions = chebyshev.chebpts1(_CORRECTION_DEGREE + 1)
    return np.asarray(np.linalg.solve(np.vander(positions), exact(positions)), dtype=float)


def mean_cosine(kappa: Floats | float, mu: float) -> tuple[Floats, Floats]:
    """A(κ)/κ and A′(κ), where A = I_μ(κ)/I_(μ−1)(κ) is the von Mises-Fisher mean cosine, taken as Amos's bound."""
    root = np.sqrt(kappa * kappa + (mu + 0.5) ** 2)
    ratio = 1 / (mu - 0.5 + root)
    return ratio, ratio * ratio * (mu - 0.5 + (mu + 0.5) ** 2 / root)


def length_derivatives(length: Floats, strength: Floats, precision: float, mu: float) -> tuple[Floats, Floats]:
    """The first two derivatives in ln|y| of the log density of ln|y|, with no constraint on the branch."""
    kappa, fall = 2 * strength * length, 2 * precision * length**2
    ratio, change = mean_cosine(kappa, mu)
    kappa *= kappa
    return 2 * mu - fall + kappa * ratio, kappa * (ratio + change) - 2 * fall


def fit_normal(first: Floats, second: Floats, power: float, least_curvature: Floats | float) -> tuple[Floats, Floats]:
    """The mean and deviation of x^power, from two derivatives of the log density of ln x at x = 1."""
    slope = first / power - 1
    variance = 1 / np.maximum(slope - second / power**2, least_curvature)
    return 1 + slope * variance, np.sqrt(variance)


def near_normal(mean: Floats, deviation: Floats, power: float, scores: Floats) -> tuple[Floats, Floats]:
    """ln x, for an x^power that is normal but for longer tails, and minus the log density of that ln x."""
    bend = _TAIL_WEIGHT * scores**2
    drawn = mean + deviation * scores * (1 + bend)
    log_drawn = np.log(np.maximum(drawn, 1e-300))
    log_weights = scores**2 / 2 + np.log(deviation * (1 + 3 * bend) / power) + LOG_SQRT_2PI - log_drawn
    log_weights[drawn <= 0] = -np.inf
    return log_drawn / power, log_weights
