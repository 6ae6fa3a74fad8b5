"""The branches as one Gaussian vector, and coordinates for it that stay in range at any depth.

A branch is a vector over its clusters. A unitary change of basis puts all of the direct path into the first.
"""

import math
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from service.numerics.arrays import Complexes, Floats, Indices
from service.numerics.diversity.combiners import Combiner
from service.numerics.fading.laws import Law
from service.numerics.fading.reception import Reception

_Number = TypeVar("_Number", bound=np.generic)

_WEAKEST_MODE = 1e-11  # in amplitude: solving for a weaker one would leave under five digits
_ROUNDING = 1e-13  # of sums of unit amplitudes
_OUT_OF_REACH = 1e4  # times the direct paths' power: a cancellation that costs more is taken not to happen
_FAR_COSTLIER = 4.0  # times the same
_LARGEST_LOG_RATIO = 100.0  # between the scales of two branches, so that squares stay in range


def squared(values: Complexes) -> Floats:
    return np.asarray(values.real**2 + values.imag**2)


def bulk_of(laws: tuple[Law, ...], combiner: Combiner) -> tuple[float, float]:
    """The output level of the mean powers, and about how far the output strays from it."""
    log_powers, k_factors, mus, alphas = np.array([(*law.clusters[0], law.mu, law.alpha) for law in laws]).T
    mean_powers = mus * (1 + k_factors)
    levels, widths = (log_powers + np.log(mean_powers)) / alphas, np.sqrt(2 * mean_powers - mus) / mean_powers / alphas
    if combiner is Combiner.SC:
        return float(levels.max()), float(widths[levels.argmax()]) / 2
    middle = np.logaddexp.reduce(combiner.value * levels) / combiner.value
    width = np.linalg.norm(np.exp(combiner.value * (levels - middle)) * widths)
    return float(middle) - (combiner is Combiner.EGC) * math.log(len(laws)) / 2, float(width)


class Branches(NamedTuple):
    """Y = direct + values·z for a white z, and the level of branch i is (log_power + ln|Y_i|²)/α."""

    laws: tuple[Law, ...]
    alphas: Floats
    mus: Floats  # all the same, unless the branches are independent
    log_powers: Floats
    direct: Complexes  # (branches,): the mean of Y in the first cluster
    values: Complexes  # (branches, rank)
    slopes: Complexes  # (branches, rank): the mean of Ẏ given z is slopes·z
    residual: Complexes  # (branches, branches): the covariance of Ẏ given z
    are_independent: bool

    @classmethod
    def of(cls, reception: Reception) -> "Branches":
        laws, factors = reception.laws, reception.factors()
        mus = np.array([law.mu for law in laws])
        log_powers, k_factors = np.array([law.clusters[0] for law in laws]).T
        kept = np.linalg.norm(factors.values, axis=0) > _WEAKEST_MODE
        dropped = factors.slopes[:, ~kept]
        return cls(
            laws,
            np.array([law.alpha for law in laws]),
            mus,
            log_powers,
            np.sqrt(k_factors * mus) * factors.direct,
            factors.values[:, kept],
            factors.slopes[:, kept],
            factors.residual + dropped @ dropped.conj().T,
            reception.antennas.are_independent,
        )

    @property
    def mean_powers(self) -> Floats:
        return self.mus + squared(self.direct)

    @property
    def have_floor(self) -> bool:
        """Whether the scattered waves cannot cancel the direct path at all antennas at once, or as good as never."""
        return self._resist_cancelling(_OUT_OF_REACH, 1)

    @property
    def are_nearly_singular(self) -> bool:
        """Whether it takes far more to cancel the direct path than on antennas that fade independently."""
        return self._resist_cancelling(_FAR_COSTLIER, 0)

    def _resist_cancelling(self, multiple: float, least_power: float) -> bool:
        cancelling = -(self.values.conj().T @ self.direct) / squared(self.values).sum(axis=0)
        power, left = squared(self.direct).sum(), squared(self.direct + self.values @ cancelling).sum()
        return bool(left > _WEAKEST_MODE**2 * power or squared(cancelling).sum() > multiple * (least_power + power))

    def log_gain(self, combiner: Combiner) -> float:
        return -math.log(len(self.alphas)) / 2 if combiner is Combiner.EGC else 0.0

    def log_powers_at(self, level: float) -> Floats:
        """The ln|Y_i|² that puts each branch on the level."""
        return self.alphas * level - self.log_powers


class BranchFrame:
    """The scaled branches y = Y/scale, in the order in which they are drawn. The first `rank` determine the rest.

    Matrices act on the `free` vector (1, y_1, …, y_rank), whose 1 carries the direct path and is 0 in later clusters:
    y = rows·free with `rows` (branches, 1 + rank), and z = whitening·free with `whitening` (rank, 1 + rank).
    """

    def __init__(
        self, branches: Branches, log_bounds: Floats, first: int | None = None, log_urgencies: Floats | float = 0.0
    ) -> None:
        """`log_bounds` say roughly how large each |Y_i|² may be. `first` lies exactly on its bound."""
        self.order = order = _tightest_first(branches.values, log_bounds / 2 - log_urgencies, first)
        self.rank = rank = branches.values.shape[1]
        self.alphas, self.mus = branches.alphas[order], branches.mus[order]
        log_scales = np.minimum(log_bounds, np.log(branches.mean_powers))[order] / 2
        if first is not None:
            log_scales[0] = log_bounds[first] / 2

        self.rotation = np.linalg.qr(branches.values[order[:rank]].conj().T)[0]  # from this frame's z to the branches'
        triangle, direct = branches.values[order] @ self.rotation, branches.direct[order]
        inverse = invert_lower(np.tril(triangle[:rank]))
        self.whitening = np.column_stack([-inverse @ direct[:rank], inverse * np.exp(log_scales[:rank])])
        self.log_jacobian = 2 * float(self.mus[:rank] @ (log_scales[:rank] + np.log(np.abs(inverse.diagonal()))))

        regression = triangle[rank:] @ inverse
        rest = np.column_stack([direct[rank:] - regression @ direct[:rank], regression])
        matters = np.abs(rest) > _WEAKEST_MODE * np.append(np.abs(direct).max(), np.ones(rank))
        log_sizes = np.where(matters, np.log(np.abs(rest) + 1e-300) + np.append(0, log_scales[:rank]), -np.inf)
        log_scales[rank:] = np.minimum(log_scales[rank:], log_sizes.max(axis=1))
        sizes = np.exp(np.minimum(log_sizes - log_scales[rank:, None], _LARGEST_LOG_RATIO))
        self.rows = np.vstack([np.eye(rank + 1)[1:], sizes * np.exp(1j * np.angle(rest))])
        self.log_scales: Floats = log_scales

        self.slopes = branches.slopes[order] @ self.rotation
        self.residual = branches.residual[np.ix_(order, order)]

    def in_own_units(self, log_powers: Floats) -> Floats:
        """From ln|Y_i|² to ln|y_i|²."""
        return np.asarray(log_powers[self.order] - 2 * self.log_scales)

    def in_given_order(self, values: NDArray[_Number]) -> NDArray[_Number]:
        return values[np.argsort(self.order)]


def invert_lower(triangle: Complexes) -> Complexes:
    """An upper triangle needs no pivots, so rows of very different sizes keep their digits."""
    return np.asarray(np.linalg.inv(triangle.T).T)


def _tightest_first(values: Complexes, log_radii: Floats, first: int | None) -> Indices:
    """Pivoted Gram-Schmidt: next is the branch whose conditional deviation is largest against its bound."""
    left = values
    order: list[int] = []
    for step in range(values.shape[1]):
        freedom = np.sqrt(squared(left).sum(axis=1))
        freedom[order] = 0
        tightness = np.where(freedom > _ROUNDING, np.log(freedom + 1e-300) - log_radii, -math.inf)
        order.append(first if step == 0 and first is not None else int(tightness.round(9).argmax()))
        unit = left[order[-1]] / freedom[order[-1]]
        left = left - np.outer(left @ unit.conj(), unit)
    return np.array(order + [index for index in range(len(values)) if index not in order])
