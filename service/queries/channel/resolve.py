"""From the shared request objects to the numerics' laws, couplings and Doppler frequencies."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from scipy.special import cosdg, sindg

from api_schemas import channel as schema
from service.numerics.arrays import NEPERS_PER_DB, SPEED_OF_LIGHT_M_S
from service.numerics.fading.correlation import correlation_coefficient, power_correlation_for
from service.numerics.fading.coupling import Coupling, couple
from service.numerics.fading.laws import AlphaMu, Law, Rice, log_rms_over_scale
from service.numerics.fading.scattering import ISOTROPIC, Rays, Scattering, VonMises
from service.problems import Refusal
from service.requests.report import Report


class Branch(NamedTuple):
    law: Law  # on the user's own dB reference
    power_db: float
    log_rms: float  # about the law's scale

    def levels(self, levels_db: Sequence[float]) -> list[float]:
        """In nepers about the scale."""
        return [(level - self.power_db) * NEPERS_PER_DB + self.log_rms for level in levels_db]


def branch_of(fading: schema.Fading, pointer: str) -> Branch:
    if fading.scale is not None and fading.mean_power_db is not None:
        raise Refusal("conflicting_fields", f"{pointer}/scale", "Give mean_power_db or scale, not both.")
    alpha, mu = _shape(fading)
    log_rms = log_rms_over_scale(alpha, mu) if alpha != 2 else 0.0
    if fading.scale is None:
        power_db = fading.mean_power_db or 0.0
        log_scale = power_db * NEPERS_PER_DB - log_rms
    else:
        log_scale = math.log(fading.scale)
        power_db = (log_scale + log_rms) / NEPERS_PER_DB
    if fading.model == "rice":
        return Branch(Rice(10 ** (fading.k_factor_db / 10), log_scale), power_db, log_rms)
    return Branch(AlphaMu(alpha, mu, log_scale), power_db, log_rms)


def _shape(fading: schema.Fading) -> tuple[float, float]:
    if fading.model == "weibull":
        return fading.alpha, 1.0
    if fading.model == "nakagami":
        return 2.0, fading.m
    if fading.model == "alpha_mu":
        return fading.alpha, fading.mu
    return 2.0, 1.0


def alpha_mu_of(branch: Branch, pointer: str, purpose: str) -> AlphaMu:
    if isinstance(branch.law, Rice):
        detail = f"Rice fading is not available {purpose}. Use rayleigh, weibull, nakagami or alpha_mu."
        raise Refusal("unsupported_model", f"{pointer}/model", detail)
    return branch.law


def doppler_of(request: schema.Moving) -> float | None:
    if request.speed_kmh is None:
        return request.doppler_hz
    if request.doppler_hz is not None:
        raise Refusal("conflicting_fields", "/speed_kmh", "Give doppler_hz or speed_kmh, not both.")
    if request.frequency_mhz is None:
        raise Refusal("missing_field", "/frequency_mhz", "speed_kmh needs frequency_mhz to give a Doppler shift.")
    return request.speed_kmh / 3.6 / wavelength_m(request.frequency_mhz)


def required_doppler_of(request: schema.Moving, purpose: str, *, may_rest: bool = False) -> float:
    doppler_hz = doppler_of(request)
    if doppler_hz is None:
        detail = f"{purpose} needs motion: give doppler_hz, or speed_kmh with frequency_mhz."
        raise Refusal("missing_field", "/doppler_hz", detail)
    if not (doppler_hz or may_rest):
        pointer = "/doppler_hz" if request.speed_kmh is None else "/speed_kmh"
        raise Refusal("out_of_range", pointer, f"{purpose} needs motion: this must be above 0.")
    return doppler_hz


def wavelength_m(frequency_mhz: float) -> float:
    return SPEED_OF_LIGHT_M_S / (frequency_mhz * 1e6)


_von_mises = lru_cache(maxsize=1024)(VonMises)  # so that their cached properties last
_rays = lru_cache(maxsize=64)(Rays)
_couple = lru_cache(maxsize=256)(couple)


def scattering_of(request: schema.Scattered, branch: Branch) -> Scattering:
    given = request.scattering
    if given is None or given.kind == "isotropic" or (given.kind == "von_mises" and given.kappa == 0):
        return ISOTROPIC
    if isinstance(branch.law, Rice):
        raise Refusal("unsupported_model", "/scattering", "Rice fading needs isotropic scattering; leave this out.")
    if given.kind == "von_mises":
        return _von_mises(given.kappa, given.mean_angle_deg)
    if len(given.angles_deg) != len(given.powers_db):
        detail = f"Give one power for each angle: there are {len(given.angles_deg)} angles."
        raise Refusal("length_mismatch", "/scattering/powers_db", detail)
    return _rays(tuple(given.angles_deg), tuple(given.powers_db))


def check_single_branch(
    combiner: schema.CombinerName | None, pointer: str, has_separation: bool, report: Report
) -> None:
    if combiner not in (None, "none"):
        raise Refusal("conflicting_fields", pointer, f"{combiner} needs two branches. With one, only none is valid.")
    if has_separation:
        report.warn("ignored_field", "separation is not used with one branch.", "/separation")


class Geometry(NamedTuple):
    dx: float  # wavelengths along the motion
    dy: float
    delay_phase: float  # 2π·Δf·σ


def geometry_of(separation: schema.GeometrySeparation, request: schema.Moving) -> Geometry:
    spacing = separation.spacing_wavelengths or 0.0
    if separation.spacing_m is not None:
        if separation.spacing_wavelengths is not None:
            detail = "Give spacing_wavelengths or spacing_m, not both."
            raise Refusal("conflicting_fields", "/separation/spacing_m", detail)
        if request.frequency_mhz is None:
            raise Refusal("missing_field", "/frequency_mhz", "spacing_m needs frequency_mhz to give wavelengths.")
        spacing = separation.spacing_m / wavelength_m(request.frequency_mhz)
    travel = 0.0
    if separation.time_lag_s:
        travel = required_doppler_of(request, "time_lag_s", may_rest=True) * separation.time_lag_s
    for field, length in (("spacing_m", spacing), ("time_lag_s", travel)):
        if abs(length) > schema.MOST_WAVELENGTHS:
            detail = f"This is over {schema.MOST_WAVELENGTHS:g} wavelengths. Use less, or the kind independent."
            raise Refusal("out_of_range", f"/separation/{field}", detail)
    if separation.frequency_offset_hz and separation.delay_spread_s is None:
        raise Refusal("missing_field", "/separation/delay_spread_s", "frequency_offset_hz needs delay_spread_s.")
    if travel:
        travel = float(f"{travel:.14g}")  # equal products of Doppler and lag then share a table
    return Geometry(
        spacing * float(cosdg(separation.axis_angle_deg)) - travel,
        spacing * float(sindg(separation.axis_angle_deg)),
        2 * math.pi * separation.frequency_offset_hz * (separation.delay_spread_s or 0),
    )


class Pair(NamedTuple):
    branches: tuple[Branch, Branch]
    laws: tuple[AlphaMu, AlphaMu]
    relative_laws: tuple[AlphaMu, AlphaMu]  # about branch 1's scale
    scattering: Scattering
    coupling: Coupling
    geometry: Geometry | None


def _relative_laws(first: Branch, second: Branch, laws: tuple[AlphaMu, AlphaMu]) -> tuple[AlphaMu, AlphaMu]:
    """The rounding lets pairs that differ in their common power be equal."""
    offset = round(second.power_db - first.power_db, 12) * NEPERS_PER_DB + (first.log_rms - second.log_rms)
    return AlphaMu(laws[0].alpha, laws[0].mu), AlphaMu(laws[1].alpha, laws[1].mu, offset)


def pair_of(request: schema.Scattered, fadings: Sequence[schema.Fading], separation: schema.Separation | None) -> Pair:
    branches = branch_of(fadings[0], "/branches/0"), branch_of(fadings[1], "/branches/1")
    first = alpha_mu_of(branches[0], "/branches/0", "on two branches")
    second = alpha_mu_of(branches[1], "/branches/1", "on two branches")
    if first.mu != second.mu:
        detail = f"The branches must share μ (m; 1 for Weibull and Rayleigh), but have {first.mu} and {second.mu}."
        raise Refusal("mismatched_branches", "/branches/1", detail)
    if separation is None:
        detail = "Two branches need a separation: independent, power_correlation, envelope_correlation or geometry."
        raise Refusal("missing_field", "/separation", detail)
    doppler_of(request)  # motion is checked even where it is not used
    scattering, geometry = scattering_of(request, branches[0]), None
    if separation.kind == "geometry":
        geometry = geometry_of(separation, request)
        coupling = _couple(scattering, *geometry)
    elif separation.kind == "envelope_correlation":
        coupling = Coupling.of_power_correlation(_delta_for(separation.coefficient, first, second))
    else:
        coupling = Coupling.of_power_correlation(0.0 if separation.kind == "independent" else separation.coefficient)
    return Pair(branches, (first, second), _relative_laws(*branches, (first, second)), scattering, coupling, geometry)


def _delta_for(coefficient: float, first: AlphaMu, second: AlphaMu) -> float:
    delta = power_correlation_for(coefficient, first.mu, first.alpha, second.alpha)
    if delta == 1:
        largest = correlation_coefficient(first.mu, 1 / first.alpha, 1 / second.alpha, 1)
        if coefficient > largest * (1 + 1e-12):
            detail = f"The envelopes of these branches can have a correlation of at most {largest:.12g}."
            raise Refusal("out_of_range", "/separation/coefficient", detail)
    return delta
