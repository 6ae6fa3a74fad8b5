"""What a hop's two ends give it: its length, its place, and its dishes' gains. The numbers may be columns."""

import math
from collections.abc import Sequence

import numpy as np

from api_schemas.fixed_link import FixedLinkRequest
from service.numerics.arrays import SPEED_OF_LIGHT_M_S
from service.numerics.columns import Column, log10
from service.numerics.propagation.great_circle import degrees_of, unit_vectors
from service.numerics.propagation.hop import LONGEST_HOP_M, SHORTEST_HOP_M
from service.problems import Refusal
from service.queries.budget import COORDINATES, distance_between
from service.requests.findings import NO_EFFECT
from service.requests.report import Report

ENDS = ("tx", "rx")
_USUAL_EFFICIENCY = 0.55


def completed(request: FixedLinkRequest, report: Report) -> FixedLinkRequest:
    """One request, with its distance and its gains."""
    fields, coordinates = {}, [getattr(request, name) for name in COORDINATES]
    for place, name in enumerate(COORDINATES):
        if coordinates[place] is None and coordinates[place ^ 1] is not None:
            raise Refusal("missing_field", f"/{name}", f"{COORDINATES[place ^ 1]} needs {name}.")
    if None not in coordinates:
        fields["distance_m"] = distance_m = distance_between(coordinates, request.distance_m, report)
        text = f"The ends are {{:.4g}} km apart, and a hop may be up to {LONGEST_HOP_M / 1000:g} km long."
        is_outside = not SHORTEST_HOP_M <= distance_m <= LONGEST_HOP_M
        report.refuse_where(is_outside, "out_of_range", "/rx_latitude_deg", text, distance_m / 1000)
    elif request.distance_m is None:
        raise Refusal("missing_field", "/distance_m", "distance_m is required, or the coordinates of both ends.")
    for end in ENDS:
        gain, size = f"{end}_gain_dbi", f"{end}_dish_diameter_m"
        if (diameter_m := getattr(request, size)) and gain in request.model_fields_set:
            report.warn("ignored_field", f"{size} is not used, since {gain} is given.", f"/{size}", **NO_EFFECT)
        elif diameter_m:
            fields[gain] = dish_gain_dbi(end, diameter_m, request.frequency_mhz, request.dish_efficiency, report)
    if request.dish_efficiency and not fields.keys() - {"distance_m"}:
        text = "dish_efficiency is not used, since no gain is taken from a diameter."
        report.warn("ignored_field", text, "/dish_efficiency", **NO_EFFECT)
    return request.model_copy(update=fields) if fields else request


def dish_gain_dbi(end: str, diameter_m: Column, frequency_mhz: Column, efficiency: Column, report: Report) -> Column:
    """η·(πD/λ)². Without an efficiency it is the usual one."""
    efficiency = _USUAL_EFFICIENCY if efficiency is None else efficiency
    gain_dbi = 10 * log10(efficiency * (math.pi * diameter_m * 1e6 * frequency_mhz / SPEED_OF_LIGHT_M_S) ** 2)
    words = f"{{:.1f}} dBi from the {end.title()} dish's diameter, at an efficiency of {{:.3g}} %"
    report.assume_values(words, gain_dbi, 100 * efficiency)
    return gain_dbi


def known_ends(request: FixedLinkRequest) -> list[tuple[Column, Column]]:
    """The latitude and the longitude of each end that has them."""
    ends = (request.tx_latitude_deg, request.tx_longitude_deg), (request.rx_latitude_deg, request.rx_longitude_deg)
    return [end for end in ends if end[0] is not None]


def middle_of(ends: Sequence[tuple[Column, Column]]) -> tuple[Column, Column]:
    latitude_deg, longitude_deg = degrees_of(np.add(unit_vectors(*ends[0]), unit_vectors(*ends[-1])))
    return (latitude_deg, longitude_deg) if latitude_deg.ndim else (float(latitude_deg), float(longitude_deg))
