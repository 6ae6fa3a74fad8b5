"""A planning request's channel as the curve that margins are read from."""

import math
from typing import NamedTuple

from api_schemas import margins
from api_schemas.throughput import ThroughputRequest
from service.numerics.arrays import NEPERS_PER_DB
from service.numerics.columns import Column, ndtri
from service.numerics.curves.shadowing import averaged
from service.numerics.curves.signals import Signal
from service.queries.channel.exclusions import check_exclusions
from service.queries.channel.keys import RecentChannels
from service.queries.channel.methods import method_for
from service.queries.channel.motion import doppler_of
from service.queries.channel.output import Output, output_by, unsupported
from service.queries.channel.resolve import ResolvedChannel, channel_of
from service.queries.channel.scattering import assume_scattering
from service.queries.channel.steps import FastFading
from service.queries.channel.wideband import assume_modulation, band_of, code_of
from service.requests.findings import NO_EFFECT
from service.requests.report import Report


class Link(NamedTuple):
    channel: ResolvedChannel  # its reception counts the transmit antennas
    fading: FastFading
    output: Output  # with any interference and attempts, and any shadowing of a site's own
    sigma_db: Column  # of all shadowing, a building's entry included
    shadow_quantile: Column | None  # Φ⁻¹ of the location probability, if a shadow margin is taken out
    sigma: Column  # the common shadowing that is still to be averaged over, in nepers
    zero_margin_level: Column  # with any shadow margin taken out

    @property
    def averaged(self) -> Signal:
        """The output with its shadowing averaged, as one table."""
        return averaged(self.output.signal, self.sigma)

    @property
    def shadow_margin_db(self) -> Column:
        """What the location probability takes out of every margin."""
        return self.sigma_db * (0.0 if self.shadow_quantile is None else self.shadow_quantile)

    @property
    def noise_rise_db(self) -> float:
        """What the interferers take of a margin on average."""
        return 10 * math.log10(1 + sum(self.fading.inrs))

    def level_at(self, margin_db: Column) -> Column:
        return self.zero_margin_level - margin_db * NEPERS_PER_DB

    def margin_db(self, level: Column) -> Column:
        return (self.zero_margin_level - level) / NEPERS_PER_DB

    def with_columns(
        self, sigma_db: Column | None = None, doppler_hz: Column | None = None, quantile: Column | None = None
    ) -> "Link":
        """With each row's total σ, maximum Doppler shift or shadow quantile. None may be one of `curve_fields`."""
        channel, output = self.channel, self.output
        if doppler_hz is not None:
            if channel.doppler_hz is None:
                raise ValueError("A Doppler column needs a link whose request has motion.")
            channel = channel.moving_at(doppler_hz)
            if output.doppler_hz is not None:
                output = output._replace(doppler_hz=doppler_hz * self.fading.method.doppler_spread)
        if sigma_db is not None and self.fading.site_sigma is not None:
            raise ValueError("The fade curve of separate sites holds their σ.")
        sigma_db = self.sigma_db if sigma_db is None else sigma_db
        return _link(channel, self.fading, output, sigma_db, self.shadow_quantile if quantile is None else quantile)

    def with_fading(self, fading: FastFading) -> "Link":
        """Other fast fading under the same shadowing, and with no crossing rate."""
        output = Output(fading.method.signal, None, fading.method.promised_error)
        return _link(self.channel, fading, output, self.sigma_db, self.shadow_quantile)


def link_of(request: margins.Channel, report: Report, entry_sigma_db: float = 0.0, *, with_rate: bool = True) -> Link:
    """`entry_sigma_db` adds to the shadowing, and is common to all sites. `with_rate` is for answers with an LCR."""
    doppler_hz, known = doppler_of(request), len(report.findings)
    channel, fading = _recent.get(request, report, with_rate and doppler_hz is not None)
    if len(report.findings) > known and request.__dict__.get("target_availability") is None:
        # The channel bears on a verdict only through an availability.
        report.findings[known:] = [each._replace(**NO_EFFECT) for each in report.findings[known:]]
    moving = channel.moving_at(doppler_hz)
    output = output_by(fading.method, moving if fading.with_rate else channel, report)
    quantile = None if request.location_probability is None else ndtri(request.location_probability)
    return _link(moving, fading, output, math.hypot(request.shadowing_sigma_db or 0, entry_sigma_db), quantile)


def assume_shadowing(request: margins.Channel, entry_sigma_db: float, report: Report) -> None:
    if request.shadowing_sigma_db is None:
        report.assume("no shadowing on the path" if entry_sigma_db else "no shadowing")


def assume_fading(request: margins.Channel, report: Report) -> None:
    if not request.fast_fading:
        return
    count = len(request.branches or ())
    report.assume("Rayleigh fading", count == 0)
    report.assume("one antenna", count <= 1 and request.combiner is None)
    assume_scattering(request, report)
    if not isinstance(request, ThroughputRequest):  # whose modes have a code each
        assume_modulation(request.wideband, report)


def _link(
    channel: ResolvedChannel, fading: FastFading, output: Output, sigma_db: Column, quantile: Column | None
) -> Link:
    """The last step: the common shadowing is left to be averaged, or is taken out as a margin."""
    sigma, level = sigma_db * NEPERS_PER_DB, channel.branches[0].log_rms
    if quantile is not None:
        sigma, level = 0.0, level + sigma * quantile
    elif fading.site_sigma:
        sigma = math.sqrt(max(sigma * sigma - fading.site_sigma * fading.site_sigma, 0))
    return Link(channel, fading, output, sigma_db, quantile, sigma, level)


def _resolved(request: margins.Channel, report: Report, with_rate: bool) -> tuple[ResolvedChannel, FastFading]:
    channel = channel_of(request, report).moving_at(None)
    combiner = channel.combiner(request.combiner, "/combiner")
    check_exclusions(request, channel, combiner)
    _warn_of_unused_fields(request, channel, report)
    if not request.fast_fading:
        return channel, FastFading(None)
    if method_for(channel.reception, combiner, False) is None:
        raise unsupported(channel, combiner, "/combiner")
    site_sigma = None
    if request.shadowing_correlation < 1:
        site_sigma = (request.shadowing_sigma_db or 0) * NEPERS_PER_DB * math.sqrt(1 - request.shadowing_correlation)
    fading = FastFading(
        channel.reception,
        combiner,
        with_rate,
        request.tx_antennas,
        band=None if request.wideband is None else band_of(request, request.wideband, report),
        code=None if request.wideband is None else code_of(request, request.wideband, report),
        inrs=tuple(sorted(10 ** (inr_db / 10) for inr_db in request.interferers_inr_db or ())),
        attempts=request.independent_attempts,
        site_sigma=site_sigma,
        may_be_at_base=channel.may_be_at_base,
    )
    return channel._replace(reception=channel.reception.with_transmit_antennas(request.tx_antennas)), fading


def _warn_of_unused_fields(request: margins.Channel, channel: ResolvedChannel, report: Report) -> None:
    first = channel.branches[0]
    if abs(first.power_db) > 1e-9:
        message = (
            f"Branch 1's mean power of {first.power_db:.6g} dB is not used: branch 1 has the received power, "
            "and only the difference between the branches counts."
        )
        field = "scale" if request.branches and request.branches[0].scale else "mean_power_db"
        report.warn("branch_power_ignored", message, f"/branches/0/{field}")
    if request.shadowing_correlation < 1 and request.shadowing_sigma_db is None:
        message = "shadowing_correlation is not used without shadowing_sigma_db."
        report.warn("ignored_field", message, "/shadowing_correlation", better_db=0.0)
    for field in ("scattering", "antennas_at"):
        if not request.fast_fading and getattr(request, field) is not None:
            report.warn("ignored_field", f"{field} is not used without fast fading.", f"/{field}", **NO_EFFECT)


_recent = RecentChannels(_resolved, margins.Channel.model_fields)
