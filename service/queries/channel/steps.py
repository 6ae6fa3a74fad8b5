"""The fast fading of a planning channel, built in steps that each take a fade curve to another."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from service.numerics.curves.log_normal import LogNormal
from service.numerics.curves.shadowing import averaged
from service.numerics.diversity.interference import Interfered
from service.numerics.diversity.ofdm.information import Code
from service.numerics.diversity.ofdm.recipe import PROMISED_ERROR, OfdmRecipe
from service.numerics.diversity.selection import Candidates, Selection
from service.numerics.diversity.transform.recipe import TransformRecipe
from service.numerics.fading.band import Band
from service.numerics.fading.reception import Reception
from service.queries.channel.methods import Method, method_for, selection


@dataclass(frozen=True, eq=False)
class FastFading:
    """All that decides a link's fade curve, before the shadowing that its antennas share."""

    reception: Reception | None  # from one transmit antenna. None without fast fading
    combiner: str = "none"
    with_rate: bool = False
    tx_antennas: int = 1
    band: Band | None = None  # None for flat fading
    code: Code | None = None  # of OFDM. None for the matched filter
    inrs: tuple[float, ...] = ()  # linear
    attempts: int = 1
    site_sigma: float | None = None  # where the branches are separate sites, the shadowing of each, in nepers

    @cached_property
    def method(self) -> Method:
        if self.reception is None:
            return Method(LogNormal(), 0.0)
        if self.site_sigma is None:
            return self._at_one_site(self.reception, self.combiner)
        return selection(self.reception, lambda alone: self._at_one_site(alone, "none"))

    def _at_one_site(self, reception: Reception, combiner: str) -> Method:
        """The steps: antennas, transmit antennas, the band, interference, attempts, and the site's own shadowing."""
        if combiner == "none":
            reception = reception.branch(0)
        reception = reception.with_transmit_antennas(self.tx_antennas)
        with_rate = self.with_rate and self.attempts == 1
        if self.band is None:
            method = _flat(reception, combiner, with_rate and not self.inrs)
            method = _under_interference(method, self.inrs, reception, with_rate)
        else:
            method = _wideband(reception, combiner, self.band, self.code, with_rate)
        method = _with_attempts(method, self.attempts)
        return method._replace(signal=averaged(method.signal, self.site_sigma or 0.0))

    @cached_property
    def noise_rise(self) -> float:
        """In nepers. A wide band averages the interferers, so they raise the noise and leave the curve as it is."""
        return 0.0 if self.band is None else math.log1p(sum(self.inrs)) / 2

    @cached_property
    def on_one_antenna(self) -> "FastFading":
        return replace(self, combiner="none", with_rate=False, tx_antennas=1, site_sigma=None)

    def with_code(self, code: Code) -> "FastFading":
        return _with_code(self, code)

    @cached_property
    def flat(self) -> "FastFading":
        return replace(self, with_rate=False, band=None, code=None)


@lru_cache(maxsize=1024)  # so that the methods of a link's modes last
def _with_code(fading: FastFading, code: Code) -> FastFading:
    return replace(fading, code=code)


def _flat(reception: Reception, combiner: str, with_rate: bool) -> Method:
    method = method_for(reception, combiner, with_rate)
    assert method is not None, "link_of refuses such a channel"
    return method


def _wideband(reception: Reception, combiner: str, band: Band, code: Code | None, with_rate: bool) -> Method:
    if combiner == "sc":
        return selection(reception, lambda alone: _wideband(alone, "none", band, code, with_rate))
    if code is None:
        return Method(TransformRecipe(reception, with_rate, band), reception.doppler_spread)
    cause = "they are not known for ofdm, but are for the receiver matched_filter"
    return Method(OfdmRecipe(reception, band, code), reception.doppler_spread, cause, PROMISED_ERROR)


def _under_interference(method: Method, inrs: tuple[float, ...], reception: Reception, with_rate: bool) -> Method:
    if not inrs:
        return method
    laws = reception.laws
    if len(laws) == 1 and laws[0].alpha == 2:
        return Method(Interfered(method.signal, inrs, laws, reception if with_rate else None), reception.doppler_spread)
    cause = "under interference they are known only for one branch, with α = 2"
    return method._replace(signal=Interfered(method.signal, inrs, laws), without_rate=cause)


def _with_attempts(method: Method, attempts: int) -> Method:
    """All of them fail when the best does."""
    if attempts == 1:
        return method
    best = Selection((Candidates(method.signal, attempts, 0.0, 1.0),))
    return method._replace(signal=best, without_rate="with independent_attempts the outage is of tries, not of time")
