"""Exponential tilting: the branches' Gaussian density times exp(−Σ λ_i·|y_i|²), which is Gaussian again.

The λ_i are called penalties. For y = c + A·z with a white z, and Λ = diag λ, the tilted z has

    the precision P = I + AᴴΛA        and the mean z0 = −P⁻¹AᴴΛc

With the right penalties it is close to their law on a level, and makes each branch's draw allow for the later ones.
"""

from typing import NamedTuple

import numpy as np

from service.numerics.arrays import Complexes, Floats
from service.numerics.diversity.sampled.branches import BranchFrame, invert_lower, squared


class Tilt(NamedTuple):
    frame: BranchFrame
    penalties: Floats  # (branches,)
    root: Complexes  # (rank, rank), the lower triangular root of the precision: root·(y − mean) is white
    spread: Complexes  # (branches, rank): from that white vector to all the branches
    free_mean: Complexes  # (1 + rank,): the tilted mean of the frame's free vector

    @classmethod
    def of(cls, frame: BranchFrame, penalties: Floats) -> "Tilt":
        """For penalties that are not negative. No precision matrix is formed, which would square the condition."""
        triangle = lower_root(np.vstack([frame.whitening, np.sqrt(penalties)[:, None] * frame.rows]))
        root = triangle[1:, 1:]
        inverse = invert_lower(root)
        return cls(frame, penalties, root, frame.rows[:, 1:] @ inverse, np.append(1, -inverse @ triangle[1:, 0]))

    @property
    def mean(self) -> Complexes:
        return np.asarray(self.frame.rows @ self.free_mean)

    @property
    def is_above_bulk(self) -> bool:
        """The penalties all have one sign."""
        return bool(self.penalties.sum() <= 0)

    @property
    def precisions(self) -> Floats:
        """Of each branch, given the earlier ones."""
        return squared(self.root.diagonal())

    @property
    def powers(self) -> Floats:
        """E|y_i|²."""
        return np.asarray(squared(self.mean) + self.frame.mus * squared(self.spread).sum(axis=1) + 1e-100)

    def power_covariance(self) -> Floats:
        return power_covariance(self.frame.mus, self.spread, np.outer(self.mean, self.mean.conj()))

    @property
    def log_mass(self) -> float:
        """ln E[exp(−Σ λ_i·|y_i|²)] = −|z0|² − Σ λ_i·|E y_i|² − μ·ln det P, less the frame's `log_jacobian`."""
        cost = squared(self.frame.whitening @ self.free_mean).sum() + self.penalties @ squared(self.mean)
        return -float(cost + self.frame.mus[: self.frame.rank] @ np.log(self.precisions))


def lower_root(matrix: Complexes) -> Complexes:
    """The lower triangle T with TᴴT = matrixᴴ·matrix."""
    return np.asarray(np.linalg.qr(matrix[:, ::-1], mode="r"))[::-1, ::-1]


def power_covariance(mus: Floats, spread: Complexes, mean_products: Complexes) -> Floats:
    """Cov(|y_i|², |y_k|²) = μ·|C_ik|² + 2·Re(m_i·conj(m_k·C_ik)) = −∂E|y_i|²/∂λ_k, for y ~ CN(m, C)."""
    covariance = spread @ spread.conj().T
    return np.asarray(mus[:, None] * squared(covariance) + 2 * (mean_products * covariance.conj()).real)
