"""What comes out of a channel's combiner, or why that cannot be had."""

from typing import NamedTuple

from service.numerics.columns import Column
from service.numerics.curves.signals import Signal
from service.numerics.diversity.sampled.recipe import MOST_BRANCHES
from service.numerics.fading.laws import EtaMu
from service.problems import Refusal
from service.queries.channel.methods import Method, method_for
from service.queries.channel.resolve import ResolvedChannel
from service.requests.report import Report


class Output(NamedTuple):
    signal: Signal
    doppler_hz: Column | None  # the effective one, which turns the curve's rate into Hz; None where there is no rate
    promised_error: float


def output_of(channel: ResolvedChannel, combiner: str, report: Report, pointer: str = "/combiner") -> Output:
    method = method_for(channel.reception, combiner, channel.doppler_hz is not None)
    if method is None:
        raise unsupported(channel, combiner, pointer)
    channel.assume_antennas_move(report)
    return output_by(method, channel, report)


def output_by(method: Method, channel: ResolvedChannel, report: Report) -> Output:
    doppler_hz = None
    if channel.doppler_hz is not None and method.without_rate:
        report.warn("rate_unavailable", f"lcr_hz and afd_s are null: {method.without_rate}.")
    elif channel.doppler_hz is not None:
        doppler_hz = channel.doppler_hz * method.doppler_spread
        if channel.doppler_hz and not doppler_hz:
            message = "All waves share one Doppler shift, so the envelope never changes."
            report.warn("static_channel", message, "/scattering")
    return Output(method.signal, doppler_hz, method.promised_error)


def unsupported(channel: ResolvedChannel, combiner: str, pointer: str) -> Refusal:
    reception, laws = channel.reception, channel.reception.laws
    able = ", ".join(name for name in ("none", "sc", "egc", "mrc") if method_for(reception, name, False))
    advice = f"The combiners that work on this channel: {able}."
    if not reception.antennas.are_independent:
        channel.check_shared_mu(" unless they are independent", advice, by_polarisation=combiner != "egc")
    if any(isinstance(law, EtaMu) for law in laws):
        cause = "eta_mu and hoyt take sc on independent branches, and mrc with α = 2 (if correlated, on all or none)"
    elif len(laws) > MOST_BRANCHES:
        cause = f"there it takes at most {MOST_BRANCHES} branches"
    else:
        cause = f"on correlated branches it needs a whole μ (m), not {laws[0].mu:g}"
    return Refusal("unsupported_model", pointer, f"{combiner} is not available on this channel: {cause}. {advice}")
