"""Importance sampling of the SINR across the band, from the bulk far into both tails.

The band's mean power is Q = Σ|y_j|² + a constant, with independent Gaussian y_j, and the interferers' Z is such a sum
too. n_k draws come from the k-th of a sequence of exponential tilts. The balance heuristic gives bounded weights:

    w = 1 / Σ_k n_k·exp(−s_k·Q − t_k·Z)/E[exp(−s_k·Q − t_k·Z)]

A draw is kept as a histogram of its subcarriers' SINRs, which serves every modulation and code rate. A stream is one
cluster of one eigenmode of the antennas, and the nodes are the Gauss-Legendre frequencies of `fading.band`.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from service.numerics import work
from service.numerics.arrays import Floats
from service.numerics.diversity.transform.form import QuadraticForm
from service.numerics.diversity.wideband.tilts import Gaussians, tilts_for
from service.numerics.fading.band import Band
from service.numerics.fading.reception import Reception

BIN = 0.125  # in ln power: about 0.5 dB
LOG_POWERS = BIN * np.arange(-92, 41)  # of the bins, over their mean: from −50 to +22 dB
WHOLE_BAND = 65_535  # whole numbers are as small as float16, and many times quicker to convert

_MOST_DRAWS, _FEWEST_DRAWS = 150_000, 400
_USUAL_WORK = 750_000  # microseconds. Draws cost more where there is more diversity, and then they vary less
_MATCHED_WORK = 250_000  # on one antenna, where the matched filter's gap varies little
_NEGLIGIBLE = 1e-3  # of the power under the deepest tilt: weaker modes are left out
_LEAST_POWER = np.float32(1e-25)  # keeps a branch that underflows from dividing by 0
_WORK_PER_PASS = 5000
_ROWS_PER_PASS = 100  # at least, since a product of matrices is slow on fewer
_SEED = 20_060

_Gains = NDArray[np.complex64]
_Powers = NDArray[np.float32]


class WidebandChannel(NamedTuple):
    """All that decides the draws."""

    reception: Reception
    band: Band
    is_ofdm: bool
    inrs: tuple[float, ...] = ()  # linear
    selects: bool = False  # SC of independent antennas, and not MRC. It is drawn only under interference

    @property
    def node_count(self) -> int:
        """The information has more detail than the power. Very many nodes resolve more fades than draws differ by."""
        least = 2 * math.ceil(12 + 1.1 * self.band.longest_delay)
        return max(least, min(2 * least, 400))

    @property
    def work(self) -> float:
        """Of `draws_for`, in microseconds."""
        modes = self.band.mode_count() // 2 + 1  # the weak ones are not drawn
        each = self.work_per_draw(sum(min(law.mu, modes + 1) for law in self.reception.laws), modes)
        return self.band.work(self.node_count) + each * self.draw_count(each)

    def work_per_draw(self, streams: float, modes: int) -> float:
        antennas, nodes = len(self.reception.laws), self.node_count
        spectra = 2 * antennas if self.selects else 1
        if self.inrs:
            streams += len(self.inrs) * (1 if self.selects or antennas == 1 else 1 + 1.5 * antennas) + antennas
        return spectra * (1 + 0.008 * nodes) + streams * (0.04 * modes + nodes * (0.0015 + 1.2e-4 * modes))

    def draw_count(self, work_per_draw: float) -> float:
        total = _USUAL_WORK if self.is_ofdm or len(self.reception.laws) > 1 else _MATCHED_WORK
        return min(max(total / work_per_draw, _FEWEST_DRAWS), _MOST_DRAWS)


class Spectra(NamedTuple):
    """There is a column for each antenna that SC may choose, or else one."""

    levels: Floats  # (draws, columns): of the matched filter's output. For OFDM, of the mean over the subcarriers
    histograms: NDArray[np.uint16]  # (draws, columns, bins): the band's shares at LOG_POWERS, of WHOLE_BAND. For OFDM


class Draws(NamedTuple):
    levels: Floats  # rising: of Q/(1 + Z), whose curve is known exactly. Under SC, Q is that of the strongest antenna
    weights: Floats  # they add up to 1
    sinrs: Spectra
    wanted: Spectra | None  # without the interferers, if SC is to choose by them
    error: float  # of a level, from the modes that are left out


@lru_cache(maxsize=1)  # the modes of one link are tabulated one after another
def draws_for(channel: WidebandChannel) -> Draws:
    """Every μ is whole."""
    work.expect(channel.work)
    modes, inrs = channel.band.modes(channel.node_count), np.array(channel.inrs)
    mus, powers, direct, floor, unit_level = _eigenmodes(channel)
    signal = Gaussians(mus, np.outer(powers, modes.powers), np.outer(direct, modes.direct))
    interferers = Gaussians(np.ones(len(inrs)), np.outer(inrs, modes.powers), np.zeros((len(inrs), len(modes.powers))))
    tilts = tilts_for(signal, floor + modes.direct_left * float(direct @ direct), interferers)
    left_out = _shares_left_out(signal, max(tilts).of_signal, 0.0) + _shares_left_out(interferers, 0.0, 1.0)
    count = max(int(np.count_nonzero(left_out > _NEGLIGIBLE)), 1)
    signal, interferers = signal.first_modes(count), interferers.first_modes(count)
    shapes, node_weights = modes.shapes[:count].astype(np.complex64), modes.weights.astype(np.float32)
    # What is left of each row's direct path, across the band, outside the modes that are drawn.
    constants = np.outer(direct, 1 - modes.direct[:count] @ modes.shapes[:count]).astype(np.complex64)
    amplitudes = np.sqrt(interferers.variances / 2).astype(np.float32)
    random = np.random.default_rng(_SEED)

    def some_draws(of_signal: float, of_interference: float, size: int) -> tuple[NDArray[Any], ...]:
        """The sums that were tilted, the output that is known exactly, and the fields of each of the Spectra."""
        y, firsts = signal.draw(of_signal, size, random)
        gains = _across_band(y, shapes)
        if direct.any():
            gains[firsts] += constants[:, None]
        by_column = np.split(gains, firsts[1:]) if channel.selects else [gains]
        wanted = np.stack([_power(each) for each in by_column], axis=1) + (np.float32(floor) + _LEAST_POWER)
        means, sums, interference = wanted @ node_weights, np.zeros(size), None
        if channel.inrs:
            along = interferers.draw(of_interference, size, random)[0]
            sums, along = _sum_of_squares(along), _across_band(along, shapes)
            if channel.selects or len(channel.reception.laws) == 1:
                interference = _power(along)[:, None]
            else:
                antennas = gains[firsts]
                if floor:
                    antennas = np.concatenate([antennas, np.full_like(antennas[:1], math.sqrt(floor))])
                interference = _after_mrc(antennas, along, amplitudes, shapes, node_weights, random)[:, None]
        spectra = _spectra(wanted, interference, node_weights, channel.is_ofdm)
        if channel.selects:
            spectra += _spectra(wanted, None, node_weights, channel.is_ofdm)
        return _sum_of_squares(y), sums, means.max(axis=1) / (1 + sums), *spectra

    streams = np.minimum(mus, count + 1).sum()
    each = channel.work_per_draw(streams, count)
    # Saturating QAM loses much in draws whose Q is not rare, so the low tilts have the most.
    shares = np.array([0.06 if tilt.of_signal < 0 else 0.05 + math.exp(-tilt.exponent / 6) for tilt in tilts])
    counts = np.ceil(channel.draw_count(each) * shares / shares.sum()).astype(int)
    per_pass, parts = math.ceil(max(_WORK_PER_PASS / each, _ROWS_PER_PASS / streams)), []
    for tilt, total in zip(tilts, counts, strict=True):
        for start in range(0, total, per_pass):
            work.checkpoint()
            parts.append(some_draws(tilt.of_signal, tilt.of_interference, min(per_pass, total - start)))
    order = np.concatenate([known for _, _, known, *_ in parts]).argsort()
    q, z, known, *fields = (np.concatenate(each)[order] for each in zip(*parts, strict=True))

    log_density = np.full(len(q), -np.inf)  # of the mixture, over the true one
    for (of_signal, of_interference, _), total in zip(tilts, counts, strict=True):
        work.checkpoint()
        log_transform = signal.cumulants(of_signal)[0] + interferers.cumulants(of_interference)[0]
        log_density = np.logaddexp(log_density, math.log(total) - of_signal * q - of_interference * z - log_transform)
    weights = np.exp(-log_density)
    sinrs, *wanted = (
        Spectra(np.log(means, dtype=float) / 2 + unit_level, histograms)
        for means, histograms in zip(fields[::2], fields[1::2], strict=True)
    )
    levels, error = np.log(known) / 2 + unit_level, left_out[count:].max(initial=0) / 2
    return Draws(levels, weights / weights.sum(), sinrs, wanted[0] if wanted else None, error)


def _eigenmodes(channel: WidebandChannel) -> tuple[Floats, Floats, Floats, float, float]:
    """Each one's μ, scattered power and direct amplitude; the power that lies in none; and the level of their unit.

    Like antennas count as one mode of more clusters, unless interferers tell them apart.
    """
    reception = channel.reception
    if not channel.inrs:
        parts = [reception]
    elif reception.antennas.are_independent:
        parts = [Reception((law,)) for law in reception.laws]
    else:
        parts = list(reception.polarisations())
    forms = [QuadraticForm(part) for part in parts]
    unit_level = max(form.unit_level for form in forms)
    gains = np.concatenate([np.full(len(form.mus), math.exp(2 * (form.unit_level - unit_level))) for form in forms])
    mus, powers, direct_powers = np.hstack([(form.mus, form.powers, form.direct_powers) for form in forms])
    floor = sum(math.exp(2 * (form.floor_level - unit_level)) for form in forms)
    return mus, gains * powers, np.sqrt(gains * mus * direct_powers), floor, unit_level


def _shares_left_out(gaussians: Gaussians, deepest_tilt: float, noise: float) -> Floats:
    """With each count of modes. A mode counts by its scattered power, and by how that moves its direct power."""
    moved = deepest_tilt * (gaussians.variances * gaussians.means**2).sum(axis=0)
    left_out = np.cumsum((gaussians.mus @ gaussians.variances + moved)[::-1])[::-1]
    return np.asarray(left_out / (gaussians.cumulants(deepest_tilt)[1] + noise))


def _across_band(y: _Gains, shapes: _Gains) -> _Gains:
    """From (streams, draws, band modes) to (streams, draws, nodes)."""
    return np.asarray(y.reshape(-1, y.shape[2]) @ shapes).reshape(*y.shape[:2], -1)


def _power(gains: _Gains) -> _Powers:
    """Summed over the streams."""
    parts = gains.view(np.float32)
    total = np.einsum("sdn,sdn->dn", parts, parts)
    return np.asarray(total[:, ::2] + total[:, 1::2])


def _sum_of_squares(y: _Gains) -> Floats:
    return np.asarray((y.view(np.float32).astype(float) ** 2).sum(axis=(0, 2)))


def _after_mrc(
    antennas: _Gains, along: _Gains, amplitudes: _Powers, shapes: _Gains, weights: _Powers, random: np.random.Generator
) -> _Powers:
    """Σ_k |uᴴ·g_k|² at each node, where the unit vector u follows the antennas' gains, and g_k is interferer k.

    g_k is white across the antennas, so its part `along` any one direction e may be drawn first, and tilted. That
    direction is the band's mean of the gains: u stays near it wherever the interference does not average out.
    """
    mean = (antennas @ weights)[:, :, None]
    u, e = (each * (_power(each) + _LEAST_POWER) ** np.float32(-0.5) for each in (antennas.conj(), mean))
    overlap = (u * e).sum(axis=0)
    u -= overlap * e.conj()
    outputs = overlap * along
    for output, sizes in zip(outputs, amplitudes, strict=True):
        work.checkpoint()
        y = random.standard_normal((*u.shape[:2], 2 * len(sizes)), dtype=np.float32).view(np.complex64)
        output += (u * _across_band(y * sizes, shapes)).sum(axis=0)
    return _power(outputs)


def _spectra(
    wanted: _Powers, interference: _Powers | None, weights: _Powers, is_ofdm: bool
) -> tuple[NDArray[Any], ...]:
    """The powers behind `Spectra.levels`, and the histograms. `wanted` has the shape (draws, columns, nodes)."""
    if not is_ofdm:
        means = wanted @ weights
        if interference is not None:  # the filter weights each frequency by the wanted power there
            means /= 1 + wanted / means[..., None] * interference @ weights
        return means, np.empty((*means.shape, 0), np.uint16)
    sinrs = wanted if interference is None else wanted / (1 + interference)
    means, bins = sinrs @ weights, len(LOG_POWERS)
    ratios = sinrs / means[..., None]
    if interference is not None:  # a null of the interference can rise above the last bin, which the mean must follow
        means *= np.minimum(ratios, np.float32(math.exp(LOG_POWERS[-1]))) @ weights
    places = np.log(ratios.reshape(means.size, -1) + np.float32(1e-30))
    places *= np.float32(1 / BIN)
    places += np.float32(0.5 - LOG_POWERS[0] / BIN)
    slots = np.clip(places, 0, bins - 1, out=places).astype(np.intp) + bins * np.arange(means.size)[:, None]
    shares = np.bincount(slots.ravel(), np.tile(WHOLE_BAND * weights.astype(float), means.size), means.size * bins)
    return means, np.rint(shares, out=shares).reshape(*means.shape, bins).astype(np.uint16)
