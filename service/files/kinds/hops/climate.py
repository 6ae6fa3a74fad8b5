"""A row's place, rain, multipath, second dish and air, as the fields of a request."""

import math
import re
from typing import Any

import numpy as np

from service.files.headings.match import Fit
from service.files.headings.sources import SET_RANK, Texts, distinct
from service.files.sheets.inputs import ABSENT_RANK, RowInputs
from service.numerics.columns import Column, isnan, maximum, where
from service.numerics.propagation import climate_maps, rain
from service.numerics.propagation.rain import ZONE_RATES_MM_H
from service.problems import Refusal
from service.queries.budget import COORDINATES
from service.queries.fixed_link.results import FixedLink

_CLIMATES = {
    "vigants": ("climate_factor",),
    "p530_17": ("dn1",),
    "p530_18": ("geoclimatic_factor", "dn75"),
}
_FURTHER = {"vigants": ("mean_temperature_c",), "p530_17": ("terrain_roughness_m",), "p530_18": ()}
_PLACE = ("latitude_deg", "longitude_deg")
_SECOND_DISH = ("diversity_spacing_m", "diversity_imbalance_db", "diversity_gain_dbi")
_ROUNDED_MM_H = 0.5
_ZONE_WORDS = re.compile(r"ITU(-R)?|ZON[EA]|REGION|[\s-]")


def rain_of(inputs: RowInputs) -> dict[str, Any]:
    """Of a rate and a zone, the row's own is ahead of one that is set, and else the rate."""
    fields = {"polarization": _polarization_of(inputs)}
    rate_rank, zones = inputs.rank("rain_rate_mm_h"), inputs.peek("rain_zone")
    if zones is None:
        return fields | inputs.pick("rain_rate_mm_h")
    rates_mm_h = _zone_rates_mm_h(zones)
    if rate_rank > SET_RANK or rate_rank >= inputs.rank("rain_zone"):
        differs = np.logical_not(abs(inputs["rain_rate_mm_h"] - rates_mm_h) <= _ROUNDED_MM_H)
        inputs.pass_over(["rain_zone"], "it gives the rain rate, which is more exact", where=differs, matters=False)
        return fields | inputs.pick("rain_rate_mm_h")
    text = "'{:.40}' is no rain zone of ITU-R P.837-1, which are {}. For a region of Crane's, give its rate."
    inputs.report.refuse_where(
        isnan(rates_mm_h), "invalid_choice", "/rain_zone", text, inputs["rain_zone"], ", ".join(ZONE_RATES_MM_H)
    )
    if inputs.source("rain_zone").heading.words == {"rain", "region"} and "target_availability" in inputs:
        text = (
            "Region {} was taken for that zone of ITU-R P.837-1, with {:g} mm/h. Crane's region of that letter may "
            "have far more rain. For one of Crane's, give its rate."
        )
        is_cranes_too = rates_mm_h <= ZONE_RATES_MM_H["H"]  # his letters end there
        inputs.report.warn_where(is_cranes_too, "rain_region_assumed", "/rain_zone", text, zones, rates_mm_h)
    inputs.report.assume("the rain rate of its zone in ITU-R P.837-1")
    return fields | {"rain_rate_mm_h": where(isnan(rates_mm_h), 0.0, rates_mm_h)}


def _polarization_of(inputs: RowInputs) -> str:
    """Rain takes most from the horizontal."""
    polarization = inputs.get("polarization")
    inputs.report.assume("horizontal polarization", polarization is None)
    inputs.report.assume(
        "the horizontal of the two polarizations, and no interference between them", polarization == "dual"
    )
    return "horizontal" if polarization in (None, "dual") else str(polarization)


def check_polarization(inputs: RowInputs, link: FixedLink, required_db: Column) -> None:
    """The vertical needs less margin by at most the share of the rain's loss that it saves."""
    request, horizontal = link.request, link.hop.rain
    if "polarization" not in inputs and "target_availability" in inputs and horizontal:
        vertical = rain.rain_of(request.frequency_mhz, rain.TILT_COSINES["vertical"], request.rain_rate_mm_h)
        less_db, more_db = (each.loss_db(request.distance_m, 1e-4) for each in (vertical, horizontal))
        text = "The row has no polarization, so horizontal was taken, which rain weakens most. Give H, V or circular."
        saved_db = required_db * (1 - less_db / maximum(more_db, 1e-300))
        inputs.report.warn_where(more_db > 0, "polarization_assumed", "/polarization", text, better_db=saved_db)


def _zone_rates_mm_h(zones: str | Texts) -> Column:
    """NaN for a text that names no zone."""
    if isinstance(zones, str):
        return float(ZONE_RATES_MM_H.get(_ZONE_WORDS.sub("", zones.upper()), math.nan))
    texts, places = distinct(zones.tolist())
    return np.array(list(map(_zone_rates_mm_h, texts)))[places]


def place_of(inputs: RowInputs) -> dict[str, Any]:
    """The coordinates of the ends that have them. The path's own stand in for those of one end."""
    fields: dict[str, Any] = {}
    for names in (COORDINATES[:2], COORDINATES[2:]):
        if all(inputs.peek(name) is not None for name in names):
            fields |= inputs.pick(*names)
    inputs.skip(*_PLACE)
    if not fields and all(inputs.peek(name) is not None for name in _PLACE):
        fields = {f"tx_{name}": inputs[name] for name in _PLACE}
    # The maps serve only p530_17, and a row that names another method must give its climate.
    lacks_climate = inputs.peek("multipath", "p530_17") != "p530_17" and _method_of(inputs) is None
    return {} if lacks_climate else fields


def multipath_of(inputs: RowInputs, has_place: bool) -> dict[str, Any]:
    method = _method_of(inputs)
    inputs.report.assume(f"multipath by {method}", method is not None and "multipath" not in inputs)
    if method == "vigants":
        inputs.pass_over(["terrain_roughness_m"], "with vigants the roughness belongs in the climate factor")
    inputs.skip("dispersive_fade_margin_db", *(name for each in _CLIMATES for name in _CLIMATES[each] + _FURTHER[each]))
    if not (method := method or ("p530_17" if has_place and climate_maps.folder() else None)):
        return {}
    climate = inputs.pick(*_CLIMATES[method], *_FURTHER[method])
    if method != "vigants":
        latitudes = [each for name in COORDINATES[::2] if (each := inputs.peek(name)) is not None]
        if inputs.rank("latitude_deg") > SET_RANK or not (latitudes or has_place):
            climate |= inputs.pick("latitude_deg")
        elif not has_place:
            climate["latitude_deg"] = sum(latitudes) / len(latitudes)
    elif "temperature_c" in inputs and inputs.source("temperature_c").heading.words.isdisjoint(("air", "ambient")):
        climate.setdefault("mean_temperature_c", inputs["temperature_c"])
    return {"multipath": {"method": method, **climate}, **inputs.pick("dispersive_fade_margin_db")}


def _method_of(inputs: RowInputs) -> str | None:
    """As named, or that whose climate the row gives. The row's own climate is ahead of one that is set."""
    ranks = {method: min(inputs.rank(*names), Fit.PARTIAL) for method, names in _CLIMATES.items()}
    if named := inputs.get("multipath"):
        return str(named) if ranks[named] > ABSENT_RANK else None
    likeliest = [method for method, rank in ranks.items() if rank == max(ranks.values()) and rank > ABSENT_RANK]
    if len(likeliest) > 1:
        detail = f"The row has the climate for {' and for '.join(likeliest)}. Name the method to use."
        raise Refusal("missing_field", "/multipath", detail)
    return next(iter(likeliest), None)


def second_dish_of(inputs: RowInputs) -> dict[str, Any]:
    is_wanted, has_spacing = inputs.get("space_diversity"), np.any(inputs.get("diversity_spacing_m", 0) != 0)
    inputs.skip(*_SECOND_DISH)
    if is_wanted is False or not has_spacing:
        text = "The second dish was left out, since the row does not give the spacing of the two dishes."
        is_meant = is_wanted or (is_wanted is None and "diversity_gain_dbi" in inputs)
        better_db = math.inf if "target_availability" in inputs else 0  # it leaves the margin as it is
        inputs.report.warn_where(
            is_meant, "ignored_field", "/diversity_spacing_m", text, worse_db=0, better_db=better_db
        )
        return {}
    fields = inputs.pick("diversity_spacing_m", "diversity_imbalance_db")
    if "diversity_gain_dbi" in inputs:
        fields.setdefault(
            "diversity_imbalance_db", maximum(inputs.peek("rx_gain_dbi", 0) - inputs["diversity_gain_dbi"], 0.0)
        )
    return fields


def atmosphere_of(inputs: RowInputs) -> dict[str, Any]:
    air = inputs.pick("temperature_c", "dry_pressure_hpa", "water_vapour_g_m3")
    return {"atmosphere": air} if air else {}
