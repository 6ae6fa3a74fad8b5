"""Warnings wherever a fixed link leaves what its laws are stated for. The numbers may be columns."""

import math
from functools import reduce
from operator import or_

from api_schemas.fixed_link import FixedLinkRequest
from service.numerics.arrays import SPEED_OF_LIGHT_M_S
from service.numerics.columns import Column, Mask, anywhere, isnan, maximum, minimum, where
from service.numerics.propagation import multipath, rain
from service.numerics.propagation.hop import LONGEST_HOP_M, SHORTEST_HOP_M, Hop
from service.queries.budget import check_range, is_far_over, unbounded_where
from service.queries.fixed_link.climate import rain_rate_mm_h
from service.requests.findings import NO_EFFECT
from service.requests.report import Report

_SHALLOWEST_DB = 10  # of a hop with no multipath climate
_SHALLOW_ADVICE = f"Under {_SHALLOWEST_DB} dB even a short hop suffers multipath fading: give multipath."
_SELECTIVE_FROM_M, _POOR_DISPERSIVE_MARGIN_DB = 20_000, 40
_LEAST_RAIN_OUTAGE, _MOST_RAIN_OUTAGE = rain.OUTAGE_RANGE
_LARGEST_OCCURRENCE = multipath.LARGEST_OCCURRENCE_PERCENT
_ROUNDING = 1e-6  # relative, so that a target of 99.999 % is within the rain law's range
_NOTABLE_SHARE = 0.1  # of the outage allowed
_RAIN_RANGE = (
    f"P.530-17 states its rain law for {100 * _LEAST_RAIN_OUTAGE:g} to {100 * _MOST_RAIN_OUTAGE:g} % of the year"
)

Outages = tuple[Column, Column]  # by rain and by multipath


class Validity:
    def __init__(
        self, request: FixedLinkRequest, hop: Hop, has_altitudes: bool, lacks_climate: Mask, report: Report
    ) -> None:
        self._request, self._hop, self._has_altitudes, self._report = request, hop, has_altitudes, report
        self._distance_m: Column = request.distance_m
        rate_mm_h = rain_rate_mm_h(request)
        self.has_rain: Mask = rate_mm_h is not None and rate_mm_h > 0
        self._has_climate = where(lacks_climate, False, True)  # nothing is said of an outage that is not given
        # What is wrong only with the outage can turn no verdict but one on the availability.
        self._outage_bound_db = unbounded_where(request.target_availability is not None)
        self._shallowest_db = _SHALLOWEST_DB if hop.multipath is None else -math.inf

    def check_inputs(self) -> None:
        self._check_unused()
        self._check_near_field()
        self._check_length()
        if isinstance(self._hop.multipath, multipath.P530):
            self._check_p530(self._hop.multipath)

    def check_margin(self, margin_db: Column, outages: Outages) -> None:
        """Of the link's own outage."""
        text = f"The margin is {{:.3g}} dB, so the outage may be much higher. {_SHALLOW_ADVICE}"
        self._report.warn_where(
            self._is_shallow(margin_db), "shallow_fade", "/multipath", text, margin_db, worse_db=self._outage_bound_db
        )
        text = f"{_RAIN_RANGE}, so rain_outage is an extrapolation."
        is_extrapolated = self._rests_on_extrapolation(margin_db, outages)
        self._report.warn_where(is_extrapolated, "extrapolated", None, text, **NO_EFFECT)
        self._check_selective_fading(margin_db)

    def _check_selective_fading(self, margin_db: Column) -> None:
        """It is a doubt where a radio with a poor dispersive fade margin would miss the target."""
        request, bound_db = self._request, 0.0
        if request.dispersive_fade_margin_db is not None or not anywhere(self._distance_m > _SELECTIVE_FROM_M):
            return
        if request.target_availability is not None:
            poor = self._hop._replace(dispersive_margin_db=_POOR_DISPERSIVE_MARGIN_DB)
            bound_db = unbounded_where(poor.outage(self._distance_m, margin_db) > 1 - request.target_availability)
        text = (
            f"Selective fading is left out, and beyond {_SELECTIVE_FROM_M // 1000} km it may set the outage of a "
            "wideband radio. Give dispersive_fade_margin_db, from the radio's data sheet."
        )
        code, pointer = "selective_fading_not_modelled", "/dispersive_fade_margin_db"
        self._report.warn_where(self._distance_m > _SELECTIVE_FROM_M, code, pointer, text, worse_db=bound_db)

    def check_modes(self, margins_db: list[Column]) -> None:
        text = f"A mode has under {_SHALLOWEST_DB} dB of margin, so its outage may be much higher. "
        is_shallow = reduce(or_, map(self._is_shallow, margins_db))
        self._report.warn_where(is_shallow, "shallow_fade", "/modes", text + _SHALLOW_ADVICE, **NO_EFFECT)
        is_extrapolated = reduce(or_, (self._rests_on_extrapolation(each, self._outages(each)) for each in margins_db))
        text = f"{_RAIN_RANGE}, so the outage of a mode outside that range is an extrapolation."
        self._report.warn_where(is_extrapolated, "extrapolated", "/modes", text, **NO_EFFECT)

    def check_target(
        self, allowed_outage: Column, margin_db: Column, outages: Outages, required_db: Column, reach_m: Column
    ) -> None:
        distance_m, pointer = self._distance_m, "/target_availability"
        text = f"More than required_margin_db may be needed, and the longest hop may be shorter. {_SHALLOW_ADVICE}"
        is_shallow = self._has_climate & (required_db < self._shallowest_db)
        self._report.warn_where(is_shallow, "shallow_fade", pointer, text, **NO_EFFECT)
        self._check_altitudes(allowed_outage, margin_db, required_db)

        # Outside its range, the law tells only on which side of the range the rain outage is.
        rain_outage, multipath_outage = outages
        left_for_rain = allowed_outage - multipath_outage
        is_uncertain = (margin_db > 0) & (
            (_is_below_range(rain_outage) & _is_below_range(left_for_rain) & (left_for_rain > 0))
            | (_is_above_range(rain_outage) & _is_above_range(left_for_rain))
        )
        reach_m = _computable_m(reach_m)
        for at_m, with_db in ((distance_m, minimum(required_db, 1e6)), (reach_m, self._hop.margin_db(reach_m))):
            rain_outage = 10 ** self._hop.lg_rain_outage(at_m, with_db)
            is_uncertain = is_uncertain | (_is_outside(rain_outage) & (rain_outage > _NOTABLE_SHARE * allowed_outage))
        text = f"{_RAIN_RANGE}, so the verdict, the required margin or the longest hop rests on an extrapolation."
        if (law := self._hop.rain) is not None and anywhere(
            is_uncertain := is_uncertain & self.has_rain & self._has_climate
        ):
            # The part of rain's loss that is extrapolated could be wrong by as much again, or not be there at all.
            stated_outage = minimum(maximum(allowed_outage, _LEAST_RAIN_OUTAGE), _MOST_RAIN_OUTAGE)
            db = abs(law.loss_db(distance_m, allowed_outage) - law.loss_db(distance_m, stated_outage))
            self._report.warn_where(is_uncertain, "extrapolated", pointer, text, worse_db=db, better_db=db)

    def _check_altitudes(self, allowed_outage: Column, margin_db: Column, required_db: Column) -> None:
        """Higher sites have less multipath, so at best the hop needs only the margin for its rain, or the least."""
        if isinstance(self._hop.multipath, multipath.P530) and not self._has_altitudes:
            rain_db = self._hop.rain.loss_db(self._distance_m, allowed_outage) if self._hop.rain else 0.0
            text = "Multipath was computed at sea level, and higher sites have less. Give both ends' elevations."
            least_db = self._request.target_margin_db
            better_db = maximum(required_db - (rain_db if least_db is None else maximum(rain_db, least_db)), 0.0)
            self._report.warn_where(margin_db < required_db, "altitude_assumed", None, text, better_db=better_db)

    def check_reach(self, reach_m: Column) -> None:
        """What holds at the link's own distance may not at its longest."""
        if self._request.target_availability is not None:
            at_m = _computable_m(reach_m)
            is_stretched = (self._is_long(at_m) | self._is_severe(at_m)) & (reach_m > 0) & (reach_m < math.inf)
            self._report.assume("the models extended to max_distance_m", is_stretched)

    def _is_shallow(self, margin_db: Column) -> Mask:
        return self._has_climate & (margin_db > 0) & (margin_db < self._shallowest_db)

    def _outages(self, margin_db: Column) -> Outages:
        lg_multipath, _ = self._hop.lg_multipath(self._distance_m, margin_db)
        return 10 ** self._hop.lg_rain_outage(self._distance_m, margin_db), 10**lg_multipath

    def _rests_on_extrapolation(self, margin_db: Column, outages: Outages) -> Mask:
        """Where rain is the larger cause and is outside its law's range."""
        rain_outage, multipath_outage = outages
        is_larger = self.has_rain & self._has_climate & (margin_db > 0) & (rain_outage >= multipath_outage)
        return is_larger & _is_outside(rain_outage)

    def _check_unused(self) -> None:
        request, report = self._request, self._report
        text = "{} is not used without {}."
        if request.diversity_spacing_m is None:
            name, is_given = "diversity_imbalance_db", request.diversity_imbalance_db > 0
            message = text.format(name, "diversity_spacing_m")
            report.warn_where(
                is_given, "ignored_field", f"/{name}", message, worse_db=0.0, better_db=self._outage_bound_db
            )
        if request.dispersive_fade_margin_db is not None and request.multipath is None:
            name = "dispersive_fade_margin_db"
            report.warn("ignored_field", text.format(name, "multipath"), f"/{name}", **NO_EFFECT)

    def _check_near_field(self) -> None:
        """It ends at 2D²/λ, for the smallest dish that can have the gain. Kilometres given as metres end up here."""
        request = self._request
        gain = 10 ** (maximum(request.tx_gain_dbi, request.rx_gain_dbi) / 10)
        far_field_m = SPEED_OF_LIGHT_M_S / (1e6 * request.frequency_mhz) * maximum(2 * gain / math.pi**2, 1.0)
        text = (
            "distance_m is {:.4g} m, which is in the antennas' near field: the free-space loss holds from {:.3g} m. "
            "Perhaps kilometres were meant."
        )
        values = self._distance_m, far_field_m
        self._report.warn_where(self._distance_m < far_field_m, "near_field", "/distance_m", text, *values)

    def _is_long(self, distance_m: Column) -> Mask:
        return self.has_rain & (distance_m > rain.LONGEST_PATH_M)

    def _is_severe(self, distance_m: Column) -> Mask:
        law = self._hop.multipath
        return isinstance(law, multipath.P530) and law.lg_occurrence(distance_m) > multipath.LG_LARGEST_OCCURRENCE

    def _check_length(self) -> None:
        distance_m, code, pointer = self._distance_m, "outside_model_range", "/distance_m"
        text = "distance_m is {:.4g} km, but P.530-17's rain law ends at {:g} km, and is held there."
        values = distance_m / 1000, rain.LONGEST_PATH_M / 1000
        bound_db = where(is_far_over(distance_m, rain.LONGEST_PATH_M), self._outage_bound_db, 0.0)
        self._report.warn_where(
            self._is_long(distance_m), code, pointer, text, *values, worse_db=bound_db, better_db=0.0
        )
        text = (
            f"At distance_m the multipath occurrence factor is above {_LARGEST_OCCURRENCE} %, the limit of P.530's law "
            "of shallow fades. Its law of deep fades is used at every depth."
        )
        self._report.warn_where(self._is_severe(distance_m), code, pointer, text, **NO_EFFECT)

    def _check_p530(self, law: multipath.P530) -> None:
        distance_m, edition, path = self._distance_m, law.edition, law.path
        inclination_mrad = path.inclination_mrad(distance_m)
        ranges = [
            (
                "The lower antenna's altitude",
                path.lower_altitude_m if self._has_altitudes else None,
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
        for name, value, span, unit, pointer in ranges:
            if value is not None:
                check_range(self._report, "P.530's multipath law", name, value, span, unit, pointer)


def _computable_m(reach_m: Column) -> Column:
    return where(isnan(reach_m), SHORTEST_HOP_M, minimum(maximum(reach_m, SHORTEST_HOP_M), LONGEST_HOP_M))


def _is_below_range(rain_outage: Column) -> Mask:
    return rain_outage < _LEAST_RAIN_OUTAGE * (1 - _ROUNDING)


def _is_above_range(rain_outage: Column) -> Mask:
    return rain_outage > _MOST_RAIN_OUTAGE * (1 + _ROUNDING)


def _is_outside(rain_outage: Column) -> Mask:
    return _is_below_range(rain_outage) | _is_above_range(rain_outage)
