"""The output power Q of MRC as a quadratic form in Gaussians, and its joint Laplace transform with its slope.

In each of μ clusters, Y = m + L·z for a white z, and Ẏ is L1·z plus an independent part of covariance B. Q is Σ|Y|².

    Φ(s, p) = E[exp(−sQ + pQ̇)] = [exp(aᵀH⁻¹b − mᴴWm) / det H]^μ, at p = jω         W = s·I − p²B
    H = I + LᴴWL − p·(LᴴL1 + L1ᴴL)         b = LᴴWm − p·L1ᴴm         aᵀ = mᴴWL − p·mᴴL1
    ln Φ(s, 0) = −Σ_k μ·[ln(1 + s·λ_k) + s·|m_k|²/(1 + s·λ_k)]

Independent sets of clusters multiply their Φ. A mode is an eigenvector of LLᴴ, and its power λ_k is the eigenvalue.
Powers are in units of the strongest mode's, so Φ(s, 0) exists for s > −1. A real s is held as x = ln(1 + s).
"Under the tilt" means under the exponentially tilted density, which is the true one times exp(−sQ)/Φ(s, 0).
"""

import math
from collections import Counter
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from service.numerics import work
from service.numerics.arrays import Complexes, Floats
from service.numerics.diversity.transform.reduction import IndependentModes, reduced
from service.numerics.fading.band import Band, BandModes
from service.numerics.fading.reception import SLOPE_POWER, Reception

_NEGLIGIBLE_AMPLITUDE = 1e-13  # beside the largest: an SVD resolves no less
_TYPICAL_DRIFT = 20.0  # of Q̇/Q, in a period: a few times 2π


class Modes(NamedTuple):
    """One set of μ identically distributed clusters, in the basis in which L is diagonal."""

    mu: float
    sizes: Floats  # (modes,): the diagonal of L, √λ_k, largest first
    means: Complexes  # (modes,): m
    slopes: Complexes  # (modes, modes): L1
    residual: Complexes  # (modes, modes): B

    def scaled(self, gain: float) -> "Modes":
        return Modes(self.mu, gain * self.sizes, gain * self.means, gain * self.slopes, gain**2 * self.residual)

    @property
    def drift(self) -> Complexes:
        """LᴴL1 + L1ᴴL. The conditional mean of Q̇ given z is zᴴ·drift·z, plus a term in m."""
        half = self.sizes[:, None] * self.slopes
        return np.asarray(half + half.conj().T)


class Spectrum(NamedTuple):
    """ln Φ(s, jω) = constant − Σ μ·[ln(1 + d·poles) + d·weights/(1 + d·poles)], d = s − origin. One row for each ω."""

    constant: Complexes
    origins: Floats  # this and the next two have the shape (omegas, modes)
    poles: Complexes
    weights: Complexes


class QuadraticForm:
    """Q less its floor: the part of the direct paths that no scattered wave can cancel."""

    def __init__(self, reception: Reception, band: Band | None = None, with_rate: bool = True) -> None:
        """With a band, Q is the band's mean. Without `with_rate`, the slopes may then mean nothing."""
        sets, floor = _sets_of(reception)
        unresolved = 0.0
        if band is not None:
            band_modes = band.modes()
            floor += band_modes.direct_left * sum(each.mu * float(np.sum(np.abs(each.means) ** 2)) for each in sets)
            unresolved = band_modes.unresolved * sum(each.mu * float(np.sum(each.sizes**2)) for each in sets)
            sets = _across_band(sets, band_modes, with_rate and not reception.at_base)
        largest = max(float(modes.sizes[0]) for modes in sets)
        self.sets = [modes.scaled(1 / largest) for modes in sets]
        self.unit_level, self.unresolved = math.log(largest), unresolved / largest**2
        self.floor_level = math.log(floor) / 2 if floor else -math.inf
        self.powers = np.concatenate([modes.sizes for modes in self.sets]) ** 2
        self.direct_powers = np.abs(np.concatenate([modes.means for modes in self.sets])) ** 2
        self.mus = np.concatenate([np.full(len(modes.sizes), modes.mu) for modes in self.sets])
        self.has_direct_path = bool(self.direct_powers.any())
        self.needs_exponent = self.has_direct_path or bool((self.mus != 1).any())  # else Φ is a mere product

    @cached_property
    def groups(self) -> list[tuple[float, list[int]]]:
        """Each μ with its modes. Those of one whole μ can share a logarithm, since its branch does not matter."""
        whole = [(mu, np.flatnonzero(self.mus == mu).tolist()) for mu in np.unique(self.mus).tolist() if mu % 1 == 0]
        return whole + [(mu, [mode]) for mode, mu in enumerate(self.mus.tolist()) if mu % 1]

    @property
    def has_no_drift(self) -> bool:
        """Whether the slopes are independent of the values, and each mode's of the others'."""
        return all(len(modes.sizes) == 1 and not modes.slopes.any() for modes in self.sets)

    def error_of_unresolved(self, saddle: Floats, log_q: Floats, log_outage: Floats) -> Floats:
        """What the band's weakest modes would change. Where the outage underflows, only the AFD is left to err."""
        tilt, floor = np.abs(np.expm1(saddle)), math.exp(2 * (self.floor_level - self.unit_level))
        steepness = np.where(log_outage > -800, tilt, np.exp(-log_q))
        return np.asarray(np.minimum(self.unresolved * steepness * (1 + tilt * floor), 1))

    @cached_property
    def is_reversible(self) -> bool:
        """Whether Q̇ given Q is symmetric about 0, so that Φ is even in p."""
        return all(
            len(modes.sizes) == 1
            or np.abs(modes.slopes / modes.sizes).max() < 1e-10
            or (not self.has_direct_path and np.abs(modes.drift / np.outer(modes.sizes, modes.sizes)).max() < 1e-10)
            for modes in self.sets
        )

    @property
    def deepest_log_power(self) -> float:
        """Below this ln Q, the density and the rate are pure powers to rounding."""
        turns = self.powers / (1 + self.mus * self.direct_powers / self.powers)
        # With no residual to damp them, a direct path's terms grow as ω and cancel, so the depth is less there.
        residual = max(float(np.abs(modes.residual).max()) for modes in self.sets)
        depth = 26 if residual < 1e-6 * self.slope_power_at_zero else 42
        return math.log(min(turns.min(), self.slope_power_at_zero or 1)) - depth

    @property
    def slope_power_at_zero(self) -> float:
        """About |Ẏ|² where Y is 0. The scattered waves that cancel a direct path there move on too."""
        return max(
            float(np.abs(modes.residual).max() + np.abs(modes.slopes @ (modes.means / modes.sizes)).max() ** 2)
            for modes in self.sets
        )

    def shrinkage(self, x: Floats) -> Floats:
        """1/(1 + s·power): what the tilt exp(−sQ) does to each mode's variance. Modes are on the last axis."""
        return np.asarray(1 / (1 - self.powers + self.powers * np.exp(x)[..., None]))

    def cumulants(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """ln Φ(s, 0), and the mean and variance of Q under the tilt."""
        kept = self.shrinkage(x)
        scattered, direct = self.powers * kept, self.direct_powers * kept
        log_transform = (np.log(kept) - np.expm1(x)[..., None] * direct) @ self.mus
        direct *= kept
        return log_transform, (scattered + direct) @ self.mus, (scattered * (scattered + 2 * direct)) @ self.mus

    def slope_variance(self, x: Floats) -> Floats:
        """The variance of Q̇ under the tilt at each x."""
        total, start, shrinkage = np.zeros(len(x)), 0, self.shrinkage(x)
        for modes in self.sets:
            kept = shrinkage[:, start : start + len(modes.sizes)]
            start += len(modes.sizes)
            means = modes.means * kept
            z = -np.expm1(x)[:, None] * modes.sizes * means
            pull = (z @ modes.slopes.T) * modes.sizes + means @ modes.slopes.conj()
            free = (kept * modes.sizes**2) @ modes.residual.diagonal() + ((means.conj() @ modes.residual) * means).sum(
                1
            )
            fixed = ((kept @ np.abs(modes.drift) ** 2 + 2 * np.abs(pull) ** 2) * kept).sum(axis=1)
            total += modes.mu * (2 * free.real + fixed)
        return total

    def spectrum(self, omegas: Floats) -> Spectrum:
        constants, *others = zip(*(_spectrum_of(modes, omegas) for modes in self.sets), strict=True)
        origins, poles, weights = (np.concatenate(parts, axis=1) for parts in others)
        return Spectrum(np.sum(constants, axis=0), origins, poles, weights)


def _sets_of(reception: Reception) -> tuple[list[Modes], float]:
    """Independent sets of clusters, and the floor."""
    if reception.antennas.cross_polar:
        odd, even = reception.polarisations()
        sets, floor = _sets_of(odd)
        if odd == even:
            return [modes._replace(mu=2 * modes.mu) for modes in sets], 2 * floor
        other_sets, other_floor = _sets_of(even)
        return sets + other_sets, floor + other_floor
    laws, (values, slopes, residual, direct) = reception.laws, reception.factors()
    sets, floor = [], 0.0
    if reception.antennas.are_independent:
        turn, variance = (slopes @ values.conj().T)[:1, :1], residual[:1, :1]
        counts: Counter[tuple[float, float]] = Counter()
        for law in laws:
            for clusters in law.clusters:
                counts[clusters] += law.mu  # type: ignore[assignment]
        for (log_power, k_factor), mu in counts.items():
            # Only a direct path makes the mean Doppler shift felt.
            drift = turn if k_factor else np.zeros_like(turn)
            unit = Modes(mu, np.ones(1), np.array([math.sqrt(k_factor) + 0j]), drift, variance)
            sets.append(unit.scaled(math.exp(log_power / 2)))
        return sets, floor
    for each in zip(*(law.clusters for law in laws), strict=True):
        log_powers, k_factors = np.array(each).T
        gains = np.exp(log_powers / 2)[:, None]
        basis, sizes, rows = np.linalg.svd(gains * values, full_matrices=False)
        rank = int(np.count_nonzero(sizes > _NEGLIGIBLE_AMPLITUDE * sizes[0]))
        project, means = basis[:, :rank].conj().T, gains[:, 0] * np.sqrt(k_factors) * direct
        turned = project @ (gains * slopes) @ rows.conj().T
        unexplained = project @ (gains * residual * gains.T) @ project.conj().T
        unexplained += turned[:, rank:] @ turned[:, rank:].conj().T
        sets.append(Modes(laws[0].mu, sizes[:rank], project @ means, turned[:, :rank], unexplained))
        beyond = float(np.linalg.norm(means - basis[:, :rank] @ sets[-1].means))
        if beyond > 100 * _NEGLIGIBLE_AMPLITUDE * np.linalg.norm(means):
            floor += laws[0].mu * beyond**2
    return sets, floor


def _across_band(sets: list[Modes], band: BandModes, keeps_slopes: bool) -> list[Modes]:
    """Each mode of the band is a copy of the flat channel. Only their slopes couple the antennas' modes."""
    if not keeps_slopes:
        unit = Modes(1.0, np.ones(1), np.ones(1, complex), np.zeros((1, 1), complex), np.full((1, 1), SLOPE_POWER + 0j))
        each = [(modes.sizes**2, np.full(len(modes.sizes), modes.mu), np.abs(modes.means) ** 2) for modes in sets]
        powers, mus, direct_powers = map(np.concatenate, zip(*each, strict=True))
        products = np.kron(powers, band.powers), mus.repeat(len(band.powers)), np.kron(direct_powers, band.direct**2)
        return _copies(unit, reduced(IndependentModes(*products)))
    copies = []
    for modes in sets:
        spread = IndependentModes(band.powers, np.full(len(band.powers), modes.mu), band.direct**2 * modes.means.any())
        copies += _copies(modes, reduced(spread))
    return copies


def _copies(modes: Modes, spread: IndependentModes) -> list[Modes]:
    return [
        modes.scaled(math.sqrt(power))._replace(mu=mu, means=math.sqrt(direct_power) * modes.means)
        for power, mu, direct_power in zip(*(each.tolist() for each in spread), strict=True)
    ]


def _solved(eigensolver: Callable[[Complexes], Any], matrices: Complexes) -> Any:
    """LAPACK now and then fails on eigenvalues that differ only by rounding, as on equally correlated antennas."""
    try:
        return eigensolver(matrices)
    except np.linalg.LinAlgError:
        return eigensolver(matrices * (1 + np.diag(np.linspace(-1e-13, 1e-13, matrices.shape[1]))))


def _spectrum_of(modes: Modes, omegas: Floats) -> Spectrum:
    """Diagonalises the covariance of Y under the tilt at one s, the origin, which then serves every s.

    An origin that grows with ω keeps the matrix well conditioned where the residual is singular.
    """
    work.checkpoint()
    omega, identity = omegas[:, None, None], np.eye(len(modes.sizes))
    origin = 1e-2 * (omega**2 * np.abs(modes.residual).max() + omega * _TYPICAL_DRIFT)
    root = 1 / np.sqrt(1 + origin * modes.sizes**2)  # a row: scales z to unit variance at the origin
    values, slopes, damping = modes.sizes * root, modes.slopes * root, omega**2 * modes.residual
    half = values.mT * slopes
    precision = identity + values.mT * damping * values - 1j * omega * (half + half.conj().mT)
    inverse = np.linalg.inv(precision)
    covariance = values.mT * inverse * values
    sign, log_size = np.linalg.slogdet(precision)
    # Each eigenvalue has a positive real part, so their angles add up to one that is continuous in ω.
    angle = np.angle(sign) if modes.mu.is_integer() else np.angle(_solved(np.linalg.eigvals, precision)).sum(axis=1)
    constant = 2 * np.log(root[:, 0]).sum(axis=1) - log_size - 1j * angle
    origins = np.broadcast_to(origin[:, 0], covariance.shape[:2])
    if not modes.means.any():
        poles = _solved(np.linalg.eigvals, covariance)
        return Spectrum(modes.mu * constant, origins, poles, np.zeros_like(poles))

    # The stationary point of the exponent, as a column and as a row. Rounding in it is then of second order.
    column = modes.means[:, None] * root.mT**2  # the mean of Y at the origin
    z_column = -origin * modes.sizes[:, None] * column / root.mT
    turn, row, z_row = slopes @ z_column, column.conj().mT, z_column.conj().mT
    step_column = inverse @ (
        values.mT * (1j * omega * turn - damping @ column) + 1j * omega * slopes.conj().mT @ column
    )
    step_row = ((1j * omega * turn.conj().mT - row @ damping) * values + 1j * omega * row @ slopes) @ inverse
    column, row = column + values.mT * step_column, row + step_row * values
    z_column, z_row = z_column + step_column, z_row + step_row
    exponent = 1j * omega * (row @ slopes @ z_column + z_row @ slopes.conj().mT @ column)
    exponent -= (z_row * root**2) @ z_column + row @ (origin * identity + damping) @ column
    poles, vectors = _solved(np.linalg.eig, covariance)
    weights = (row @ vectors)[:, 0] * np.linalg.solve(vectors, column)[:, :, 0]
    return Spectrum(modes.mu * (constant + exponent[:, 0, 0]), origins, poles, weights)
