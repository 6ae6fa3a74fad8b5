"""Shadowing as a Gaussian random field on the ground, estimated by simple kriging from the nearest measured cells.

Two readings of one mast, in cells whose centres are r apart, have the covariance

    field·exp(−r/length_m) + of_cell·1(the same cell) + of_reading·1(the same reading)

The last two terms are the nugget. Let y be the mean residuals of a target's neighbours, R their correlations, c their
correlations with the target, and D the diagonal of their nugget variances over `field`. Then at the target

    weights = (R + D)⁻¹·c        mean = weightsᵀ·y        variance = field·(1 − weightsᵀ·c)

weightsᵀ·c is the explained share. Censored and truncated readings enter as Gaussian pseudo-observations.
Points are complex numbers: metres east, and i times metres north. Levels are in any logarithmic unit.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse, special
from scipy.spatial import KDTree

from service.numerics import work
from service.numerics.arrays import LOG_SQRT_2PI, Complexes, Floats, Indices

REACH = 5.0  # decorrelation lengths, beyond which a cell says nothing
_NEIGHBOURS, _NEIGHBOURS_FOR_LIKELIHOOD, _NEIGHBOURS_OF_PLACES = 20, 10, 6
_CELLS_FOR_LIKELIHOOD = 2000
_SIGNIFICANT = 6.0  # twice the log likelihood ratio, for the two parameters of a field
_REFINEMENTS = 2
_TARGETS_PER_PASS = 1000


class Residuals(NamedTuple):
    """One mast's readings less the fitted path loss, as arrays (readings,). The fields are as in `trend.Levels`."""

    cells: Indices
    levels: Floats
    sides: Floats
    limits: Floats


class Covariance(NamedTuple):
    """The parts of one reading's variance."""

    field: float
    length_m: float
    of_cell: float  # shared within a cell alone, as the fade of a parked terminal is
    of_reading: float


def cells_of(points: Complexes, side_m: float) -> tuple[Indices, Complexes]:
    """Each point's square, and the mean of the points in each."""
    columns, rows = (np.floor(each / side_m).astype(np.int64) for each in (points.real, points.imag))
    _, cells, counts = np.unique((columns << 32) + rows, return_inverse=True, return_counts=True)
    return cells, np.asarray((np.bincount(cells, points.real) + 1j * np.bincount(cells, points.imag)) / counts, complex)


def _plane(points: Complexes) -> Floats:
    return np.column_stack([points.real, points.imag])


def _tree(points: Complexes) -> KDTree:
    return KDTree(_plane(points))


def _gaps_m(points: Complexes, targets: Complexes) -> tuple[Floats, Floats]:
    """Distances from each target to its neighbours, (targets, n), and between those, (targets, n, n)."""
    offsets = (points - targets[:, None]).astype(np.complex64)
    return np.abs(offsets), np.abs(offsets[:, :, None] - offsets[:, None, :])


def _weights(gaps_m: tuple[Floats, Floats], length_m: float, noises: Floats | float) -> tuple[Floats, Floats]:
    """The kriging weights and the terms of the explained share, both (targets, n). `noises` is the diagonal of D."""
    towards, between = (np.exp(each / -np.float32(length_m)).astype(float) for each in gaps_m)
    np.einsum("ijj->ij", between)[:] += noises + 1e-4
    weights = np.linalg.solve(between, towards[..., None])[..., 0]
    return weights, weights * towards


def _evidence(rows: Residuals, mean: Floats | float, variance: Floats | float) -> tuple[Floats, Floats]:
    """The score and the observed information of each reading about its mean m: its `slopes` and `curvatures`.

    With z = (level − m)/σ, the likelihood is φ(z)/σ, or Φ(−side·z) for a censored reading (the Tobit model). For a
    truncated one it is divided by Φ((m − limit)/σ). The hazard φ(z)/Φ(−z) is the inverse Mills ratio.
    """
    sigma = np.sqrt(variance)

    def of_tail(z: Floats) -> tuple[Floats, Floats]:
        hazard = np.exp(-(z**2) / 2 - LOG_SQRT_2PI - special.log_ndtr(-z))
        return hazard, np.clip(hazard * (hazard - z), 0, 1)

    slopes, curvatures = (rows.levels - mean) / sigma, np.ones(len(rows.levels))
    censored, cut = rows.sides != 0, rows.limits > -np.inf
    hazard, curvatures[censored] = of_tail((rows.sides * slopes)[censored])
    slopes[censored] = rows.sides[censored] * hazard
    hazard, curvature = of_tail(((rows.limits - mean) / sigma)[cut])
    slopes[cut] -= hazard
    curvatures[cut] -= curvature
    return slopes / sigma, np.maximum(curvatures, 1e-6) / variance


def _as_readings(rows: Residuals, mean: Floats | float, variance: Floats | float, noise: float) -> Floats:
    """Each reading's Gaussian pseudo-observation, (2, readings): its precision, and that times its level.

    This is a step of expectation propagation. `mean` and `variance` are those of the cavity distribution, which is
    what is known of the reading's cell without it.
    """
    slopes, curvatures = _evidence(rows, mean, variance + noise)
    return np.asarray(np.array([curvatures, curvatures * mean + slopes]) / (1 - variance * curvatures))


def fit_covariance(masts: list[Residuals], centres: Complexes, variance: float, side_m: float) -> Covariance | None:
    """By Vecchia's likelihood: each cell, in a random order, given the nearest earlier ones. None if no field shows."""
    random, nearest = np.random.default_rng(0), _NEIGHBOURS_FOR_LIKELIHOOD
    points: list[Complexes] = []
    levels, counts, groups = [], [], [np.empty((0, 1 + nearest), dtype=np.intp)]
    for rows in masts:
        slopes, curvatures = _evidence(rows, 0.0, variance)
        used, cells = np.unique(rows.cells, return_inverse=True)
        order, first = random.permutation(len(used)), sum(map(len, points))
        points.append(centres[used[order]])
        levels.append((np.bincount(cells, slopes) / np.bincount(cells, curvatures))[order])
        counts.append(np.bincount(cells, curvatures * variance)[order])
        known = nearest
        while known < len(used):
            later = np.arange(known, min(known * 3 // 2, len(used)))
            earlier = _tree(points[-1][:known]).query(_plane(points[-1][later]), nearest)[1]
            groups.append(first + np.column_stack([later, earlier]))
            known += len(later)
    chosen = random.permutation(np.concatenate(groups))[:_CELLS_FOR_LIKELIHOOD]
    if len(chosen) < nearest:
        return None
    place, level, count = (np.concatenate(each)[chosen] for each in (points, levels, counts))
    gaps_m = _gaps_m(place[:, 1:], place[:, 0])

    def covariance_at(parameters: Floats) -> Covariance:
        share, log_length, of_cell = parameters.tolist()
        rest = variance * (1 - share)
        return Covariance(variance * share, side_m * math.exp(log_length), rest * of_cell, rest * (1 - of_cell))

    def deviance(parameters: Floats) -> float:
        work.checkpoint()
        field, length_m, of_cell, of_reading = covariance_at(parameters)
        # Under one reading's worth, a cell holds what censoring left of a reading.
        noises = of_cell + np.where(count < 1, variance / count - field - of_cell, of_reading / count)
        weights, explained = _weights(gaps_m, length_m, noises[:, 1:] / field)
        variances = field * (1 - explained.sum(axis=1)) + noises[:, 0]
        return float(np.sum((level[:, 0] - (weights * level[:, 1:]).sum(axis=1)) ** 2 / variances + np.log(variances)))

    longest = math.log(max(np.abs(centres - centres.mean()).max() / side_m, 2))
    start = min((np.array([0.5, each, 0.3]) for each in np.linspace(0.5, longest, 4)), key=deviance)
    bounds, options = [(1e-3, 0.99), (0, longest), (0, 0.9)], {"eps": 1e-3, "ftol": 1e-4, "maxfun": 80}
    found = optimize.minimize(deviance, start, method="L-BFGS-B", bounds=bounds, options=options)
    without = min(deviance(np.array([1e-3, 0, of_cell])) for of_cell in (0, 0.3, 0.9))
    return covariance_at(found.x) if without - found.fun > _SIGNIFICANT else None


def shared_variance(weights: Floats, cells: Indices, centres: Complexes, covariance: Covariance) -> float:
    """What the covariances between one mast's readings add to the variance of their weighted sum."""
    used, cells = np.unique(cells, return_inverse=True)
    sums, points = np.bincount(cells, weights), centres[used].astype(np.complex64)
    total = covariance.of_cell * (sums @ sums) - (covariance.field + covariance.of_cell) * (weights @ weights)
    for part in np.array_split(np.arange(len(used)), 1 + len(used) // 200):
        work.checkpoint()
        correlations = np.exp(np.abs(points[part, None] - points) / -np.float32(covariance.length_m))
        total += covariance.field * (sums[part] @ correlations @ sums)
    return float(total)


def kriged(rows: Residuals, centres: Complexes, covariance: Covariance) -> Floats:
    """At every cell: one mast's field, and the share of the field's variance that its readings explain."""
    field, length_m, of_cell, of_reading = covariance
    used, cells = np.unique(rows.cells, return_inverse=True)
    tree, readings = _tree(centres[used]), _as_readings(rows, 0.0, field + of_cell, of_reading)

    def sums() -> Floats:
        return np.array([np.bincount(cells, each) for each in readings])

    def at(targets: Complexes, skipped: int) -> Floats:
        (precisions, weighted), found = sums(), np.zeros((2, len(targets)))
        ranks = list(range(1 + skipped, min(_NEIGHBOURS + skipped, len(used)) + 1))
        for start in range(0, len(targets) if ranks else 0, _TARGETS_PER_PASS):
            work.checkpoint()
            part = slice(start, start + _TARGETS_PER_PASS)
            near = tree.query(_plane(targets[part]), ranks)[1]
            noises = (of_cell + 1 / precisions[near]) / field
            weights, explained = _weights(_gaps_m(centres[used[near]], targets[part]), length_m, noises)
            found[:, part] = (weights * (weighted / precisions)[near]).sum(axis=1), explained.sum(axis=1)
        return found

    # What a lost packet tells depends on what the other readings say of its place.
    unsure = np.unique(cells[(rows.sides != 0) | (rows.limits > -3 * math.sqrt(field + of_cell + of_reading))])
    for _ in range(_REFINEMENTS if len(unsure) else 0):
        mean, explained = others = np.zeros((2, len(used)))
        others[:, unsure] = at(centres[used[unsure]], skipped=1)
        precision = 1 / (field * (1 - explained) + of_cell)
        precisions, weighted = (sums() + np.array([precision, precision * mean]))[:, cells] - readings
        readings = _as_readings(rows, weighted / precisions, 1 / precisions, of_reading)
    is_near = tree.query(_plane(centres), distance_upper_bound=REACH * length_m / 2)[0] < np.inf
    found = np.zeros((2, len(centres)))
    found[:, is_near] = at(centres[is_near], skipped=0)
    return found


class Field:
    """The kriged cells of several masts, read at any place. It may be called from any thread."""

    def __init__(self, centres: Complexes, length_m: float, means: Floats, explained: Floats) -> None:
        """`means` and `explained` have a row for each cell, and a column for each mast."""
        self._centres, self._length_m, self._tables = centres, length_m, (means, explained)
        self._tree = _tree(centres)

    def at(self, points: Complexes, masts: Indices) -> tuple[Floats, Floats]:
        """The mean and the explained share, with a row for each point. Both return to 0 far from every cell.

        The share errs low, for it takes the cells' means to be as rough as the field itself.
        """
        count = min(_NEIGHBOURS_OF_PLACES, len(self._centres))
        is_near = self._tree.query(_plane(points), distance_upper_bound=REACH * self._length_m)[0] < np.inf
        near = self._tree.query(_plane(points[is_near]), list(range(1, count + 1)))[1]
        starts, shape = count * np.append(0, is_near.cumsum()), (len(points), len(self._centres))
        weights = _weights(_gaps_m(self._centres[near], points[is_near]), self._length_m, 0.0)
        mean, explained = (
            sparse.csr_array((each.ravel(), near.ravel(), starts), shape) @ table[:, masts]
            for each, table in zip(weights, self._tables, strict=True)
        )
        return mean, explained.clip(0, 1)


def correlation_between(cells: Indices, masts: Indices, slopes: Floats, curvatures: Floats) -> tuple[float, int]:
    """The covariance of two masts' readings in one cell, and the count of cells that show it.

    It is Σ g_i·g_k / Σ h_i·h_k over the cells and the pairs of masts i ≠ k, with the scores g (`slopes`) and the
    informations h (`curvatures`). That is right to first order where readings are censored.
    """
    pairs, of_row, counts = np.unique(cells * (masts.max() + 1) + masts, return_inverse=True, return_counts=True)
    cell = pairs // (masts.max() + 1)

    def products(values: Floats) -> float:
        means = np.bincount(of_row, values) / counts
        return float(np.sum(np.bincount(cell, means) ** 2) - means @ means)

    shared = int(np.count_nonzero(np.bincount(cell) > 1))
    return products(slopes) / max(products(curvatures), 1e-100), shared
