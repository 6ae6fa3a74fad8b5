"""From a request's motion and scattering to a Doppler frequency and the directions of the waves."""

from functools import lru_cache

from api_schemas import channel as schema
from service.numerics.arrays import SPEED_OF_LIGHT_M_S
from service.numerics.fading.scattering import ISOTROPIC, Rays, Scattering, VonMises
from service.problems import Refusal

_von_mises = lru_cache(maxsize=1024)(VonMises)  # so that their cached properties last
_rays = lru_cache(maxsize=64)(Rays)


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


def scattering_of(request: schema.Scattered) -> Scattering:
    given = request.scattering
    if given is None or given.kind == "isotropic" or (given.kind == "von_mises" and given.kappa == 0):
        return ISOTROPIC
    if given.kind == "von_mises":
        return _von_mises(given.kappa, given.mean_angle_deg)
    if len(given.angles_deg) != len(given.powers_db):
        detail = f"Give one power for each angle: there are {len(given.angles_deg)} angles."
        raise Refusal("length_mismatch", "/scattering/powers_db", detail)
    return _rays(tuple(given.angles_deg), tuple(given.powers_db))


def direct_angle_of(request: schema.Scattered) -> float:
    if request.direct_path_angle_deg is not None:
        return float(request.direct_path_angle_deg)
    given = request.scattering
    return float(given.mean_angle_deg) if given and given.kind == "von_mises" else 90.0
