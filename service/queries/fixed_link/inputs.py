"""From a request to its budget and its hop, refusing what is missing or at odds. Its numbers may be columns."""

from itertools import pairwise

from api_schemas.fixed_link import FixedLinkRequest
from service.numerics.columns import Column
from service.numerics.propagation import multipath, rain
from service.numerics.propagation.gases import gas_db_per_km
from service.numerics.propagation.hop import Hop
from service.numerics.propagation.path_loss import free_space
from service.numerics.propagation.vigants import Vigants
from service.numerics.propagation.whole_path import WholePath
from service.problems import Refusal
from service.queries.budget import Budget
from service.queries.fixed_link.climate import rain_rate_mm_h
from service.queries.fixed_link.ground import Ground
from service.requests.report import Report

_RECEIVER_FIELDS = ("sensitivity_dbm", "bandwidth_hz", "noise_figure_db", "required_snr_db")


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


def hop_of(request: FixedLinkRequest, budget: Budget, ground: Ground) -> Hop:
    air = request.atmosphere.__dict__ if request.atmosphere else {}
    gas_db_per_m = gas_db_per_km(request.frequency_mhz, **air) / 1000
    return Hop(
        WholePath(free_space(request.frequency_mhz, 0.0), gas_db_per_m, ground.level, 0.0, ground.diffraction_db),
        budget.margin_db(0.0),
        _rain_of(request),
        _multipath_of(request),
        request.dispersive_fade_margin_db,
    )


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
    season_db = multipath.season_db(climate.latitude_deg)
    path = multipath.Path(request.frequency_mhz, season_db, climate.tx_altitude_m, climate.rx_altitude_m)
    if climate.method == "p530_17":
        return multipath.P530(path, multipath.Edition17(climate.dn1, climate.terrain_roughness_m), *second_dish)
    edition = multipath.Edition18(climate.geoclimatic_factor, climate.dn75, climate.terrain_altitude_m)
    return multipath.P530(path, edition, *second_dish)
