"""A planning request's channel as the curve that margins are read from."""

import math
from typing import NamedTuple

from scipy.special import ndtri

from api_schemas import planning
from service.numerics.arrays import NEPERS_PER_DB
from service.numerics.curves.shadowing import averaged
from service.numerics.curves.signals import Signal
from service.numerics.diversity.interference import Interfered
from service.problems import Refusal
from service.queries.channel.methods import Method, selection
from service.queries.channel.output import Output, output_by, required_method
from service.queries.channel.resolve import Channel, channel_of
from service.requests.report import Report


class Link(NamedTuple):
    channel: Channel
    output: Output  # with any interference, and any shadowing of a site's own
    sigma: float  # the common shadowing that is still to be averaged over, in nepers
    zero_margin_level: float  # with any shadow margin taken out

    @property
    def averaged(self) -> Signal:
        """The output with its shadowing averaged, as one table."""
        return averaged(self.output.signal, self.sigma)

    def level_at(self, margin_db: float) -> float:
        return self.zero_margin_level - margin_db * NEPERS_PER_DB

    def margin_db(self, level: float) -> float:
        return (self.zero_margin_level - level) / NEPERS_PER_DB


def link_of(request: planning.Channel, report: Report) -> Link:
    channel = channel_of(request, report)
    first = channel.branches[0]
    if abs(first.power_db) > 1e-9:
        message = (
            f"Branch 1's mean power of {first.power_db:.6g} dB is not used: branch 1 has the received power, "
            "and only the difference between the branches counts."
        )
        field = "scale" if request.branches and request.branches[0].scale else "mean_power_db"
        report.warn("branch_power_ignored", message, f"/branches/0/{field}")
    combiner = channel.combiner(request.combiner, "/combiner")
    if request.shadowing_correlation < 1:
        return _separate_sites(request, channel, combiner, report)
    return _link(request, channel, combiner, report)


def first_branch_of(request: planning.Channel, link: Link) -> Link:
    """The same link without diversity, and without its crossing rate."""
    return _link(request, link.channel._replace(doppler_hz=None), "none", Report())


def _link(request: planning.Channel, channel: Channel, combiner: str, report: Report) -> Link:
    sigma, level = (request.shadowing_sigma_db or 0) * NEPERS_PER_DB, channel.branches[0].log_rms
    if request.location_probability is not None:
        sigma, level = 0.0, level + sigma * float(ndtri(request.location_probability))
    if request.interferers_inr_db:
        method = _under_interference(request.interferers_inr_db, channel, combiner)
    else:
        method = required_method(channel, combiner, "/combiner")
    return Link(channel, output_by(method, channel, report), sigma, level)


def _under_interference(inrs_db: list[float], channel: Channel, combiner: str) -> Method:
    method = required_method(channel._replace(doppler_hz=None), combiner, "/combiner")
    inrs, alone = tuple(sorted(10 ** (inr_db / 10) for inr_db in inrs_db)), channel.reception.branch(0)
    if combiner == "none" and alone.laws[0].alpha == 2:
        return Method(
            Interfered(method.signal, inrs, None if channel.doppler_hz is None else alone), alone.doppler_spread
        )
    cause = "under interference they are known only for one branch, with α = 2"
    return method._replace(signal=Interfered(method.signal, inrs), without_rate=cause)


def _separate_sites(request: planning.Channel, channel: Channel, combiner: str, report: Report) -> Link:
    """Each site's own shadowing is averaged before the selection, and the common part after it."""
    pointer, meaning = "/shadowing_correlation", "A shadowing_correlation below 1 makes the branches separate sites"
    if len(channel.branches) == 1 or combiner != "sc" or not channel.reception.antennas.are_independent:
        detail = f"{meaning}. That needs two or more branches, the separation independent and the combiner sc."
        raise Refusal("conflicting_fields", pointer, detail)
    for field in ("location_probability", "interferers_inr_db"):
        if getattr(request, field) is not None:
            raise Refusal("conflicting_fields", pointer, f"{meaning}, for which {field} is not available.")
    sigma, common = (request.shadowing_sigma_db or 0) * NEPERS_PER_DB, request.shadowing_correlation
    if request.shadowing_sigma_db is None:
        report.warn("ignored_field", "shadowing_correlation is not used without shadowing_sigma_db.", pointer)
    method = selection(channel.reception, channel.doppler_hz is not None, sigma * math.sqrt(1 - common))
    return Link(channel, output_by(method, channel, report), sigma * math.sqrt(common), channel.branches[0].log_rms)
