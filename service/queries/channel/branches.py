"""From a request's fading objects to laws."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from api_schemas import channel as schema
from service.numerics.arrays import NEPERS_PER_DB
from service.numerics.fading.laws import AlphaMu, EtaMu, KappaMu, Law, log_rms_over_scale
from service.problems import Refusal


class Branch(NamedTuple):
    law: Law  # on the user's own dB reference
    power_db: float
    log_rms: float  # about the law's scale
    pointer: str

    def levels(self, levels_db: Sequence[float]) -> list[float]:
        """In nepers about the scale."""
        return [(level - self.power_db) * NEPERS_PER_DB + self.log_rms for level in levels_db]

    def about(self, first: "Branch") -> Law:
        """The law about another branch's scale. The rounding lets channels that differ in common power be equal."""
        offset = round(self.power_db - first.power_db, 12) * NEPERS_PER_DB + (first.log_rms - self.log_rms)
        return self.law.at_scale(offset)

    def alpha_mu(self, purpose: str) -> AlphaMu:
        if not isinstance(self.law, AlphaMu):
            detail = f"This law is not available {purpose}: that is for rayleigh, weibull, nakagami and alpha_mu."
            raise Refusal("unsupported_model", f"{self.pointer}/model", detail)
        return self.law


def branch_of(fading: schema.Fading, pointer: str) -> Branch:
    if fading.scale is not None and fading.mean_power_db is not None:
        raise Refusal("conflicting_fields", f"{pointer}/scale", "Give mean_power_db or scale, not both.")
    law = _unit_law(fading)
    log_rms = log_rms_over_scale(law.alpha, law.mu) if law.alpha != 2 else 0.0
    if fading.scale is None:
        power_db = fading.mean_power_db or 0.0
        log_scale = power_db * NEPERS_PER_DB - log_rms
    else:
        log_scale = math.log(fading.scale)
        power_db = (log_scale + log_rms) / NEPERS_PER_DB
    return Branch(law.at_scale(log_scale), power_db, log_rms, pointer)


def _unit_law(fading: schema.Fading) -> Law:
    if fading.model == "rayleigh":
        return AlphaMu(2.0, 1.0)
    if fading.model == "weibull":
        return AlphaMu(float(fading.alpha), 1.0)
    if fading.model == "nakagami":
        return AlphaMu(2.0, float(fading.m))
    if fading.model == "alpha_mu":
        return AlphaMu(float(fading.alpha), float(fading.mu))
    if fading.model == "rice":
        return KappaMu(10 ** (fading.k_factor_db / 10))
    if fading.model == "kappa_mu":
        return KappaMu(10 ** (fading.k_factor_db / 10), mu=float(fading.mu))
    if fading.model == "eta_mu":
        return EtaMu(float(fading.eta), float(fading.mu))
    return EtaMu(fading.q**2, 0.5)
