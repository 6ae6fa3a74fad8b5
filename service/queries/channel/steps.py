"""The fast fading of a planning channel, built in steps that each take a fade curve to another."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from service.numerics.curves.log_normal import LogNormal
from service.numerics.curves.shadowing import averaged
from service.numerics.curves.signals import derived
from service.numerics.diversity.interference import Interfered
from service.numerics.diversity.selection import Candidates, Selection
from service.numerics.diversity.transform.recipe import TransformRecipe
from service.numerics.diversity.wideband.draws import WidebandChannel
from service.numerics.diversity.wideband.information import Code
from service.numerics.diversity.wideband.recipe import PROMISED_ERROR, WidebandRecipe
from service.numerics.fading.band import Band
from service.numerics.fading.reception import Reception
from service.queries.channel.methods import Method, method_for, selection

WHERE_ANTENNAS_STAND = (
    "in so narrow a beam, fades are many times shorter at a mast than at antennas that move. "
    "Set antennas_at to base or terminal"
)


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
    may_be_at_base: bool = False  # so the crossing rate is unknown

    @cached_property
    def method(self) -> Method:
        if self.reception is None:
            return Method(LogNormal(), 0.0)
        if self.may_be_at_base:
            method = replace(self, with_rate=False, may_be_at_base=False).method
            return method._replace(without_rate=method.without_rate or WHERE_ANTENNAS_STAND)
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
            method = _wideband(reception, combiner, self.band, self.code, self.inrs, with_rate)
        method = _with_attempts(method, self.attempts)
        return method._replace(signal=averaged(method.signal, self.site_sigma or 0.0))

    @property
    def is_plain_mrc(self) -> bool:
        """Whether nothing but the antennas shapes the curve."""
        is_flat_and_alone = self.band is None and not self.inrs and self.site_sigma is None
        return self.combiner == "mrc" and is_flat_and_alone and self.attempts == 1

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


def _wideband(
    reception: Reception, combiner: str, band: Band, code: Code | None, inrs: tuple[float, ...], with_rate: bool
) -> Method:
    if combiner == "sc" and not inrs:
        return selection(reception, lambda alone: _wideband(alone, "none", band, code, (), with_rate))
    if code is None and not inrs:
        return Method(TransformRecipe(reception, with_rate, band), reception.doppler_spread)
    known = _wideband(reception, combiner, band, None, (), False).signal
    cause = "they are not known for ofdm, but are for the receiver matched_filter"
    if inrs:
        known = Interfered(known, inrs, reception.laws, band=band)
        cause = "under interference they are known only for flat fading"
    channel = WidebandChannel(reception, band, code is not None, inrs, combiner == "sc")
    return Method(WidebandRecipe(known, channel, code), reception.doppler_spread, cause, PROMISED_ERROR)


def _under_interference(method: Method, inrs: tuple[float, ...], reception: Reception, with_rate: bool) -> Method:
    if not inrs:
        return method
    laws = reception.laws
    if len(laws) == 1 and laws[0].alpha == 2:
        return Method(Interfered(method.signal, inrs, laws, reception if with_rate else None), reception.doppler_spread)
    cause = "under interference they are known only for one branch, with α = 2"
    return method._replace(signal=derived(lambda each: Interfered(each, inrs, laws), method.signal), without_rate=cause)


def _with_attempts(method: Method, attempts: int) -> Method:
    """All of them fail when the best does."""
    if attempts == 1:
        return method
    best = derived(lambda each: Selection((Candidates(each, attempts, 0.0, 1.0),)), method.signal)
    return method._replace(signal=best, without_rate="with independent_attempts the outage is of tries, not of time")
