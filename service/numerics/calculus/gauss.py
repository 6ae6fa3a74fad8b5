"""Gaussian rules that also estimate their own error."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from service.numerics.arrays import Floats


@dataclass(frozen=True)
class Rule:
    """Row 0 of `projection` holds the weights; the others give four high expansion coefficients."""

    nodes: Floats
    projection: Floats


def sum_and_error(projected: Floats, least_decay: Floats | float = 1e-3) -> tuple[Floats, Floats]:
    """Read `projection @ values`, with the five rows on the second-to-last axis.

    A rule of n nodes first errs at degree 2n, so the decay of the coefficients up to degree n is carried
    on, but only half of the way, and to no less than `least_decay`: a weak kink can hide under a smooth part.
    Carrying it three quarters of the way, down to 1e-4, saved a tenth of the nodes on two-branch channels
    and made their worst error five times larger. A bare kink errs by about as much as its last coefficients,
    so put it at the end of a panel, or pass a least_decay near 1, which gives the size of its error but no bound.
    """
    size = np.abs(projected)
    last = size[..., 1, :] + size[..., 2, :]
    decay = last / (size[..., 3, :] + size[..., 4, :] + 1e-300)
    np.minimum(decay, 1, out=decay)
    return projected[..., 0, :], last * np.maximum(decay * decay, least_decay)


def _from_recurrence(diagonal: Floats, off_diagonal: Floats) -> Rule:
    """Golub-Welsch. Weights come from the recurrence, so tiny ones keep their precision."""
    nodes = np.asarray(np.linalg.eigvalsh(np.diag(diagonal) + np.diag(off_diagonal, -1)), dtype=float)
    count = len(nodes)
    rises = (nodes - diagonal[:-1, None]) / off_diagonal[:, None]
    falls = [0.0, *(off_diagonal[:-1] / off_diagonal[1:]).tolist()]
    polynomials = [np.zeros(count), np.ones(count)]
    for rise, fall in zip(rises, falls, strict=True):
        polynomials.append(rise * polynomials[-1] - fall * polynomials[-2])
    basis = np.array(polynomials[1:])
    weights = 1 / (basis**2).sum(axis=0)
    gap = max(2, count // 4)  # so that the square of the decay over it spans half of the degrees
    degrees = [0, count - 1, count - 2, count - 1 - gap, count - 2 - gap]
    return Rule(nodes, basis[degrees] * weights)


@lru_cache
def lobatto(count: int) -> Rule:
    """On [0, 1]. It samples both ends, so nothing hides at the edge of a panel."""
    k = np.arange(1.0, count)
    squares = k * k / (4 * k * k - 1)
    squares[-1] = (count - 1) / (2 * count - 3)
    rule = _from_recurrence(np.zeros(count), np.sqrt(squares))
    return Rule(np.clip((rule.nodes + 1) / 2, 0, 1), rule.projection)


@lru_cache(maxsize=256)
def jacobi(count: int, power: float) -> Rule:
    """On (0, 1), for an integrand that is x**power times a smooth function."""
    k = np.arange(1.0, count)
    degree = 2 * k + power
    diagonal = np.concatenate([[power / (power + 2)], power**2 / (degree * (degree + 2))])
    off_diagonal = 2 * k * (k + power) / (degree * np.sqrt((degree + 1) * (2 * k - 1 + power)))
    rule = _from_recurrence(diagonal, off_diagonal)
    nodes = (rule.nodes + 1) / 2
    return Rule(nodes, rule.projection / (nodes**power * (power + 1)))


@lru_cache(maxsize=1024)
def gegenbauer(count: int, mu: float) -> Rule:
    """Nodes in cos θ for the mean under the density ∝ sin(θ)**(2μ − 2), μ > ½."""
    k = np.arange(2.0, count)
    squares = k * (k - 3 + 2 * mu) / (4 * (k - 1 + mu) * (k - 2 + mu))
    rule = _from_recurrence(np.zeros(count), np.sqrt(np.concatenate([[1 / (2 * mu)], squares])))
    return Rule(np.clip(rule.nodes, -1, 1), rule.projection)


@lru_cache(maxsize=1024)
def laguerre(count: int, shape: float) -> Rule:
    """For the mean under the gamma density of this shape."""
    k = np.arange(float(count))
    return _from_recurrence(2 * k + shape, np.sqrt(k[1:] * (k[1:] - 1 + shape)))
