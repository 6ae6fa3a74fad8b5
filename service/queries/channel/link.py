"""A planning request's channel as the curve that margins are read from."""

from typing import NamedTuple

from scipy.special import ndtri

from api_schemas import planning
from service.numerics.arrays import NEPERS_PER_DB
from service.numerics.curves.shadowing import averaged
from service.numerics.curves.signals import Signal
from service.queries.channel.methods import Output, output_of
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
    return _link(request, channel, channel.combiner(request.combiner, "/combiner"), report)


def first_branch_of(request: planning.Channel, link: Link) -> Link:
    """The same link without diversity."""
    return _link(request, link.channel, "none", Report())


def _link(request: planning.Channel, channel: Channel, combiner: str, report: Report) -> Link:
    sigma, level = (request.shadowing_sigma_db or 0) * NEPERS_PER_DB, channel.branches[0].log_rms
    if request.location_probability is not None:
        sigma, level = 0.0, level + sigma * float(ndtri(request.location_probability))
    return Link(channel, output_of(channel, combiner, report), sigma, level)
