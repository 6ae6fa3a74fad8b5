"""The fade curve of MRC, or of one branch, from the transform."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from service.numerics.arrays import Floats, Indices
from service.numerics.curves.curve import FadeCurve
from service.numerics.curves.signals import Recipe
from service.numerics.curves.tabulation import LOWEST_LEVEL, TOP_EXPONENTS, TabulatedCurve, tabulate
from service.numerics.diversity.transform import lines
from service.numerics.diversity.transform.form import QuadraticForm
from service.numerics.diversity.transform.rate import Lattice, half_mean_slope
from service.numerics.fading.band import Band
from service.numerics.fading.reception import Reception

_MOST_WORK = 6e6  # microseconds, roughly; past it, refinement ends and the error reached is reported
_USUAL_VALUES, _USUAL_POINTS = 1e6, 220  # of Φ and of the lattice in ω, for a table with the rate
_MOST_BAND_MODES = 100  # about what `reduced` leaves
_DEEPEST_EXPONENT = 3e5  # a strong direct path can make an outage under exp(−this), where rounding takes over
_PIECE_LEVELS = 2.0  # nepers: what one Chebyshev piece holds where modes are still coming into play


@dataclass(frozen=True, eq=False)
class TransformRecipe(Recipe):
    """With a band, the curve is that of the matched filter."""

    reception: Reception
    with_rate: bool
    band: Band | None = None

    @cached_property
    def work(self) -> float:
        rank = self.reception.mode_count()
        modes, of_band = rank, 0.0
        if self.band:
            modes *= min(self.band.mode_count(), _MOST_BAND_MODES)
            of_band = self.band.work(self.band.node_count)
        if not self.with_rate or self.reception.at_base:  # `reduced` then takes the antennas' modes too
            modes = min(modes, 2 * _MOST_BAND_MODES)
        each_mode = 20_000 + 500 * rank if self.with_rate else 500  # the rate needs eigenvalues at each ω
        return 10_000 + of_band + modes * each_mode

    def tabulate(self, *parts: FadeCurve) -> TabulatedCurve:
        form = QuadraticForm(self.reception, self.band, self.with_rate)
        inversion = _Inversion(form, self.with_rate, is_wideband=self.band is not None)
        table = tabulate(inversion.density_and_rate, *_first_edges(form), exhausted=inversion.is_exhausted)
        return TabulatedCurve(
            table.pieces, np.logaddexp(2 * table.landmarks, 2 * form.floor_level) / 2, form.floor_level
        )


class _Inversion:
    def __init__(self, form: QuadraticForm, with_rate: bool, is_wideband: bool) -> None:
        self.form, self.lattice, self.values = form, Lattice(form) if with_rate else None, 0
        # A band can have so many modes that even an easy table takes more than the usual budget.
        self._budget = max(_MOST_WORK, 2 * self._work_of(_USUAL_VALUES, _USUAL_POINTS)) if is_wideband else _MOST_WORK

    def _work_of(self, values: float, lattice_points: int) -> float:
        """A count stands in for the clock, so that every run gives the same table."""
        form, modes = self.form, len(self.form.mus)
        each_value = 0.02 + modes * (0.011 if form.has_direct_path else 0.004) + 0.032 * len(form.groups)
        return values * each_value + lattice_points * (12 * len(form.sets) + 1.2 * modes**2 / len(form.sets))

    def is_exhausted(self) -> bool:
        return self._work_of(self.values, len(self.lattice or ())) > self._budget

    def density_and_rate(self, levels: Floats) -> tuple[Floats, Floats]:
        """Their logarithms at levels of shape (nodes, pieces), and each piece's worst error. The rate if wanted."""
        form, asked = self.form, 2 * (levels.ravel() - self.form.unit_level)
        log_q, firsts, copies = np.unique(np.maximum(asked, form.deepest_log_power), True, True)
        found = lines.lines_for(form, log_q)
        terms = lines.phi_along(form, found.x, found.offsets)[:, :, None] * found.weights
        density, poorer = terms.sum(axis=1).real.T
        density = np.abs(density) + 1e-300
        noise = found.shared_rounding + found.rounding * np.abs(terms[:, :, 0]).sum(axis=1) / density
        error = np.abs(poorer / density - 1) / 10 + noise
        # Deeper than the deepest, Q's density goes as Q^(Σμ − 1), and its slope as √Q, or as Q where z fixes it all.
        depth = asked - log_q[copies]
        log_density = (found.log_scale + np.log(density))[copies] + (form.mus.sum() - 1) * depth
        logs = [log_density + asked + math.log(2)]
        if form.unresolved:
            error += form.error_of_unresolved(found.saddle, log_q, found.log_scale + log_q)
        if self.lattice is not None:
            log_slope, slope_error = self._slope(found, density, noise, firsts % levels.shape[1])
            logs.append(log_density + log_slope[copies] + depth * (0.5 if form.slope_power_at_zero else 1))
            error += slope_error
        return np.reshape(logs, (-1, *levels.shape)), error[copies].reshape(levels.shape).max(axis=0)

    def _slope(
        self, found: lines.BromwichLines, density: Floats, noise: Floats, pieces: Indices
    ) -> tuple[Floats, Floats]:
        form, lattice, offsets, weights = self.form, self.lattice, found.offsets, found.weights[:, :, 0]
        assert lattice is not None
        if form.has_no_drift and not form.has_direct_path:  # ω then only shrinks each term, so small ones stay small
            sizes = np.abs(lines.phi_along(form, found.x, offsets) * weights) / density[:, None]
            count = np.count_nonzero(sizes.max(axis=0) > 1e-14)
            offsets, weights = offsets[:, :count], weights[:, :count]
        elif not form.is_reversible:
            offsets, weights = np.hstack([offsets, -offsets]), np.hstack([weights, weights.conj()]) / 2

        def characteristic(rows: Indices, points: Indices) -> Floats:
            values = lines.joint_phi_along(
                form, lattice[points], found.x[rows], found.log_transform[rows], offsets[rows]
            )
            self.values += values.size
            return np.asarray(np.einsum("ij,ij->i", values, weights[rows]).real / density[rows])

        return half_mean_slope(characteristic, form.slope_variance(found.saddle), noise, pieces, self.is_exhausted)


def _first_edges(form: QuadraticForm) -> tuple[Floats, Floats]:
    """Edges and landmarks, placed by Chernoff's bound: each tail is under exp(−exponent)."""
    deepest = form.deepest_log_power
    scale = min(1 / math.sqrt(form.cumulants(np.zeros(1))[2][0]), 1)
    low, high = -9.0, lines.saddle_of(form, np.array([deepest]))[0]  # e⁻⁹ is past the last of TOP_EXPONENTS
    near_bulk = scale * np.sinh(np.linspace(math.asinh(low / scale), math.asinh(high / scale), 300))
    x = np.sort(np.append(near_bulk, np.linspace(low, high, 300)))
    log_transform, mean, _ = form.cumulants(x)
    exponents, levels = np.maximum(-(log_transform + np.expm1(x) * mean), 0), np.log(mean) / 2 + form.unit_level
    signed = np.maximum.accumulate(np.sign(x) * np.arcsinh(np.sqrt(exponents)))

    def level_at(*signed_exponents: float) -> Floats:
        wanted = np.sign(signed_exponents) * np.arcsinh(np.sqrt(np.abs(signed_exponents)))
        return np.asarray(np.interp(wanted, signed, levels))

    bulk = level_at(8, 0.5, -3, -50, -TOP_EXPONENTS[0], -TOP_EXPONENTS[1])
    landmarks = level_at(8, 0, -25)
    if exponents[-1] - form.mus.sum() * x[-1] > _DEEPEST_EXPONENT:
        return np.unique(np.append(level_at(_DEEPEST_EXPONENT, 5000, 200), bulk)), landmarks
    straight = min(deepest / 2 + form.unit_level + 20, bulk[0] - 1)
    count = min(math.ceil((bulk[0] - straight) / _PIECE_LEVELS), 12)
    lower = np.append(
        [LOWEST_LEVEL, straight - 20, straight - 5], np.linspace(straight, bulk[0], count, endpoint=False)
    )
    return np.append(lower, bulk), landmarks
