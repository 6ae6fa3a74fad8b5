"""The SINR at a place in many draws of the shadowing, where the strongest site serves and the others interfere.

    SINR = S_best / (1 + load·Σ overlap_i·S_i), over the other sites i, where S is a site's SNR after shadowing

Every place has the same scrambled Sobol points. Their first coordinates are the most evenly spread, and go to the
place's strongest masts. Rare outages come from a shadowed best site or a strong second one. So for a strict target
those are importance sampled: the quantile u^k takes the place of a uniform u, with the weight k·u^(k − 1).
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from service.numerics.arrays import NEPERS_PER_DB, Floats, Indices, log
from service.numerics.diversity.sites.outage_table import DEVIATIONS, MARGINS_DB, SKEWS

BLOCKS = 8  # of consecutive points. Their scatter gives the error
DRAWN_MASTS = 48  # any weaker ones add their mean power to the noise

_RANK_BITS, _KEYS_PER_DB = 6, 1000
_FEW_RIVALS = 0.1  # the share of draws in which a weaker mast may serve; so few are quicker to pick out
_TAILS = (2, 1.5, 1.5)  # u to these powers gives the quantiles of the best mast, the second, and the common part
_SINGLE_RANGE = np.float32(1e-30), np.float32(1e30)
_NEPERS = 2 * NEPERS_PER_DB  # of a power, per dB

Singles = NDArray[np.float32]


class Points(NamedTuple):
    own: Floats  # (masts, draws), in standard deviations
    common: Floats
    weights: Singles
    dithers: Singles  # three rows from 0 to 1. Rounding at random interpolates a table, on average


@cache
def _points(count: int, is_strict: bool) -> Points:
    from scipy.stats import qmc  # half a second, which only a loaded network should pay

    shares = qmc.Sobol(DRAWN_MASTS + 4, rng=np.random.default_rng(38)).random(count).T.clip(1e-12)
    tails = np.array(_TAILS if is_strict else (1, 1, 1))[:, None]
    weights = (tails * shares[:3] ** (tails - 1)).prod(axis=0)
    best, second, common = special.ndtri(shares[:3] ** tails)
    own = np.vstack([best, -second, special.ndtri(shares[3:-3])])
    return Points(own, common, weights.astype(np.float32), shares[-3:].astype(np.float32).clip(0, 0.999))


class Received(NamedTuple):
    """What some places receive, with their masts in falling order. Powers are over the best site's median."""

    levels_db: Floats  # (places, masts): of each mast's strongest sector
    carriers: Indices  # (places, masts): of that sector
    sums: Floats  # (3, carriers, places, masts): Σp, Σp² and Σp³ of the sectors, as received on each carrier
    far: Floats  # (carriers, places): Σp of the masts that are not drawn
    far_levels_db: Floats  # (places, those masts)
    noise: Floats  # (places,): over the load, like the sums
    threshold_db: float  # the required SINR, times the load

    def at(self, rows: Indices | slice) -> "Received":
        of_places = {name: getattr(self, name)[rows] for name in ("levels_db", "carriers", "far_levels_db", "noise")}
        return self._replace(sums=self.sums[:, :, rows], far=self.far[:, rows], **of_places)


class Cells(NamedTuple):
    """The sites, and how they interfere with each other."""

    masts: Indices  # of each site
    carriers: Indices  # of each site
    overlaps: Floats  # (carriers, carriers): the share of one's power that falls in the other's band
    load: float
    required_snr_db: float

    def sinr_db(self, snrs_db: Floats) -> Floats:
        """With no shadowing or fading. `snrs_db` is (places, sites), with −inf for a site that is off."""
        best, each = snrs_db.argmax(axis=1), np.arange(len(snrs_db))
        shares = self.load * self.overlaps[self.carriers[best]][:, self.carriers]
        shares[each, best] = 0
        others = (shares * np.exp(_NEPERS * (snrs_db - snrs_db[each, best, None]))).sum(axis=1)
        return np.asarray(np.logaddexp(-_NEPERS * snrs_db[each, best], log(others)) / -_NEPERS)

    def received(self, snrs_db: Floats) -> Received:
        best_db = snrs_db.max(axis=1, keepdims=True)
        order = np.argsort(self.masts, kind="stable")
        starts = np.flatnonzero(is_first := np.diff(self.masts[order], prepend=-1) > 0)
        levels_db, carriers = (snrs_db - best_db).clip(-1000)[:, order], self.carriers[order]
        tops_db = np.maximum.reduceat(levels_db, starts, axis=1)
        # Of equal sectors, the first serves.
        tops = np.where(levels_db == tops_db[:, is_first.cumsum() - 1], np.arange(len(order)), len(order))
        ranks, far = np.split(np.argsort(-tops_db, axis=1, kind="stable"), [DRAWN_MASTS], axis=1)
        powers = np.exp(_NEPERS * levels_db) * self.overlaps[:, None, carriers]
        sums = np.add.reduceat([powers, squares := powers * powers, squares * powers], starts, axis=-1)
        return Received(
            np.take_along_axis(tops_db, ranks, axis=1),
            carriers[np.take_along_axis(np.minimum.reduceat(tops, starts, axis=1), ranks, axis=1)],
            np.take_along_axis(sums, ranks[None, None], axis=-1),
            np.take_along_axis(sums[0], far[None], axis=-1).sum(axis=-1),
            np.take_along_axis(tops_db, far, axis=1),
            np.exp(-_NEPERS * (best_db[:, 0] + 10 * np.log10(self.load)).clip(-150, 150)),
            self.required_snr_db + 10 * np.log10(self.load),
        )


class ShadowDraws:
    """`count` draws, for so many masts."""

    def __init__(self, own_db: float, common_db: float, mast_count: int, count: int, *, is_strict: bool) -> None:
        own, common, weights, self._dithers = _points(count, is_strict)
        self.unseen = 3 / count ** (1.5 if is_strict else 1)  # the chance of an event that no draw may show
        own = own[: min(mast_count, DRAWN_MASTS)]
        self._own_db, self._shadows = own_db, np.exp(_NEPERS * own_db * own * np.arange(1, 4)[:, None, None])
        # A common shadow matters only against the noise.
        self._noise = np.exp(-_NEPERS * common_db * common, dtype=np.float32)
        # With the mast's rank in its last bits, the largest key says which mast serves.
        self._keys = _keys(own_db * own) + np.arange(len(own) - 1, -1, -1, dtype=np.int32)[:, None]
        blocks = np.arange(count) * BLOCKS // count == np.arange(BLOCKS)[:, None]
        self.weights: Singles = blocks * weights / weights.sum()  # (BLOCKS, draws)
        self.block_weights = self.weights.sum(axis=1, dtype=float)

    def cells_of_table(self, heard: Received) -> tuple[Indices, Indices]:
        """Both (places, draws): where a draw's row of an OutageTable starts, and the column of its margin."""
        (places, masts), draws = heard.levels_db.shape, np.arange(len(self._noise))
        keys, levels = self._keys[0] + np.zeros((places, 1), np.int32), _keys(heard.levels_db)
        for rank, least_gap in enumerate(-levels.max(axis=0)[1:], start=1):
            (rivals,) = (self._keys[rank] - self._keys[0] > least_gap).nonzero()  # the draws in which it may serve
            if len(rivals) > _FEW_RIVALS * len(draws):
                np.maximum(keys, self._keys[rank] + levels[:, rank, None], out=keys)
            elif len(rivals):
                keys[:, rivals] = np.maximum(keys[:, rivals], self._keys[rank, rivals] + levels[:, rank, None])
        ranks = (len(self._keys) - 1 - (keys & (2**_RANK_BITS - 1))).astype(np.intp)
        servers = ranks + masts * np.arange(places)[:, None]
        wanted = np.exp(_NEPERS * heard.levels_db).take(servers) * self._shadows[0].take(ranks * len(draws) + draws)

        # The serving site is taken out in double precision, since it may be far stronger than the rest.
        sums = self._sums(heard, servers)
        sums[0] -= wanted
        sums[1] -= (square := wanted * wanted)
        sums[2] -= square * wanted
        with np.errstate(over="ignore", divide="ignore"):
            first, second, third = sums.astype(np.float32).clip(*_SINGLE_RANGE)
            first += heard.noise[:, None].astype(np.float32) * self._noise
            root, margins_db = np.sqrt(second), np.log(wanted.astype(np.float32) / first) / np.float32(_NEPERS)
            deviation = _rounded(root / first, DEVIATIONS, self._dithers[0])
            skew = _rounded(third / second / root, SKEWS, self._dithers[1])
        column = _rounded(margins_db, MARGINS_DB + heard.threshold_db, self._dithers[2])
        return ((deviation * len(SKEWS) + skew) * len(MARGINS_DB)).astype(np.intp), column.astype(np.intp)

    def _sums(self, heard: Received, servers: Indices) -> Floats:
        """Σp, Σp² and Σp³ on the carrier of the site that serves, with that site."""
        used = np.unique(heard.carriers)
        sums = heard.sums[:, used].reshape(3, -1, heard.sums.shape[-1]) @ self._shadows[:, : heard.sums.shape[-1]]
        if heard.far_levels_db.size:
            sums[0] += heard.far[used].reshape(-1, 1) * np.exp((_NEPERS * self._own_db) ** 2 / 2)
        if len(used) == 1:
            return np.asarray(sums)
        cells = used.searchsorted(heard.carriers).take(servers) * servers.size
        cells += np.arange(servers.size).reshape(servers.shape)
        return np.asarray(sums.reshape(3, -1).take(cells, axis=1))


def _keys(levels_db: Floats) -> NDArray[np.int32]:
    return np.rint(_KEYS_PER_DB * levels_db).astype(np.int32) << _RANK_BITS


def _rounded(values: Singles, grid: Floats, dithers: Singles) -> NDArray[np.int32]:
    """The index on an even grid."""
    low, high = np.float32(grid[0]), np.float32(grid[-1])
    within = (values.clip(low, high) - low) * np.float32((len(grid) - 1) / (high - low))
    return np.asarray((within + dithers).astype(np.int32))
