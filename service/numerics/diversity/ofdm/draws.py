"""Importance sampling of the power across the band, from the bulk far into both tails.

The matched filter's output is Q = Σ|y_j|² + a constant, with independent Gaussian y_j. Draws come from a sequence of
exponential tilts exp(−tQ), and are weighted by the balance heuristic, which bounds the weights. A draw is kept as a
histogram of its subcarriers' powers, which serves every modulation and code rate.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from service.numerics import work
from service.numerics.arrays import Complexes, Floats
from service.numerics.diversity.transform.form import QuadraticForm
from service.numerics.fading.band import Band
from service.numerics.fading.reception import Reception

BIN = 0.125  # in ln power: about 0.5 dB
LOG_POWERS = BIN * np.arange(-92, 41)  # of the bins, over Q: from −50 to +22 dB

_TILT_STEP = 0.9  # over the tilted deviation of Q
_DEEPEST_EXPONENT, _HIGHEST_EXPONENT = 30, 10  # of Chernoff's bound, where the tilts end
_MOST_DRAWS, _FEWEST_DRAWS = 150_000, 400
_USUAL_WORK = 750_000  # microseconds. Draws cost more where there is more diversity, and then they vary less
_NEGLIGIBLE = 1e-3  # of the power under the deepest tilt: weaker modes are left out
_WORK_PER_PASS = 5000
_ROWS_PER_PASS = 100  # at least, since a product of matrices is slow on fewer
_SEED = 20_060


class Draws(NamedTuple):
    levels: Floats  # of the matched filter
    weights: Floats  # they add up to 1
    histograms: NDArray[np.float16]  # (draws, bins): the share of the band at each of LOG_POWERS


def work_for(reception: Reception, band: Band) -> float:
    """Of `draws_for`, in microseconds."""
    modes = band.mode_count() // 2 + 1  # the weak ones are not drawn
    streams = sum(min(law.mu, modes + 1) for law in reception.laws)
    each = _work_per_draw(streams, modes, _node_count(band))
    return band.work(_node_count(band)) + max(_USUAL_WORK, _FEWEST_DRAWS * each)


def _node_count(band: Band) -> int:
    """The information has more detail than the power. Very many nodes resolve more fades than the draws differ by."""
    least = 2 * math.ceil(12 + 1.1 * band.longest_delay)
    return max(least, min(2 * least, 400))


def _work_per_draw(streams: float, modes: int, nodes: int) -> float:
    return 1 + 0.008 * nodes + streams * (0.04 * modes + nodes * (0.0015 + 1.2e-4 * modes))


class _Gaussians(NamedTuple):
    """Rows are the antennas' eigenmodes, each with μ clusters. The first cluster takes the direct path of all."""

    mus: Floats  # (rows,)
    variances: Floats  # (rows, band modes)
    means: Floats  # (rows, band modes)

    def cumulants(self, tilt: float) -> tuple[float, float, float]:
        """ln E[exp(−tilt·Σ|y|²)], and the mean and the variance of that sum under the tilt."""
        kept = 1 / (1 + tilt * self.variances)
        scattered, direct = self.variances * kept, self.means**2 * kept
        log_transform = self.mus @ np.log(kept).sum(axis=1) - tilt * direct.sum()
        direct *= kept
        mean = self.mus @ scattered.sum(axis=1) + direct.sum()
        return log_transform, mean, self.mus @ (scattered**2).sum(axis=1) + 2 * (scattered * direct).sum()

    def tilts(self) -> tuple[Floats, Floats]:
        """The tilts, and how rare a typical draw of each is: the exponent of Chernoff's bound."""
        exponents = {0.0: 0.0}
        for sign, last in ((1, _DEEPEST_EXPONENT), (-1, _HIGHEST_EXPONENT)):
            tilt, exponent, variance = 0.0, 0.0, self.cumulants(0.0)[2]
            while exponent < last:
                # Upwards the deviation grows within a step, and soon without bound.
                step = _TILT_STEP / math.sqrt(variance)
                tilt += step if sign > 0 else -1 / (1 / step + self.variances.max() / (1 + tilt * self.variances.max()))
                log_transform, mean, variance = self.cumulants(tilt)
                exponents[tilt] = exponent = -log_transform - tilt * mean
        return np.array(list(exponents)), np.array(list(exponents.values()))

    def draw(self, tilt: float, count: int, random: np.random.Generator) -> tuple[NDArray[np.complex64], list[int]]:
        """The y of shape (streams, draws, band modes), and the stream that has each row's direct path."""
        kept, modes = 1 / (1 + tilt * self.variances), self.variances.shape[1]
        streams, firsts = [], [0]
        for mu, sizes, means in zip(self.mus, np.sqrt(self.variances * kept / 2), self.means * kept, strict=True):
            columns = min(round(mu), modes + 1)
            y = random.standard_normal((columns, count, 2 * modes), dtype=np.float32).view(np.complex64)
            if mu > columns:  # Bartlett's decomposition: a triangle has the same products as all the other clusters
                for mode, column in enumerate(y[1:]):
                    column[:, :mode], column[:, mode] = 0, np.sqrt(random.chisquare(2 * (mu - 1 - mode), count))
            y *= sizes.astype(np.float32)
            y[0] += means.astype(np.float32)
            streams.append(y)
            firsts.append(firsts[-1] + columns)
        return np.concatenate(streams), firsts[:-1]


@lru_cache(maxsize=1)  # the modes of one link are tabulated one after another
def draws_for(reception: Reception, band: Band) -> Draws:
    """Every μ is whole."""
    work.expect(work_for(reception, band))
    flat, modes = QuadraticForm(reception), band.modes(_node_count(band))
    direct = np.sqrt(flat.mus * flat.direct_powers)
    floor = math.exp(2 * (flat.floor_level - flat.unit_level))
    every = _Gaussians(flat.mus, np.outer(flat.powers, modes.powers), np.outer(direct, modes.direct))
    tilts, exponents = every.tilts()
    count = _needed_modes(every, tilts.max())
    gaussians = _Gaussians(flat.mus, every.variances[:, :count], every.means[:, :count])
    shapes = modes.shapes[:count].astype(np.complex64)
    # What is left of each row's direct path, across the band, outside the modes that are drawn.
    constants = np.outer(direct, 1 - modes.direct[:count] @ modes.shapes[:count])

    streams = np.minimum(flat.mus, count + 1).sum()
    each = _work_per_draw(streams, count, len(modes.weights))
    # Saturating QAM loses much in draws whose Q is not rare, so the low tilts have the most.
    shares = np.where(tilts < 0, 0.06, 0.05 + np.exp(-exponents / 6))
    draw_count = min(max(_USUAL_WORK / each, _FEWEST_DRAWS), _MOST_DRAWS)
    counts = np.ceil(draw_count * shares / shares.sum()).astype(int)
    random, parts = np.random.default_rng(_SEED), []
    per_pass = math.ceil(max(_WORK_PER_PASS / each, _ROWS_PER_PASS / streams))
    for tilt, total in zip(tilts, counts, strict=True):
        for start in range(0, total, per_pass):
            work.checkpoint()
            y, firsts = gaussians.draw(tilt, min(per_pass, total - start), random)
            sums = (y.view(np.float32).astype(float) ** 2).sum(axis=(0, 2))
            powers = _subcarrier_powers(y, shapes, firsts, constants) + np.float32(floor)
            parts.append((sums, _histograms(powers, modes.weights)))
    sums, histograms = map(np.concatenate, zip(*parts, strict=True))

    log_density = np.full(len(sums), -np.inf)  # of the mixture, over the true one
    for tilt, total in zip(tilts, counts, strict=True):
        work.checkpoint()
        log_density = np.logaddexp(log_density, math.log(total) - tilt * sums - gaussians.cumulants(tilt)[0])
    weights = np.exp(-log_density)
    constant = floor + (np.abs(constants) ** 2 @ modes.weights).sum()
    return Draws(np.log(sums + constant) / 2 + flat.unit_level, weights / weights.sum(), histograms)


def _needed_modes(gaussians: _Gaussians, deepest_tilt: float) -> int:
    """A mode counts by its scattered power, and by how that moves its direct power."""
    effects = gaussians.mus @ gaussians.variances + deepest_tilt * (gaussians.variances * gaussians.means**2).sum(
        axis=0
    )
    left_out = np.cumsum(effects[::-1])
    return max(int(np.count_nonzero(left_out > _NEGLIGIBLE * gaussians.cumulants(deepest_tilt)[1])), 1)


def _subcarrier_powers(
    y: NDArray[np.complex64], shapes: NDArray[np.complex64], firsts: list[int], constants: Complexes
) -> NDArray[np.float32]:
    """Shape (draws, nodes), summed over the streams."""
    gains = (y.reshape(-1, y.shape[2]) @ shapes).reshape(*y.shape[:2], -1)
    for stream, constant in zip(firsts, constants.astype(np.complex64), strict=True):
        if constant.any():
            gains[stream] += constant
    parts = gains.view(np.float32)
    total = np.einsum("sdn,sdn->dn", parts, parts)
    return np.asarray(total[:, ::2] + total[:, 1::2])


def _histograms(powers: NDArray[np.float32], weights: Floats) -> NDArray[np.float16]:
    count, bins = len(powers), len(LOG_POWERS)
    places = np.log(powers / (powers @ weights.astype(np.float32))[:, None] + np.float32(1e-30))
    places *= np.float32(1 / BIN)
    places += np.float32(0.5 - LOG_POWERS[0] / BIN)
    slots = np.clip(places, 0, bins - 1, out=places).astype(np.intp) + bins * np.arange(count)[:, None]
    return np.bincount(slots.ravel(), np.tile(weights, count), count * bins).reshape(count, bins).astype(np.float16)
