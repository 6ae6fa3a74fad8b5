"""What a request's path loses, and how far it reaches, with a warning wherever that may not hold.

Any number of the request may be a column.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from api_schemas.planning import LinkBudgetRequest
from service.numerics.columns import Column, Mask, anywhere, isnan, maximum, minimum, where
from service.numerics.propagation import gases, path_loss, rain
from service.numerics.propagation.whole_path import LevelGround, Losses, WholePath
from service.problems import Refusal
from service.queries.budget import check_range, is_far_over, unbounded_where
from service.queries.path_models import Model, model_of
from service.requests.findings import NO_EFFECT
from service.requests.report import Report

SPACE_FROM_M = 20_000  # with an end this high, a link's distance is its slant range, and the ground is no obstacle
_DENSE_AIR_TO_M, _DENSE_AIR_HEIGHT_M = 200_000, 1000  # a longer path is taken to leave it
_GAS_FROM_MHZ = 10_000
_SLIGHT_GAS_TO_M = 66_000  # below _GAS_FROM_MHZ, the air takes less than _NOTABLE_DB over this
_NOTABLE_DB = 1
_RAIN_FROM_MHZ, _RAIN_FROM_M = 10_000, 200  # below either, even heavy rain costs little beside the fading
_RAIN_TO_MHZ = 1e6  # where P.838 ends
_HEAVIEST_RAIN_MM_H = max(rain.ZONE_RATES_MM_H.values())
_USUAL_AVAILABILITY = 0.9999  # against rain, for a link that names none


class Propagation(NamedTuple):
    model: Model
    loss: WholePath
    frequency_mhz: Column
    has_own_gas: bool
    may_leave_air: bool  # a link may run to the sky, but a cell or a network lies on the ground

    @property
    def horizon_m(self) -> Column:
        return path_loss.radio_horizon_m(*self.model.heights_m) if self.model.heights_m else math.inf

    def losses(self, distance_m: Column, availability: Column, report: Report) -> Losses:
        """At a request's `distance_m`, with every warning about that path. `availability` is its target, or None."""
        model = self.model
        if distance_m is None:
            if not model.is_fixed:
                detail = "distance_m is needed with every path-loss model but fixed."
                raise Refusal("missing_field", "/distance_m", detail)
            return self.loss.losses(0)
        losses = self.loss.losses(distance_m)
        self._check_range(distance_m, losses.model_db, report)
        self._check_ground(distance_m, losses.diffraction_db, report)
        if model.is_fixed:
            self._check_given_loss(distance_m, losses, report)
        else:
            self._check_gases(distance_m, losses.gas_db, report)
        if not model.is_indoors:
            _check_rain(self.frequency_mhz, distance_m, availability, report)
        return losses

    def limited_reach_m(self, field: str, distance_m: Column, report: Report) -> Column:
        """As far as the model can tell, with NaN for no end. What is said of a reach never holds back a verdict."""
        model, is_hidden = self.model, distance_m > (horizon_m := self.horizon_m)
        if model.is_empirical:
            report.assume(f"{field} ends at the radio horizon", is_hidden)
            distance_m = where(is_hidden, horizon_m, distance_m)
        if self.may_leave_air and anywhere(is_cut := (self.loss.gas_db_per_m > 0) & (distance_m > _DENSE_AIR_TO_M)):
            report.assume(f"{field} ends where a path leaves the dense air", is_cut)
            distance_m = where(is_cut, float(_DENSE_AIR_TO_M), distance_m)
        if anywhere(is_endless := distance_m == math.inf):
            report.warn_where(is_endless, "overflow", None, f"{field} is null: the target is still met at 1e15 m.")
            distance_m = where(is_endless, math.nan, distance_m)
        stated_m, (shortest_m, longest_m) = self._stated_m(distance_m), model.distances_m
        report.assume(f"the model extended to {field}", (stated_m < shortest_m) | (stated_m > longest_m))
        if not model.is_indoors:
            report.assume(f"no rain before {field}", _is_wet(self.frequency_mhz, distance_m))
        return distance_m

    def _stated_m(self, distance_m: Column) -> Column:
        """The distance for which the model's range is stated."""
        return path_loss.slant_m(distance_m, self.model.law.rise_m) if self.model.is_indoors else distance_m

    def _check_range(self, distance_m: Column, loss_db: Column, report: Report) -> None:
        model, stated_m = self.model, self._stated_m(distance_m)
        shortest_m, longest_m = model.distances_m
        report.assume("the model extended below its shortest distance", stated_m < shortest_m)
        if anywhere(stated_m > longest_m):
            field = "The slant distance at distance_m" if model.is_indoors else "distance_m"
            stated_m, bound_db = maximum(stated_m, shortest_m), unbounded_where(is_far_over(stated_m, longest_m))
            check_range(report, model.name, field, stated_m, model.distances_m, "m", "/distance_m", worse_db=bound_db)
        if model.worst_law is not None:
            text = (
                "Above 13 m, {} draws the environment height at random. 1 m was used, and the highest adds {:.3g} dB."
            )
            excess_db, pointer = model.worst_law.at(distance_m) - loss_db, "/path_loss/terminal_height_m"
            report.warn_where(
                excess_db > 0, "model_simplified", pointer, text, model.name, excess_db, worse_db=excess_db
            )

    def _check_ground(self, distance_m: Column, diffraction_db: Column, report: Report) -> None:
        if self.model.heights_m is None:
            return
        ground, horizon_m = self.loss.ground, self.horizon_m
        # The user's own loss may well include the earth's bulge.
        is_counted: Mask = self.model.is_fixed if ground is None else ground.counts
        if anywhere(is_hidden := distance_m > horizon_m):
            text = "The path is beyond the radio horizon, which for these heights is at {:.3g} km."
            horizon_km, bound_db = np.round(horizon_m / 1000, 1), where(is_counted, 0.0, math.inf)
            report.warn_where(is_hidden, "beyond_horizon", "/distance_m", text, horizon_km, worse_db=bound_db)
        if ground is None:
            return
        report.assume("level ground", is_counted)
        if anywhere(is_lost := (added_db := diffraction_db - self.loss.own_diffraction_db) > 0):
            text = (
                "Diffraction was counted for level ground. If an end stands on higher ground, add that to its height, "
                "or give the loss that a terrain model finds."
            )
            report.warn_where(is_lost, "ground_assumed", "/path_loss", text, better_db=added_db)
            text = "The ground reaches into the first Fresnel zone."
            report.warn_where(is_lost, "path_blocked", "/distance_m", text, **NO_EFFECT)

    def _check_gases(self, distance_m: Column, gas_db: Column, report: Report) -> None:
        """Where ours are not counted."""
        frequency_mhz, is_left_out = self.frequency_mhz, self.loss.gas_db_per_m == 0
        report.assume("the standard atmosphere", gas_db > self.loss.own_gas_db)
        is_notable = is_left_out & ((frequency_mhz >= _GAS_FROM_MHZ) | (distance_m > _SLIGHT_GAS_TO_M))
        if self.has_own_gas or not anywhere(is_notable):
            return
        along_m = path_loss.slant_m(distance_m, self.model.law.rise_m)
        at_sea_level_db = _gas_db_per_m(frequency_mhz) * along_m
        is_bounded = (along_m <= _DENSE_AIR_TO_M) & (frequency_mhz <= gases.FREQUENCY_RANGE_MHZ[1])
        text = (
            "Absorption by the air is computed from 10 to 1,000 GHz, on a path of up to 200 km whose ends are at most "
            "1,000 m high. For this path, give gas_loss_db."
        )
        is_notable &= (frequency_mhz >= _GAS_FROM_MHZ) | (is_bounded & (at_sea_level_db > _NOTABLE_DB))
        bound_db = where(is_bounded, at_sea_level_db, math.inf)
        report.warn_where(is_notable, "gases_not_modelled", "/gas_loss_db", text, worse_db=bound_db)

    def _check_given_loss(self, distance_m: Column, losses: Losses, report: Report) -> None:
        frequency_mhz, given_db = self.frequency_mhz, losses.total_db
        free_db = path_loss.free_space_db(distance_m, frequency_mhz)
        text = "The loss of {:.1f} dB is below the {:.1f} dB of free space at distance_m and frequency_mhz."
        is_below = given_db < free_db - _NOTABLE_DB
        report.warn_where(is_below, "below_free_space", "/path_loss/loss_db", text, given_db, free_db)
        if anywhere((gas_db := counted_gas_db_per_m(frequency_mhz, distance_m, self.model.heights_m) * distance_m) > 0):
            text = "The loss of {:.1f} dB leaves out the air, which adds {:.3g} dB to free space. Give gas_loss_db."
            lack_db = free_db + gas_db - given_db
            is_lacking = (lack_db > _NOTABLE_DB) & (given_db >= free_db - _NOTABLE_DB)
            report.warn_where(
                is_lacking, "gases_not_modelled", "/gas_loss_db", text, given_db, gas_db, worse_db=lack_db
            )


def propagation_of(link: LinkBudgetRequest, report: Report, *, lies_on_ground: bool = False) -> Propagation:
    """A cell and a network lie on the ground: their distances are along it, however long or high the path."""
    frequency_mhz = link.frequency_mhz
    distance_m = 0.0 if lies_on_ground or link.distance_m is None else link.distance_m
    model, ground = model_of(link.path_loss, frequency_mhz, report), None
    gas_db_per_m = 0.0 if model.is_fixed else counted_gas_db_per_m(frequency_mhz, distance_m, model.heights_m)
    if (heights_m := model.heights_m) and not model.is_empirical and isinstance(law := model.law, path_loss.Lines):
        top_m = maximum(*heights_m)
        if not lies_on_ground and anywhere(is_high := top_m > SPACE_FROM_M):
            text = "With an end over 20 km high, distance_m is the slant range, so it must be at least {:.6g} m."
            least_m = abs(law.rise_m)
            report.refuse_where(is_high & (distance_m < least_m), "out_of_range", "/distance_m", text, least_m)
            model = model._replace(law=(law := law._replace(rise_m=where(is_high, 0.0, law.rise_m))))
        free_space = None if law.ground_line is None else law._replace(ground_line=None)
        ground = LevelGround(frequency_mhz, *heights_m, top_m <= SPACE_FROM_M, free_space)
    own_db = (0.0 if each is None else each for each in (link.gas_loss_db, link.diffraction_loss_db))
    loss = WholePath(model.law, gas_db_per_m, ground, *own_db)
    return Propagation(model, loss, frequency_mhz, link.gas_loss_db is not None, not lies_on_ground)


def reach_m(propagation: Propagation, allowed_db: Column, far_allowed_db: Column, report: Report) -> Column:
    """`max_distance_m`, or NaN. Past the model's breakpoint another loss may be allowed, or else that one is None."""
    loss = propagation.loss
    distance_m = loss.longest_distance_m(allowed_db)
    if far_allowed_db is not None:
        assert isinstance(loss.model, path_loss.RuralMacro)
        far_m, breakpoint_m = loss.longest_distance_m(far_allowed_db), loss.model.breakpoint_m
        distance_m = where(far_m > breakpoint_m, far_m, where(distance_m > breakpoint_m, breakpoint_m, distance_m))
    text = "max_distance_m is null: the target is not met at any distance."
    report.warn_where(isnan(distance_m), "no_distance", None, text)
    return propagation.limited_reach_m("max_distance_m", distance_m, report)


def counted_gas_db_per_m(
    frequency_mhz: Column, distance_m: Column = 0.0, heights_m: tuple[Column, Column] | None = None
) -> Column:
    """What a budget adds to a model. It is 0 out of the dense air, and at frequencies for which none is computed."""
    is_computed = (frequency_mhz >= _GAS_FROM_MHZ) & (frequency_mhz <= gases.FREQUENCY_RANGE_MHZ[1])
    if not anywhere(is_computed):
        return 0.0
    is_dense = is_computed & (distance_m <= _DENSE_AIR_TO_M)
    is_dense = is_dense & (heights_m is None or maximum(*heights_m) <= _DENSE_AIR_HEIGHT_M)
    db_per_m = _gas_db_per_m(frequency_mhz)
    return db_per_m if np.all(is_dense) else where(is_dense, db_per_m, 0.0)  # one number then serves all rows


def _gas_db_per_m(frequency_mhz: Column) -> Column:
    return gases.gas_db_per_km(minimum(frequency_mhz, gases.FREQUENCY_RANGE_MHZ[1])) / 1000


def _heaviest_rain(frequency_mhz: Column) -> rain.Rain:
    """On the horizontal polarization, which loses the most."""
    frequency_mhz = minimum(maximum(frequency_mhz, _RAIN_FROM_MHZ), _RAIN_TO_MHZ)
    return rain.rain_of(frequency_mhz, rain.TILT_COSINES["horizontal"], _HEAVIEST_RAIN_MM_H)


_heaviest_rain_of_one = lru_cache(maxsize=256)(_heaviest_rain)


def _is_wet(frequency_mhz: Column, distance_m: Column) -> Mask:
    return anywhere(is_high := frequency_mhz > _RAIN_FROM_MHZ) and is_high & (distance_m > _RAIN_FROM_M)


def _check_rain(frequency_mhz: Column, distance_m: Column, availability: Column, report: Report) -> None:
    if anywhere(is_wet := _is_wet(frequency_mhz, distance_m)):
        law = (
            _heaviest_rain_of_one(frequency_mhz) if isinstance(frequency_mhz, float) else _heaviest_rain(frequency_mhz)
        )
        rain_db = law.loss_db(distance_m, 1 - (_USUAL_AVAILABILITY if availability is None else availability))
        text = (
            "Rain is not modelled, and at {:g} GHz the heaviest would take {:.1f} dB on this path. "
            "Use fixed-link, or add its loss to other_losses_db."
        )
        values = frequency_mhz / 1000, np.round(rain_db, 1)
        report.warn_where(is_wet, "rain_not_modelled", "/frequency_mhz", text, *values, worse_db=rain_db)
