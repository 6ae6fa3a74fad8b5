"""From a request's motion to a Doppler frequency."""

from api_schemas import channel as schema
from service.numerics.arrays import SPEED_OF_LIGHT_M_S
from service.problems import Refusal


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
