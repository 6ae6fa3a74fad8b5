"""A request's channel, resolved once. Every query starts from here."""

from collections.abc import Sequence
from typing import NamedTuple

from api_schemas import channel as schema
from api_schemas.envelope import CoherenceRequest
from service.numerics.columns import Column
from service.numerics.fading.laws import AlphaMu, KappaMu
from service.numerics.fading.reception import Reception
from service.problems import Refusal
from service.queries.channel.branches import Branch, branch_of
from service.queries.channel.keys import RecentChannels
from service.queries.channel.motion import doppler_of
from service.queries.channel.scattering import assume_scattering, direct_angle_of, scattering_of
from service.queries.channel.separation import antennas_of
from service.requests.findings import NO_EFFECT
from service.requests.report import Report

_ONE_RAYLEIGH = [schema.RayleighFading(model="rayleigh")]
_NARROW_SPREAD_DEG = 25  # waves reach a mast in such a beam, and seldom a handset


class ResolvedChannel(NamedTuple):
    branches: tuple[Branch, ...]  # on the user's own dB reference
    reception: Reception  # the same about branch 1's scale, with their places and the scattering
    doppler_hz: float | None  # the maximum
    may_be_at_base: bool = False  # the request does not say, and its scattering is like that at a mast

    def moving_at(self, doppler_hz: Column) -> "ResolvedChannel":
        return ResolvedChannel(self.branches, self.reception, doppler_hz, self.may_be_at_base)

    def assume_antennas_move(self, report: Report) -> None:
        """For a statistic that is a rate or a time. A planning channel asks instead."""
        if self.may_be_at_base and self.doppler_hz:
            report.assume("antennas that move through the beam, and not at a base")

    def combiners(self, named: Sequence[schema.CombinerName] | None, pointer: str) -> list[schema.CombinerName]:
        """Those that a list names, or else all that there can be."""
        if named is None:
            return ["none", "sc", "egc", "mrc"] if len(self.branches) > 1 else ["none"]
        return [self.combiner(name, f"{pointer}/{index}") for index, name in enumerate(named)]

    def combiner(self, name: schema.CombinerName | None, pointer: str) -> schema.CombinerName:
        count = len(self.branches)
        if name is None and count > 1:
            raise Refusal("missing_field", pointer, "Two or more branches need a combiner: none, sc, egc or mrc.")
        if name not in (None, "none") and count == 1:
            detail = f"{name} needs two branches or more. With one, only none is valid."
            raise Refusal("conflicting_fields", pointer, detail)
        return name or "none"

    def check_shared_mu(self, condition: str = "", advice: str = "", *, by_polarisation: bool = False) -> None:
        stride = 2 if by_polarisation and self.reception.antennas.cross_polar else 1
        for index, other in enumerate(self.branches):
            first = self.branches[index % stride]
            if other.law.mu != first.law.mu:
                detail = (
                    f"The branches must share μ (m; 1 for Rayleigh, Weibull and Rice){condition}, "
                    f"but have {first.law.mu} and {other.law.mu}. {advice}"
                )
                raise Refusal("mismatched_branches", other.pointer, detail.strip())

    def alpha_mu_laws(self, purpose: str) -> list[AlphaMu]:
        """For the statistics that exist only for α-μ branches of one μ."""
        laws = [branch.alpha_mu(purpose) for branch in self.branches]
        self.check_shared_mu()
        return laws


def channel_of(request: schema.Scattered, report: Report) -> ResolvedChannel:
    """For any request that has `fading`, or `branches` and `separation`."""
    branches, reception, _, may_be_at_base = _recent.get(request, report)
    assume_scattering(request, report)
    return ResolvedChannel(branches, reception, doppler_of(request), may_be_at_base)


def _resolved(request: schema.Scattered, report: Report) -> ResolvedChannel:
    fields = request.__dict__
    if "fading" in fields:
        branches: tuple[Branch, ...] = (branch_of(fields["fading"], "/fading"),)
    else:
        fadings = fields["branches"] or _ONE_RAYLEIGH
        branches = tuple([branch_of(fading, f"/branches/{index}") for index, fading in enumerate(fadings)])
    antennas = antennas_of(fields.get("separation"), branches, request, report)
    scattering = scattering_of(request, antennas)
    laws = tuple([branch.about(branches[0]) for branch in branches])
    direct_angle_deg = direct_angle_of(request, scattering) if KappaMu in map(type, laws) else None
    if direct_angle_deg is None and request.direct_path_angle_deg is not None:
        message = "direct_path_angle_deg is not used: only rice and kappa_mu have a direct path."
        report.warn("ignored_field", message, "/direct_path_angle_deg", **NO_EFFECT)
    at_base = request.antennas_at == "base"
    if at_base and not antennas.is_geometry and not isinstance(request, CoherenceRequest):
        for field in ("scattering", "direct_path_angle_deg"):
            if fields[field] is not None and (field == "scattering" or direct_angle_deg is not None):
                message = f"{field} is not used: at the base it only relates antennas that stand at given places."
                report.warn("ignored_field", message, f"/{field}", **NO_EFFECT)
    may_be_at_base = request.antennas_at is None and scattering.angular_spread_deg < _NARROW_SPREAD_DEG
    if getattr(fields.get("separation"), "time_lag_s", 0):  # only a terminal can have one
        may_be_at_base = False
    reception = Reception(laws, antennas, scattering, direct_angle_deg, at_base)
    return ResolvedChannel(branches, reception, None, may_be_at_base)


_FIELDS = {*schema.BranchPair.model_fields, "fading", "axis_angle_deg"} - {*schema.Moving.model_fields}
_recent = RecentChannels(_resolved, _FIELDS)
