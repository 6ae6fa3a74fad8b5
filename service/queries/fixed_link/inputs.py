"""From a request to its budget and its hop, refusing what is missing or at odds. Its numbers may be columns."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from api_schemas.fixed_link import FixedLinkRequest
from service.numerics.columns import Column, Mask, anywhere
from service.numerics.propagation import multipath, rain
from service.numerics.propagation.gases import gas_db_per_km
from service.numerics.propagation.hop import Hop
from service.numerics.propagation.vigants import Vigants
from service.problems import Refusal
from service.queries.budget import Budget, unbounded_where
from service.requests.report import Report

RAIN_NEEDED_FROM_MHZ = 5000
MULTIPATH_NEEDED_FROM_M = 5000

_RECEIVER_FIELDS = ("sensitivity_dbm", "bandwidth_hz", "noise_figure_db", "required_snr_db")
_WHERE_TO_FIND_RAIN = (
    "Give rain_rate_mm_h, the rate that is exceeded for 0.01 % of the year, from the maps of ITU-R P.837 or your "
    "weather service; or rain_zone, a letter from the map of P.837-1. A rate of 0 leaves rain out."
)
_WHERE_TO_FIND_MULTIPATH = (
    "The method vigants needs only a climate_factor: 4 over water or flat and humid land, 1 on average, and 0.25 in "
    "mountains or dry air. p530_17 needs dn1, from the maps of ITU-R P.453. p530_18 needs geoclimatic_factor and dn75, "
    "from the maps of P.530-18."
)


def radios_of(request: FixedLinkRequest) -> FixedLinkRequest:
    """Without a sensitivity of its own, the link is its first mode."""
    if not request.modes or any(getattr(request, name) is not None for name in _RECEIVER_FIELDS):
        return request
    own = {"sensitivity_dbm": request.modes[0].sensitivity_dbm, "tx_power_dbm": mode_powers_dbm(request)[0]}
    return request.model_copy(update=own)


def mode_powers_dbm(request: FixedLinkRequest) -> list[Column]:
    return [request.tx_power_dbm if mode.tx_power_dbm is None else mode.tx_power_dbm for mode in request.modes or ()]


def mode_system_gains_db(request: FixedLinkRequest, report: Report) -> list[Column]:
    """Each mode's transmit power over its sensitivity."""
    modes = request.modes or []
    gains_db = [power - mode.sensitivity_dbm for power, mode in zip(mode_powers_dbm(request), modes, strict=True)]
    for index, ((slower, before_db), (mode, gain_db)) in enumerate(pairwise(zip(modes, gains_db, strict=True)), 1):
        text = "Modes go from the slowest to the fastest, but {:g} Mbit/s comes after {:g} Mbit/s."
        rates = mode.rate_mbps, slower.rate_mbps
        report.refuse_where(rates[0] <= rates[1], "invalid_value", f"/modes/{index}/rate_mbps", text, *rates)
        text = "Margins must fall as rates rise, but the mode of {:g} Mbit/s has {:.3g} dB more than the one before."
        pointer, rise_db = f"/modes/{index}/sensitivity_dbm", gain_db - before_db
        report.refuse_where(rise_db >= 0, "invalid_value", pointer, text, mode.rate_mbps, rise_db)
    return gains_db


class MissingClimate(NamedTuple):
    """The rows that need a climate which the request lacks."""

    rain: Mask
    multipath: Mask


def missing_climate(request: FixedLinkRequest, is_refused: bool, report: Report) -> MissingClimate:
    has_second_dish = request.diversity_spacing_m is not None
    missing = MissingClimate(
        rain=rain_rate_mm_h(request) is None and request.frequency_mhz >= RAIN_NEEDED_FROM_MHZ,
        multipath=request.multipath is None and (has_second_dish or request.distance_m >= MULTIPATH_NEEDED_FROM_M),
    )
    of_multipath = f"From {MULTIPATH_NEEDED_FROM_M // 1000} km the multipath climate is required."
    if has_second_dish:
        of_multipath = "A second dish helps only against multipath, so its climate is required."
    of_rain = f"From {RAIN_NEEDED_FROM_MHZ // 1000} GHz the rain climate is required."
    for rows, pointer, text in (
        (missing.rain, "/rain_rate_mm_h", f"{of_rain} {_WHERE_TO_FIND_RAIN}"),
        (missing.multipath, "/multipath", f"{of_multipath} {_WHERE_TO_FIND_MULTIPATH}"),
    ):
        if is_refused:
            report.refuse_where(rows, "missing_field", pointer, text)
        elif anywhere(rows):
            bound_db = unbounded_where(request.target_availability is not None)
            report.warn_where(
                rows, "missing_climate", pointer, f"The availability is not known. {text}", worse_db=bound_db
            )
    return missing


def assume_climate(request: FixedLinkRequest, missing: MissingClimate, report: Report) -> None:
    rate_mm_h, climate = rain_rate_mm_h(request), request.multipath
    report.assume("the rain rate of its zone in ITU-R P.837-1", request.rain_zone is not None)
    report.assume("no rain", np.logical_not(missing.rain) if rate_mm_h is None else rate_mm_h == 0)
    if climate is None:
        report.assume("no multipath fading", np.logical_not(missing.multipath))
    else:
        if climate.method == "vigants":
            report.assume("a mean temperature of 10 °C", "mean_temperature_c" not in climate.model_fields_set)
        report.assume("no selective fading", request.dispersive_fade_margin_db is None)
    report.assume("no second dish", request.diversity_spacing_m is None)
    report.assume("the standard atmosphere", not (request.atmosphere and request.atmosphere.model_fields_set))


def hop_of(request: FixedLinkRequest, budget: Budget) -> Hop:
    air = request.atmosphere.__dict__ if request.atmosphere else {}
    return Hop(
        request.frequency_mhz,
        gas_db_per_km(request.frequency_mhz, **air),
        budget.margin_db(0.0),
        _rain_of(request),
        _multipath_of(request),
        request.dispersive_fade_margin_db,
    )


def rain_rate_mm_h(request: FixedLinkRequest) -> Column:
    """None where the request gives no rain."""
    return request.rain_rate_mm_h if request.rain_zone is None else rain.ZONE_RATES_MM_H[request.rain_zone]


def _rain_of(request: FixedLinkRequest) -> rain.Rain | None:
    if request.rain_zone is not None and request.rain_rate_mm_h is not None:
        raise Refusal("conflicting_fields", "/rain_zone", "Give rain_rate_mm_h or rain_zone, not both.")
    if (rate_mm_h := rain_rate_mm_h(request)) is None:
        return None
    return rain.rain_of(request.frequency_mhz, rain.TILT_COSINES[request.polarization], rate_mm_h)


def _multipath_of(request: FixedLinkRequest) -> multipath.P530 | Vigants | None:
    climate, second_dish = request.multipath, (request.diversity_spacing_m, request.diversity_imbalance_db)
    if climate is None:
        return None
    if climate.method == "vigants":
        return Vigants(request.frequency_mhz, climate.climate_factor, climate.mean_temperature_c, *second_dish)
    path = multipath.Path(request.frequency_mhz, climate.latitude_deg, climate.tx_altitude_m, climate.rx_altitude_m)
    if climate.method == "p530_17":
        return multipath.P530(path, multipath.Edition17(climate.dn1, climate.terrain_roughness_m), *second_dish)
    edition = multipath.Edition18(climate.geoclimatic_factor, climate.dn75, climate.terrain_altitude_m)
    return multipath.P530(path, edition, *second_dish)
