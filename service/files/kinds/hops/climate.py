"""A row's rain, multipath, second dish and air, as the fields of a request."""

import math
import re
from typing import Any

import numpy as np

from service.files.sheets.given import Given, one
from service.files.sheets.sources import Rank, Texts, distinct
from service.numerics.columns import Column
from service.numerics.propagation.rain import ZONE_RATES_MM_H
from service.problems import Refusal

_CLIMATES = {
    "vigants": ("climate_factor",),
    "p530_17": ("dn1",),
    "p530_18": ("geoclimatic_factor", "dn75"),
}
_FURTHER = {"vigants": ("mean_temperature_c",), "p530_17": ("terrain_roughness_m",), "p530_18": ("terrain_altitude_m",)}
_SITES = ("latitude_deg", "tx_altitude_m", "rx_altitude_m", "tx_ground_m", "rx_ground_m")
_AIR = ("temperature_c", "dry_pressure_hpa", "water_vapour_g_m3")
_OF_THE_AIR = ("air", "ambient")
_ROUNDED_MM_H = 0.5
_ZONE_WORDS = re.compile(r"ITU(-R)?|ZON[EA]|REGION|[\s-]")


def rain_of(given: Given) -> dict[str, Any]:
    """Of a rate and a zone, the row's own is ahead of one that is set, and else the rate."""
    rate_rank, zone_rank = given.rank("rain_rate_mm_h"), given.rank("rain_zone")
    if zone_rank > rate_rank and rate_rank <= Rank.SET:
        zones = given.peek_or_fail("rain_zone")
        rates_mm_h = _zone_rates_mm_h(zones)
        if one(np.isnan(rates_mm_h)):
            text = "'{:.40}' is no rain zone of ITU-R P.837-1, which are {}. For a region of Crane's, give its rate."
            given.report.refuse_where(True, "invalid_choice", "/rain_zone", text, zones, ", ".join(ZONE_RATES_MM_H))
            return {}
        if given.sources["rain_zone"][0].words == {"rain", "region"}:
            text = (
                "Region {} was taken for that zone of ITU-R P.837-1, with {:g} mm/h. Crane's region of that letter may "
                "have far more rain. For one of Crane's give its rate; for the ITU's, accept rain_region_assumed."
            )
            is_cranes_too = rates_mm_h <= ZONE_RATES_MM_H["H"]  # his letters end there
            given.doubts.warn_where(is_cranes_too, "rain_region_assumed", None, text, zones, rates_mm_h)
        given.replace("rain_zone", "rain_rate_mm_h", rates_mm_h)
        given.assume("the rain rate of its zone in ITU-R P.837-1")
    zones, rate_mm_h = given.peek("rain_zone"), given.peek("rain_rate_mm_h")
    if zones is not None and rate_mm_h is not None:
        differs = np.logical_not(abs(rate_mm_h - _zone_rates_mm_h(zones)) <= _ROUNDED_MM_H)
        given.drop(["rain_zone"], "it gives the rain rate, which is more exact", is_doubt=False, is_told=differs)
    given.assume("no rain", rate_mm_h is None or rate_mm_h == 0)
    return given.fields("rain_rate_mm_h")


def _zone_rates_mm_h(zones: str | Texts) -> Column:
    """NaN for a text that names no zone."""
    if isinstance(zones, str):
        return ZONE_RATES_MM_H.get(_ZONE_WORDS.sub("", zones.upper()), math.nan)
    texts, places = distinct(zones.tolist())
    return np.array(list(map(_zone_rates_mm_h, texts)))[places]


def multipath_of(given: Given) -> dict[str, Any]:
    """Call it while the coordinates, the heights and the air's temperature have not been taken."""
    method = _method_of(given)
    fields: dict[str, Any] = {}
    if method is None:
        given.assume("no multipath fading")
        given.forget("dispersive_fade_margin_db")
    else:
        climate = given.fields(*_CLIMATES[method], *_FURTHER[method])
        more = _fading_season(given, climate) if method == "vigants" else _sites(given)
        fields = {"multipath": {"method": method, **climate, **more}, **given.fields("dispersive_fade_margin_db")}
        given.assume("no selective fading", "dispersive_fade_margin_db" not in fields)
    if method == "vigants":
        given.drop(["terrain_roughness_m"], "with vigants the roughness belongs in the climate factor")
    for other, names in _CLIMATES.items():
        given.forget(*names, *_FURTHER[other])
    given.forget(*_SITES)
    return fields


def _method_of(given: Given) -> str | None:
    """As named, or that whose climate the row gives. The row's own climate is ahead of one that is set."""
    if "multipath" in given:
        return str(given.value("multipath"))
    ranks = {method: min(given.rank(*names), Rank.WEAK) for method, names in _CLIMATES.items()}
    likeliest = [method for method, rank in ranks.items() if rank == max(ranks.values()) and rank >= Rank.SET]
    if len(likeliest) > 1:
        detail = f"The row has the climate for {' and for '.join(likeliest)}. Name the method to use."
        raise Refusal("missing_field", "/multipath", detail)
    for method in likeliest:
        given.assume(f"multipath by {method}")
    return next(iter(likeliest), None)


def _fading_season(given: Given, climate: dict[str, Any]) -> dict[str, Any]:
    if "mean_temperature_c" in climate:
        return {}
    if given.peek("temperature_c") is not None and given.sources["temperature_c"][0].words.isdisjoint(_OF_THE_AIR):
        return given.fields(mean_temperature_c=given.peek("temperature_c"))
    given.assume("a mean temperature of 10 °C")
    return {}


def _sites(given: Given) -> dict[str, Any]:
    """P.530's latitude and altitudes, from whatever the row says of its two ends."""
    found = {}
    latitudes = [each for end in ("tx", "rx") if (each := given.peek(f"{end}_latitude_deg")) is not None]
    if latitudes and given.rank("latitude_deg") <= Rank.SET:
        found["latitude_deg"] = sum(latitudes) / len(latitudes)
    for end in ("tx", "rx"):
        if given.rank(f"{end}_ground_m") >= Rank.SET >= given.rank(f"{end}_altitude_m"):
            height_m = given.peek_or_fail(f"{end}_height_m") if f"{end}_height_m" in given else None
            given.assume(f"'{given.label(f'{end}_ground_m')}' is the antenna's altitude", height_m is None)
            found[f"{end}_altitude_m"] = given.column(f"{end}_ground_m") + (0 if height_m is None else height_m)
    return given.fields(*_SITES[:3], **found)


def second_dish_of(given: Given) -> dict[str, Any]:
    is_wanted = given.value("space_diversity") if "space_diversity" in given else None
    has_spacing = "diversity_spacing_m" in given and not one(given.peek_or_fail("diversity_spacing_m") == 0)
    if is_wanted and not has_spacing:
        raise Refusal("missing_field", "/diversity_spacing_m", "Space diversity needs the spacing of the two dishes.")
    if has_spacing and is_wanted is not False:
        return given.fields("diversity_spacing_m", "diversity_imbalance_db")
    given.forget("diversity_spacing_m", "diversity_imbalance_db")
    given.assume("no second dish")
    return {}


def atmosphere_of(given: Given) -> dict[str, Any]:
    air = given.fields(*_AIR)
    given.assume("the standard atmosphere", not air)
    return {"atmosphere": air}
