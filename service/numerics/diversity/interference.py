"""Co-channel interferers that fade as Rayleigh. For every combiner the SINR is R²/(1 + Z), with Z = ΣI_k·X_k."""

import math
from dataclasses import dataclass, field

import numpy as np

from service.numerics.arrays import Floats, Indices
from service.numerics.curves.averages import average, table_of, tolerance_for, with_errors
from service.numerics.curves.curve import FadeCurve, Statistics
from service.numerics.curves.signals import Recipe, Signal
from service.numerics.curves.tabulation import TabulatedCurve
from service.numerics.diversity.selection import Selection
from service.numerics.diversity.transform.interfered_rate import InterferedRate
from service.numerics.diversity.transform.recipe import TransformRecipe
from service.numerics.fading.band import Band
from service.numerics.fading.laws import AlphaMu, Law
from service.numerics.fading.reception import Antennas, Reception


@dataclass(frozen=True, eq=False)
class Interfered(Recipe):
    """The curve of √SINR, with the noise as the unit."""

    signal: Signal
    inrs: tuple[float, ...]  # linear
    laws: tuple[Law, ...] = field(repr=False)  # of the signal's branches, which only the work depends on
    rate_of: Reception | None = None  # the one branch behind the signal, if the crossing rate is wanted
    band: Band | None = None  # each X_k is then an interferer's mean power over this band

    @property
    def work(self) -> float:
        """Each curve is read at every node, and a steady signal's narrow curve takes more nodes."""
        curves = len(self.signal.parts) if isinstance(self.signal, Selection) else 1
        steadiness = max(law.mu * (1 + law.clusters[0].k_factor) for law in self.laws)
        return curves * (60_000 + 1000 * math.sqrt(steadiness)) + (400_000 if self.rate_of else 0)

    @property
    def parts(self) -> tuple[Signal, ...]:
        """The signal, and √Z, which is what MRC would make of the interferers."""
        count = len(self.inrs)
        if len(set(self.inrs)) == 1 and self.band is None:
            return self.signal, AlphaMu(2.0, float(count), math.log(sum(self.inrs)) / 2)
        laws = tuple(AlphaMu(2.0, 1.0, math.log(inr) / 2) for inr in self.inrs)
        return self.signal, TransformRecipe(Reception(laws, Antennas.with_correlation(count, 0.0)), False, self.band)

    def tabulate(self, *parts: FadeCurve) -> TabulatedCurve:
        wanted, interference = parts
        rate_at = self.rate_of and InterferedRate(self.rate_of, self.inrs)

        def statistics(levels: Floats) -> Statistics:
            found = _over_interference(wanted, interference, levels)
            if rate_at:  # or else the density stays in its place, and weights the errors under shadowing
                found.log_rate[:] = 0
                if len(rows := np.flatnonzero(found.log_availability > -800)):
                    found.log_rate[rows], error = rate_at(levels[rows])
                    found.error[rows] += error
            return found

        return table_of(statistics, wanted.landmarks - _noise_rise(interference.landmarks[::-1]))


def _noise_rise(interference_levels: Floats) -> Floats:
    return np.asarray(np.logaddexp(0, 2 * interference_levels) / 2)


def _over_interference(wanted: FadeCurve, interference: FadeCurve, levels: Floats) -> Statistics:
    def integrand(rows: Indices, w: Floats) -> Floats:
        found, weight = wanted.statistics(levels[rows] + _noise_rise(w)), interference.statistics(w)
        # The rate is not an average, so the density stands in for it.
        found = found._replace(log_rate=found.log_density, error=found.error + weight.error)
        return np.asarray(with_errors(found) + weight.log_density)

    # The signal's own bulk is met where the noise has risen by just enough.
    needed = np.log(np.expm1(2 * np.clip(wanted.landmarks[:, None] - levels, 1e-12, 300))) / 2
    low, middle, high = interference.landmarks
    # High levels owe their availability to lulls in the interference, and deep fades their outage to its peaks.
    lowest, highest = np.full(len(levels), min(low, 0.0) - 25), np.full(len(levels), high + 5)
    landmarks = np.vstack([needed[0], np.full(len(levels), middle), needed[1:]])
    return Statistics(*average(integrand, lowest, highest, landmarks, tolerance_for(wanted)))
