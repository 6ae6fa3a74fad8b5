"""Exponential tilting: the branches' Gaussian law times exp(−Σ penalty·|y_i|²), which is Gaussian again.

With the right penalties it is close to their law on a level, and makes each branch's draw allow for the later ones.
"""

from typing import NamedTuple

import numpy as np

from service.numerics.arrays import Complexes, Floats
from service.numerics.diversity.sampled.branches import BranchFrame, invert_lower, squared


class Tilt(NamedTuple):
    frame: BranchFrame
    penalties: Floats
    root: Complexes  # lower triangular: root·(y − mean) is white
    spread: Complexes  # (branches, rank): from that white vector to all the branches
    free_mean: Complexes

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
        """ln E[exp(−Σ penalty·|y_i|²)], but for the frame's Jacobian."""
        cost = squared(self.frame.whitening @ self.free_mean).sum() + self.penalties @ squared(self.mean)
        return -float(cost + self.frame.mus[: self.frame.rank] @ np.log(self.precisions))


def lower_root(matrix: Complexes) -> Complexes:
    """The lower triangle T with TᴴT = matrixᴴ·matrix."""
    return np.asarray(np.linalg.qr(matrix[:, ::-1], mode="r"))[::-1, ::-1]


def power_covariance(mus: Floats, spread: Complexes, mean_products: Complexes) -> Floats:
    """Of the |y_i|², which is also how fast their means fall as the penalties rise."""
    covariance = spread @ spread.conj().T
    return np.asarray(mus[:, None] * squared(covariance) + 2 * (mean_products * covariance.conj()).real)
