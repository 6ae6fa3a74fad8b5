"""A hop's climate: as given, from the ITU's maps, or missing. The numbers may be columns."""

from typing import Any, NamedTuple

import numpy as np

from api_schemas.fixed_link import FixedLinkRequest, P530Edition17Multipath, P530Path
from service.numerics.columns import Column, Mask, anywhere
from service.numerics.propagation import climate_maps, rain
from service.problems import Refusal
from service.queries.budget import unbounded_where
from service.queries.fixed_link.ends import known_ends, middle_of
from service.queries.fixed_link.ground import Ground
from service.requests.report import Report

RAIN_NEEDED_FROM_MHZ = 5000
MULTIPATH_NEEDED_FROM_M = 5000

_WHERE_TO_FIND_RAIN = (
    "Give rain_rate_mm_h, the rate that is exceeded for 0.01 % of the year, from the maps of ITU-R P.837 or your "
    "weather service; or rain_zone, a letter from the map of P.837-1. A rate of 0 leaves rain out."
)
_WHERE_TO_FIND_MULTIPATH = (
    "The method vigants needs only a climate_factor: 4 over water or flat and humid land, 1 on average, and 0.25 in "
    "mountains or dry air. p530_17 needs dn1, from the maps of ITU-R P.453. p530_18 needs geoclimatic_factor and dn75, "
    "from the maps of P.530-18."
)


def _how_to_use_maps() -> str:
    if climate_maps.folder():
        return "With the ends' coordinates, the ITU's maps give it."
    return "With the ends' coordinates, the ITU's maps give it after: pip install 'fadestat[climate]'."


def rain_rate_mm_h(request: FixedLinkRequest) -> Column:
    """None where the request gives no rain."""
    return request.rain_rate_mm_h if request.rain_zone is None else rain.ZONE_RATES_MM_H[request.rain_zone]


def with_climate(request: FixedLinkRequest, ground: Ground, report: Report) -> FixedLinkRequest:
    """What it leaves out is taken from the maps at mid-path, and from its ground."""
    ends, climate, fields = known_ends(request), request.multipath, dict[str, Any]()
    has_maps = bool(ends and climate_maps.folder())

    def mapped(climate_map: climate_maps.ClimateMap, words: str) -> Column:
        report.assume_values(words, value := climate_map.at(*middle_of(ends)))
        return value

    if has_maps and rain_rate_mm_h(request) is None:
        fields["rain_rate_mm_h"] = mapped(climate_maps.RAIN_RATE_MM_H, "{:.2f} mm/h of rain, from ITU-R P.837-7's map")
    if has_maps and climate is None:
        climate = P530Edition17Multipath(method="p530_17")
    if isinstance(climate, P530Path):
        found = climate.__dict__ | _altitudes(ground, bool(ends), report)
        if found["latitude_deg"] is None and ends:
            found["latitude_deg"] = middle_of(ends)[0]
        if has_maps and found.get("dn1", 0) is None:
            found["dn1"] = mapped(climate_maps.DN1, "multipath by p530_17, with a dn1 of {:.1f} from ITU-R P.453's map")
            if found["terrain_roughness_m"] is None:
                words = "a terrain roughness of {:.1f} m, from ITU-R P.530's map"
                found["terrain_roughness_m"] = mapped(climate_maps.ROUGHNESS_M, words)
        for name, field in type(climate).model_fields.items():
            if found[name] is None and name != "terrain_roughness_m":
                advice = _how_to_use_maps() if name == "dn1" else ""
                detail = f"{name} is required. {field.description} {advice}".strip()
                raise Refusal("missing_field", f"/multipath/{name}", detail)
        fields["multipath"] = climate.model_copy(update=found)
    return request.model_copy(update=fields) if fields else request


def _altitudes(ground: Ground, has_coordinates: bool, report: Report) -> dict[str, Column]:
    altitudes_m = ground.altitudes_m
    is_on_ground = ground.has_altitudes and not (ground.level or ground.has_profile)
    report.assume("antennas at their sites' elevations, for the multipath", is_on_ground)
    if has_coordinates and not ground.has_altitudes:
        report.assume("both sites at sea level, for the multipath")
        altitudes_m = [ground.level.base_m, ground.level.terminal_m] if ground.level else [0.0, 0.0]
    names = ("tx_altitude_m", "rx_altitude_m", "terrain_altitude_m")
    return dict(zip(names, [*altitudes_m, ground.mean_altitude_m], strict=True))


class MissingClimate(NamedTuple):
    """The rows that need a climate which the request lacks."""

    rain: Mask
    multipath: Mask


def missing_climate(request: FixedLinkRequest, is_refused: bool, report: Report) -> MissingClimate:
    has_second_dish = request.diversity_spacing_m is not None
    distance_m: Column = request.distance_m
    missing = MissingClimate(
        rain=rain_rate_mm_h(request) is None and request.frequency_mhz >= RAIN_NEEDED_FROM_MHZ,
        multipath=request.multipath is None and (has_second_dish or distance_m >= MULTIPATH_NEEDED_FROM_M),
    )
    of_multipath = f"From {MULTIPATH_NEEDED_FROM_M // 1000} km the multipath climate is required."
    if has_second_dish:
        of_multipath = "A second dish helps only against multipath, so its climate is required."
    of_rain = f"From {RAIN_NEEDED_FROM_MHZ // 1000} GHz the rain climate is required."
    for rows, pointer, text in (
        (missing.rain, "/rain_rate_mm_h", f"{of_rain} {_WHERE_TO_FIND_RAIN} {_how_to_use_maps()}"),
        (missing.multipath, "/multipath", f"{of_multipath} {_WHERE_TO_FIND_MULTIPATH} {_how_to_use_maps()}"),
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
