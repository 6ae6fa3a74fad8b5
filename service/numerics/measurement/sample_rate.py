"""How densely a simulation must be sampled, in samples per period of the effective Doppler frequency.

These are rough guesses from each branch's own law. They choose a rate, and never enter a count.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from service.numerics.arrays import Floats, exp
from service.numerics.diversity.combiners import Combiner
from service.numerics.fading.laws import AlphaMu, EtaMu, KappaMu, Law, OneSetLaw

SLOWEST = 64  # misses 0.1 % of the fades at the rms level
# Measured against runs of the same waves at four times the rate, for a loss of 0.4 %.
_FOR_SMOOTH_DIPS, _FOR_CORNERS = 32, 400


def rate_for_fades(laws: Sequence[Law], combiner: Combiner | None, levels: Floats) -> Floats:
    """The rate at which about 0.4 % of the fades at each level fall between samples.

    Fades of one branch are smooth dips, and the loss is second order in the step. A combiner's fades have
    corners, and the loss is first order: about 1.6/(rate·u) on two branches. Under SC any branch can end a fade.
    """
    branches, levels = _each_branch(laws, combiner, levels)
    shortness = np.array([_shortness(law, levels) for law in branches])
    if combiner is None:
        return np.asarray(_FOR_SMOOTH_DIPS * shortness[0])
    # The branch that is strongest at a level decides how short the fades are.
    strongest = np.argmin([law.alpha * (levels - law.log_scale) for law in branches], axis=0)
    corners = len(branches) / 2 if combiner is Combiner.SC else 1
    return np.asarray(_FOR_CORNERS * corners * shortness[strongest, np.arange(len(levels))])


def rate_for_phases(phases_rad: Floats, mu: float) -> float:
    """With several clusters the phase lingers least near the axes."""
    if not len(phases_rad):
        return 0
    if mu == 1:
        return SLOWEST
    from_axis = np.minimum(phases_rad, np.pi / 2 - phases_rad)
    return 40 * math.sqrt(mu / 2) / float(from_axis[from_axis > 0.02].min(initial=0.5))


def will_be_crossed(
    laws: Sequence[Law], combiner: Combiner | None, levels: Floats, gap: float, periods: float
) -> NDArray[np.bool_]:
    """A generous guess, in which one branch crosses while the others are below. `gap` is 1 − δ."""
    branches, levels = _each_branch(laws, combiner, levels)
    log_rates, log_outages = np.array([_log_rate_and_outage(law, levels) for law in branches]).swapaxes(0, 1)
    closeness = np.array([[-math.log(gap + 1e-300) * law.mu] for law in branches])
    log_below = np.clip(log_outages + closeness, -1e4, 0)
    return exp((log_rates + log_below.sum(axis=0) - log_below).max(axis=0)) * periods > 1


def _each_branch(laws: Sequence[Law], combiner: Combiner | None, levels: Floats) -> tuple[list[OneSetLaw], Floats]:
    """The branches that count, and about where they stand while the output is at each level."""
    used = laws if combiner else laws[:1]
    branches = [AlphaMu(2, 2 * law.mu, law.log_scale) if isinstance(law, EtaMu) else law for law in used]
    return branches, levels - 0.2 * math.log2(len(used)) * (combiner is not Combiner.SC)


def _shortness(law: OneSetLaw, levels: Floats) -> Floats:
    """About a Doppler period over the length of a fade, or of a peak."""
    u = exp(np.minimum(law.alpha * levels - law.clusters[0].log_power, 600) / 2)
    if isinstance(law, KappaMu):
        excess = u - math.sqrt(law.k_factor * law.mu)
        return np.clip(np.maximum(law.mu / (u + 1e-300) - np.minimum(excess, 0), excess), 1, 1e12)
    return np.clip(np.abs(law.mu / (u + 1e-300) - u), 1, 1e12)


def _log_rate_and_outage(law: OneSetLaw, levels: Floats) -> tuple[Floats, Floats]:
    if isinstance(law, KappaMu):  # bounds from the density, which alone has a closed form
        log_density = law.log_level_density(levels)
        return log_density - levels + law.log_scale + math.log(10), np.where(levels < law.log_scale, log_density, 0)
    found = law.statistics(levels)
    return found.log_rate, found.log_outage
