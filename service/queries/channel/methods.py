"""Which method makes the fade curve of a channel's combiner."""

from functools import lru_cache
from typing import NamedTuple

from service.numerics.curves.signals import Signal
from service.numerics.diversity.combiners import COMBINERS, SMALLEST_GAP, Lockstep
from service.numerics.diversity.contour import ContourRecipe
from service.numerics.fading.laws import AlphaMu, KappaMu, KappaMuRecipe
from service.numerics.fading.reception import Reception
from service.numerics.fading.scattering import ISOTROPIC
from service.problems import Refusal
from service.queries.channel.resolve import Channel
from service.requests.report import EXACT, Report


class Output(NamedTuple):
    """What comes out of a combiner."""

    signal: Signal
    doppler_hz: float | None  # the effective one, which turns the curve's rate into Hz; None where there is no rate
    promised_error: float = EXACT


class _Method(NamedTuple):
    signal: Signal
    doppler_spread: float | None  # None where the crossing rate is out of reach


def output_of(channel: Channel, combiner: str, report: Report, pointer: str = "/combiner") -> Output:
    signal, spread = _method_for(channel.reception, combiner, channel.doppler_hz is not None)
    if channel.doppler_hz is None:
        return Output(signal, None)
    if spread is None:
        message = "lcr_hz and afd_s are null: with a geometry under non-isotropic scattering they need μ = 1."
        report.warn("rate_unavailable", message, "/scattering")
        return Output(signal, None)
    if channel.doppler_hz and not spread:
        report.warn("static_channel", "All rays share one Doppler shift, so the envelope never changes.", "/scattering")
    return Output(signal, channel.doppler_hz * spread)


@lru_cache(maxsize=4096)
def _method_for(reception: Reception, combiner: str, with_rate: bool) -> _Method:
    first, spread = reception.laws[0], reception.doppler_spread
    if combiner == "none":
        alone = reception.branch(0)
        if isinstance(first, AlphaMu):
            return _Method(first, alone.doppler_spread)
        if isinstance(first, KappaMu) and not alone.direct_offset:
            return _Method(KappaMuRecipe(first), alone.doppler_spread)
    elif len(reception.laws) == 2:
        second, coupling = reception.laws[1], reception.coupling()
        if isinstance(first, AlphaMu) and isinstance(second, AlphaMu) and first.mu == second.mu:
            has_rate = first.mu == 1 or not reception.antennas.is_geometry or reception.scattering == ISOTROPIC
            if coupling.gap < SMALLEST_GAP:
                return _Method(Lockstep(first, second, COMBINERS[combiner], coupling.gap), spread if has_rate else None)
            coupling = coupling if has_rate else coupling.outage_only()
            recipe = ContourRecipe(first, second, coupling, COMBINERS[combiner], with_rate and has_rate)
            return _Method(recipe, spread if has_rate else None)
    raise Refusal("unsupported_model", "/branches", "This channel is not supported.")
