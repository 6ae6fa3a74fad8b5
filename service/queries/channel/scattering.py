"""From a request's scattering, or its default, to the directions of the waves."""

import math
from functools import lru_cache

import numpy as np

from api_schemas import channel as schema
from service.numerics.fading.reception import Antennas
from service.numerics.fading.scattering import ISOTROPIC, Rays, Scattering, VonMises
from service.problems import Refusal
from service.requests.report import Report

_SPREAD_AT_BASE_DEG = 10
_von_mises = lru_cache(maxsize=1024)(VonMises)  # so that their cached properties last
_rays = lru_cache(maxsize=64)(Rays)


def scattering_of(request: schema.Scattered, antennas: Antennas) -> Scattering:
    given = request.scattering
    if given is None and request.antennas_at == "base" and _has_spaced_antennas(request):
        axis_deg = request.__dict__.get("axis_angle_deg")  # coherence has an axis, and no antennas
        broadside_deg = (_axis_deg(antennas) if axis_deg is None else axis_deg) - 90.0
        return _von_mises(math.radians(_SPREAD_AT_BASE_DEG) ** -2, broadside_deg)
    if given is None or given.kind == "isotropic" or (given.kind == "von_mises" and given.kappa == 0):
        return ISOTROPIC
    if given.kind == "von_mises":
        return _von_mises(given.kappa, given.mean_angle_deg)
    if len(given.angles_deg) != len(given.powers_db):
        detail = f"Give one power for each angle: there are {len(given.angles_deg)} angles."
        raise Refusal("length_mismatch", "/scattering/powers_db", detail)
    return _rays(tuple(given.angles_deg), tuple(given.powers_db))


def direct_angle_of(request: schema.Scattered, scattering: Scattering) -> float:
    if request.direct_path_angle_deg is not None:
        return float(request.direct_path_angle_deg)
    beam = request.scattering or scattering
    if isinstance(beam, schema.VonMisesScattering | VonMises) and beam is not ISOTROPIC:
        return float(beam.mean_angle_deg)
    return 90.0


def assume_scattering(request: schema.Scattered, report: Report) -> None:
    if request.scattering is None and _has_spaced_antennas(request):
        at_base = f"an angle spread of {_SPREAD_AT_BASE_DEG}° from broadside"
        report.assume(at_base if request.antennas_at == "base" else "isotropic scattering")


def _has_spaced_antennas(request: schema.Scattered) -> bool:
    """Whether the scattering sets a correlation. A time lag spaces one moving antenna from itself."""
    fields = request.__dict__
    if (separation := fields.get("separation")) is None:
        return "axis_angle_deg" in fields
    if separation.kind == "geometry":
        is_spaced = separation.spacing_wavelengths or separation.spacing_m or separation.time_lag_s
    else:
        is_spaced = separation.kind == "array"
    return bool(is_spaced) and len(fields["branches"] or ()) > (2 if separation.cross_polar else 1)


def _axis_deg(antennas: Antennas) -> float:
    """The direction in which the antennas spread the most. The rounding lets like rows share a table."""
    (xx, xy), (_, yy) = np.cov(antennas.x, antennas.y)
    if math.hypot(2 * xy, xx - yy) <= 1e-9 * (xx + yy):  # a ring or a square has none
        return 90.0
    return round(math.degrees(math.atan2(2 * xy, xx - yy)) / 2, 9) % 180
