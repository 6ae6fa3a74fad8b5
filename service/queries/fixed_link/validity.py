"""Warnings wherever a fixed link leaves what its laws are stated for. The numbers may be columns."""

import math
from functools import reduce
from operator import or_

from api_schemas.fixed_link import FixedLinkRequest
from service.numerics.arrays import SPEED_OF_LIGHT_M_S
from service.numerics.columns import Column, Mask, log10, maximum, minimum
from service.numerics.propagation import multipath, rain, vigants
from service.numerics.propagation.clearance import USUAL_CLEARANCE, fresnel_clearance
from service.numerics.propagation.hop import LONGEST_HOP_M, SHORTEST_HOP_M, Hop
from service.queries.budget import check_range
from service.queries.fixed_link.inputs import MULTIPATH_NEEDED_FROM_M, rain_rate_mm_h
from service.queries.propagation import check_clearance
from service.requests.report import Report

_SHALLOWEST_WITHOUT_MULTIPATH_DB = 10
_SELECTIVE_FROM_M = 20_000
_LEAST_RAIN_OUTAGE, _MOST_RAIN_OUTAGE = rain.OUTAGE_RANGE
_ROUNDING = 1e-6  # relative, so that a target of 99.999 % is within the rain law's range
_NOTABLE_SHARE = 0.1  # of the outage allowed
_RAIN_RANGE = (
    f"P.530-17 states its rain law for {100 * _LEAST_RAIN_OUTAGE:g} to {100 * _MOST_RAIN_OUTAGE:g} % of the year"
)


class Validity:
    def __init__(self, request: FixedLinkRequest, hop: Hop, report: Report) -> None:
        self._request, self._hop, self._report = request, hop, report
        rate_mm_h = rain_rate_mm_h(request)
        self.has_rain: Mask = rate_mm_h is not None and rate_mm_h > 0
        self._shallowest_db, self._shallow_advice = _shallowest_margin(hop)

    def check_inputs(self, clearance: Column) -> None:
        request, report, distance_m = self._request, self._report, self._request.distance_m
        self._check_unused()
        self._check_near_field()
        self._check_length("distance_m", distance_m, True, "/distance_m")
        if isinstance(self._hop.multipath, multipath.P530):
            self._check_p530(self._hop.multipath)
        check_clearance(clearance, report)
        if request.dispersive_fade_margin_db is None:
            text = (
                f"Selective fading is left out, and beyond {_SELECTIVE_FROM_M // 1000} km it may set the outage of a "
                "wideband radio. Give dispersive_fade_margin_db, from the radio's data sheet."
            )
            code, pointer = "selective_fading_not_modelled", "/dispersive_fade_margin_db"
            report.warn_where(distance_m > _SELECTIVE_FROM_M, code, pointer, text)

    def check_margin(self, margin_db: Column) -> None:
        """Of the link's own outage."""
        text = f"The margin is {{:.3g}} dB, so the outage may be much higher. {self._shallow_advice}"
        self._report.warn_where(self._is_shallow(margin_db), "shallow_fade", "/multipath", text, margin_db)
        text = f"{_RAIN_RANGE}, so rain_outage is an extrapolation."
        self._report.warn_where(self._rests_on_extrapolation(margin_db), "extrapolated", None, text)

    def check_modes(self, margins_db: list[Column]) -> None:
        text = f"A mode has under {self._shallowest_db} dB of margin, so its outage may be much higher. "
        is_shallow = reduce(or_, map(self._is_shallow, margins_db))
        self._report.warn_where(is_shallow, "shallow_fade", "/modes", text + self._shallow_advice)
        is_extrapolated = reduce(or_, map(self._rests_on_extrapolation, margins_db))
        text = f"{_RAIN_RANGE}, so the outage of a mode outside that range is an extrapolation."
        self._report.warn_where(is_extrapolated, "extrapolated", "/modes", text)

    def check_target(self, allowed_outage: Column, margin_db: Column, required_db: Column, reach_m: Column) -> None:
        distance_m, pointer = self._request.distance_m, "/target_availability"
        text = f"More than required_margin_db may be needed, and the longest hop may be shorter. {self._shallow_advice}"
        self._report.warn_where(required_db < self._shallowest_db, "shallow_fade", pointer, text)

        # Outside its range, the law tells only on which side of the range the rain outage is.
        rain_outage, multipath_outage = self._outages(distance_m, margin_db)
        left_for_rain = allowed_outage - multipath_outage
        is_uncertain = (margin_db > 0) & (
            (_is_below_range(rain_outage) & _is_below_range(left_for_rain) & (left_for_rain > 0))
            | (_is_above_range(rain_outage) & _is_above_range(left_for_rain))
        )
        reach_m = _computable_m(reach_m)
        for at_m, with_db in ((distance_m, minimum(required_db, 1e6)), (reach_m, self._hop.margin_db(reach_m))):
            rain_outage, _ = self._outages(at_m, with_db)
            is_uncertain = is_uncertain | (_is_outside(rain_outage) & (rain_outage > _NOTABLE_SHARE * allowed_outage))
        text = f"{_RAIN_RANGE}, so the verdict, the required margin or the longest hop rests on an extrapolation."
        self._report.warn_where(is_uncertain & self.has_rain, "extrapolated", pointer, text)

    def check_reach(self, reach_m: Column) -> None:
        """What holds at the link's own distance may not at its longest."""
        request, report = self._request, self._report
        is_found, at_m = (reach_m > 0) & (reach_m < math.inf), _computable_m(reach_m)
        if request.multipath is None:
            text = (
                f"The longest hop is over {MULTIPATH_NEEDED_FROM_M // 1000} km, where multipath fading counts and "
                "would shorten it. Give multipath."
            )
            report.warn_where(reach_m > MULTIPATH_NEEDED_FROM_M, "multipath_not_modelled", None, text)
        if request.target_availability is not None:
            self._check_length("max_distance_m", at_m, is_found, None)
        if request.tx_height_m is not None and request.rx_height_m is not None:
            heights_m = request.tx_height_m, request.rx_height_m
            here, there = (fresnel_clearance(m, request.frequency_mhz, *heights_m) for m in (request.distance_m, at_m))
            text = "At max_distance_m these heights clear {:.2f} of the first Fresnel zone's radius, under {}."
            is_new = is_found & (there < USUAL_CLEARANCE) & (here >= USUAL_CLEARANCE)
            report.warn_where(is_new, "outside_model_range", None, text, there, USUAL_CLEARANCE)

    def _is_shallow(self, margin_db: Column) -> Mask:
        return (margin_db > 0) & (margin_db < self._shallowest_db)

    def _outages(self, distance_m: Column, margin_db: Column) -> tuple[Column, Column]:
        lg_multipath, _ = self._hop.lg_multipath(distance_m, margin_db)
        return 10 ** self._hop.lg_rain_outage(distance_m, margin_db), 10**lg_multipath

    def _rests_on_extrapolation(self, margin_db: Column) -> Mask:
        """Where rain is the larger cause and is outside its law's range."""
        rain_outage, multipath_outage = self._outages(self._request.distance_m, margin_db)
        is_larger = self.has_rain & (margin_db > 0) & (rain_outage >= multipath_outage)
        return is_larger & _is_outside(rain_outage)

    def _check_unused(self) -> None:
        request, report = self._request, self._report
        text = "{} is not used without {}."
        if request.diversity_spacing_m is None:
            name, is_given = "diversity_imbalance_db", request.diversity_imbalance_db > 0
            report.warn_where(is_given, "ignored_field", f"/{name}", text, name, "diversity_spacing_m")
        for name, needed in (
            ("dispersive_fade_margin_db", "multipath"),
            ("tx_height_m", "rx_height_m"),
            ("rx_height_m", "tx_height_m"),
        ):
            if getattr(request, name) is not None and getattr(request, needed) is None:
                report.warn("ignored_field", text.format(name, needed), f"/{name}")

    def _check_near_field(self) -> None:
        """It ends at 2D²/λ, for the smallest dish that can have the gain. Kilometres given as metres end up here."""
        request = self._request
        gain = 10 ** (maximum(request.tx_gain_dbi, request.rx_gain_dbi) / 10)
        far_field_m = SPEED_OF_LIGHT_M_S / (1e6 * request.frequency_mhz) * maximum(2 * gain / math.pi**2, 1.0)
        text = (
            "distance_m is {:.4g} m, which is in the antennas' near field: the free-space loss holds from {:.3g} m. "
            "Perhaps kilometres were meant."
        )
        values = request.distance_m, far_field_m
        self._report.warn_where(request.distance_m < far_field_m, "near_field", "/distance_m", text, *values)

    def _check_length(self, field: str, distance_m: Column, rows: Mask, pointer: str | None) -> None:
        longest_km = rain.LONGEST_PATH_M // 1000
        text = f"{field} is {{:.4g}} km, but P.530-17's rain law ends at {longest_km} km, and is held there."
        is_long = rows & self.has_rain & (distance_m > rain.LONGEST_PATH_M)
        self._report.warn_where(is_long, "outside_model_range", pointer, text, distance_m / 1000)
        if isinstance(self._hop.multipath, multipath.P530):
            largest = multipath.LARGEST_OCCURRENCE_PERCENT
            text = (
                f"At {field} the multipath occurrence factor is above {largest} %, the limit of P.530's law of "
                "shallow fades. Its law of deep fades is used at every depth."
            )
            is_severe = rows & (self._hop.multipath.lg_occurrence(distance_m) > log10(largest))
            self._report.warn_where(is_severe, "outside_model_range", pointer, text)

    def _check_p530(self, law: multipath.P530) -> None:
        distance_m, edition, path = self._request.distance_m, law.edition, law.path
        inclination_mrad = path.inclination_mrad(distance_m)
        ranges = [
            (
                "The lower antenna's altitude",
                path.lower_altitude_m,
                multipath.LOWER_ALTITUDE_RANGE_M,
                "m",
                "/multipath",
            ),
            ("The path's inclination", inclination_mrad, multipath.INCLINATION_RANGE_MRAD, "mrad", "/multipath"),
            ("diversity_spacing_m", law.spacing_m, multipath.SPACING_RANGE_M, "m", "/diversity_spacing_m"),
        ]
        if isinstance(edition, multipath.Edition17):
            roughness_m, pointer = edition.terrain_roughness_m, "/multipath/terrain_roughness_m"
            ranges.append(("dn1", edition.dn1, multipath.DN1_RANGE, "N/km", "/multipath/dn1"))
            ranges.append(("terrain_roughness_m", roughness_m, multipath.ROUGHNESS_RANGE_M, "m", pointer))
        else:
            depth_m = -edition.height_over_terrain_m(path, distance_m)
            text = (
                "At mid-path the ray is {:.3g} m under the mean terrain, with the earth's bulge. "
                "tx_altitude_m and rx_altitude_m are heights over the sea, not over the ground."
            )
            self._report.warn_where(depth_m > 0, "path_blocked", "/multipath/terrain_altitude_m", text, depth_m)
        for name, value, span, unit, pointer in ranges:
            if value is not None:
                check_range(self._report, "P.530's multipath law", name, value, span, unit, pointer)


def _shallowest_margin(hop: Hop) -> tuple[float, str]:
    """The least margin in dB at which the multipath outage can be trusted, and why."""
    if hop.multipath is None:
        least_db = _SHALLOWEST_WITHOUT_MULTIPATH_DB
        return least_db, f"Under {least_db} dB even a short hop suffers multipath fading: give multipath, by P.530."
    if isinstance(hop.multipath, vigants.Vigants):
        least_db = vigants.SHALLOWEST_FADE_DB
        return least_db, f"vigants is a law of deep fades, and too hopeful under {least_db} dB: use p530_17 or p530_18."
    return -math.inf, ""


def _computable_m(reach_m: Column) -> Column:
    return minimum(maximum(reach_m, SHORTEST_HOP_M), LONGEST_HOP_M)


def _is_below_range(rain_outage: Column) -> Mask:
    return rain_outage < _LEAST_RAIN_OUTAGE * (1 - _ROUNDING)


def _is_above_range(rain_outage: Column) -> Mask:
    return rain_outage > _MOST_RAIN_OUTAGE * (1 + _ROUNDING)


def _is_outside(rain_outage: Column) -> Mask:
    return _is_below_range(rain_outage) | _is_above_range(rain_outage)
