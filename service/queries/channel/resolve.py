"""A request's channel, resolved once. Every query starts from here."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from api_schemas import channel as schema
from api_schemas.base import AnswerWarning
from service.cache.lru import Lru
from service.numerics.fading.laws import AlphaMu, KappaMu
from service.numerics.fading.reception import Reception
from service.problems import Refusal
from service.queries.channel.branches import Branch, branch_of
from service.queries.channel.motion import direct_angle_of, doppler_of, scattering_of
from service.queries.channel.separation import antennas_of
from service.requests.report import Report

_ONE_RAYLEIGH = [schema.RayleighFading(model="rayleigh")]
_recent: Lru[tuple[tuple[Branch, ...], Reception, list[AnswerWarning]]] = Lru(4096)  # a batch has few channels


class Channel(NamedTuple):
    branches: tuple[Branch, ...]  # on the user's own dB reference
    reception: Reception  # the same about branch 1's scale, with their places and the scattering
    doppler_hz: float | None  # the maximum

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

    def check_shared_mu(self, condition: str = "", advice: str = "") -> None:
        first, *others = self.branches
        for other in others:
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


def channel_of(request: schema.Scattered, report: Report) -> Channel:
    """For any request that has `fading`, or `branches` and `separation`."""
    key = _key_of(request)
    if (known := _recent.get(key)) is None:
        own = Report()
        known = *_resolved(request, own), own.warnings
        if key:
            _recent.put(key, known)
    branches, reception, warnings = known
    for warning in warnings:
        report.warn(warning.code, warning.message, warning.pointer)
    return Channel(branches, reception, doppler_of(request))


def _key_of(request: schema.Scattered) -> tuple[Any, ...] | None:
    """All that `_resolved` reads. None where that holds lists."""
    fields = request.__dict__
    separation, scattering = fields.get("separation"), request.scattering
    key: list[Any] = [request.direct_path_angle_deg, "fading" in fields]
    if separation is not None:
        if separation.kind in ("array", "matrix"):
            return None
        key += separation.__dict__.values()
        if separation.kind == "geometry" and (separation.spacing_m is not None or separation.time_lag_s):
            key += request.frequency_mhz, doppler_of(request) if separation.time_lag_s else None
    if scattering is not None:
        if scattering.kind == "rays":
            return None
        key += scattering.__dict__.values()
    for fading in (fields["fading"],) if "fading" in fields else fields["branches"] or ():
        key += fading.__dict__.values()
    return tuple(key)


def _resolved(request: schema.Scattered, report: Report) -> tuple[tuple[Branch, ...], Reception]:
    fields = request.__dict__
    if "fading" in fields:
        branches: tuple[Branch, ...] = (branch_of(fields["fading"], "/fading"),)
    else:
        fadings = fields["branches"] or _ONE_RAYLEIGH
        branches = tuple([branch_of(fading, f"/branches/{index}") for index, fading in enumerate(fadings)])
    scattering = scattering_of(request)
    antennas = antennas_of(fields.get("separation"), branches, request, report)
    laws = tuple([branch.about(branches[0]) for branch in branches])
    direct_angle_deg = direct_angle_of(request) if KappaMu in map(type, laws) else None
    if direct_angle_deg is None and request.direct_path_angle_deg is not None:
        message = "direct_path_angle_deg is not used: only rice and kappa_mu have a direct path."
        report.warn("ignored_field", message, "/direct_path_angle_deg")
    return branches, Reception(laws, antennas, scattering, direct_angle_deg)
