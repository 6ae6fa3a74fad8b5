"""The answer's numbers, for one link or for columns of them. A value that does not exist is NaN."""

import math
from collections.abc import Iterable
from functools import reduce
from typing import NamedTuple

from api_schemas.fixed_link import FixedLinkRequest
from service.numerics.arrays import Floats
from service.numerics.columns import Column, Mask, anywhere, maximum, minimum, where
from service.numerics.propagation.clearance import fresnel_radius_m
from service.numerics.propagation.hop import LONGEST_HOP_M
from service.numerics.propagation.vigants import YEAR_S
from service.queries.budget import ROUNDING_DB, budget_of, check_target, within_eirp_limit
from service.queries.fixed_link.climate import MULTIPATH_NEEDED_FROM_M, assume_climate, missing_climate, with_climate
from service.queries.fixed_link.ground import ground_of
from service.queries.fixed_link.inputs import hop_of, mode_powers_dbm, mode_system_gains_db, radios_of
from service.queries.fixed_link.validity import Validity
from service.requests.report import Report

_LARGEST_MARGIN_DB = 1000


class ModeResult(NamedTuple):
    margin_db: Column
    outage: Column


class FixedLink:
    """Refuses bad input when it is made, and does the work in `results`. The request must have its distance."""

    def __init__(
        self,
        request: FixedLinkRequest,
        report: Report,
        *,
        needs_climate: bool = True,
        profiles: Iterable[Floats] | None = None,
    ) -> None:
        self.ground = ground_of(request, profiles, report)
        self.request = request = with_climate(request, self.ground, report)
        self.report = report
        radios = radios_of(request)
        self.budget = budget_of(radios, report)
        self.hop = hop_of(request, self.budget, self.ground)
        self._missing = missing_climate(request, needs_climate, report)
        self._lacks_climate = self._missing.rain | self._missing.multipath
        assume_climate(request, self._missing, report)
        self.margin_db = self.hop.margin_db(request.distance_m)
        text = f"The margin comes to {{:.6g}} dB, which is over {_LARGEST_MARGIN_DB} dB. Check the units."
        report.refuse_where(self.margin_db > _LARGEST_MARGIN_DB, "out_of_range", "/tx_power_dbm", text, self.margin_db)

        without_radio_db = self.margin_db - (radios.tx_power_dbm - self.budget.sensitivity_dbm)
        margins_db = [without_radio_db + gain_db for gain_db in mode_system_gains_db(request, report)]
        self.modes = [
            ModeResult(each, self._if_known(self.hop.outage(request.distance_m, each))) for each in margins_db
        ]
        highest_power_dbm = reduce(maximum, mode_powers_dbm(request), radios.tx_power_dbm)
        highest_eirp_dbm = self.budget.eirp_dbm + (highest_power_dbm - radios.tx_power_dbm)
        self._is_within_eirp_limit = within_eirp_limit(highest_eirp_dbm, request.max_eirp_dbm, report)
        self.validity = Validity(request, self.hop, self.ground.has_altitudes, self._lacks_climate, report)

    def _if_known(self, column: Column) -> Column:
        """For what rests on the climate."""
        return where(self._lacks_climate, math.nan, column)

    def results(self) -> dict[str, Column]:
        """By the answer's field names, for all but its lists. `meets_target` is as the numbers say, unjudged."""
        request, budget, obstacle = self.request, self.budget, self.ground.obstacle
        distance_m, frequency_mhz = request.distance_m, request.frequency_mhz
        losses = self.hop.path.losses(distance_m)
        self.validity.check_inputs()
        return {
            "path_length_m": distance_m,
            "eirp_dbm": budget.eirp_dbm,
            "free_space_loss_db": losses.model_db,
            "gas_loss_db": losses.gas_db,
            "diffraction_loss_db": losses.diffraction_db,
            "rx_power_dbm": budget.rx_power_dbm(losses.total_db),
            "sensitivity_dbm": budget.sensitivity_dbm,
            "margin_db": self.margin_db,
            **{name: self._if_known(column) for name, column in self._outages().items()},
            "fresnel_radius_m": fresnel_radius_m(distance_m, frequency_mhz),
            "fresnel_clearance": obstacle.clearance,
            "obstacle_distance_m": obstacle.distance_m,
            "extra_mast_height_m": obstacle.extra_height_m,
            **self._verdict(),
            "mean_rate_mbps": self._mean_rate_mbps(),
        }

    def _outages(self) -> dict[str, Column]:
        hop, distance_m, margin_db = self.hop, self.request.distance_m, self.margin_db
        is_down = margin_db <= 0
        text = "The margin is {:.3g} dB, so the link is down even in clear air. Its outage has no parts by cause."
        self.report.warn_where(is_down, "no_margin", None, text, margin_db)

        lg_multipath, lg_improvement = hop.lg_multipath(distance_m, minimum(margin_db, _LARGEST_MARGIN_DB))
        lg_worst_month, _ = hop.lg_multipath(distance_m, margin_db, worst_month=True)
        self._by_cause = of_rain, of_multipath = 10 ** hop.lg_rain_outage(distance_m, margin_db), 10**lg_multipath
        self.validity.check_margin(margin_db, self._by_cause)
        outage = where(is_down, 1.0, minimum(of_rain + of_multipath, 1.0))
        has_second_dish = self.request.diversity_spacing_m is not None
        return {
            "rain_outage": where(is_down, math.nan, of_rain),
            "multipath_outage": where(is_down, math.nan, of_multipath),
            "multipath_outage_worst_month": where(is_down, math.nan, 10**lg_worst_month),
            "diversity_improvement": where(is_down & has_second_dish, math.nan, 10**lg_improvement),
            "outage": outage,
            "availability": 1 - outage,
            "downtime_s_per_year": outage * YEAR_S,
        }

    def _verdict(self) -> dict[str, Column]:
        request, hop, report = self.request, self.hop, self.report
        if request.target_availability is None and request.target_margin_db is None:
            unasked = dict.fromkeys(("required_margin_db", "spare_db", "max_distance_m"), math.nan)
            return unasked | {"meets_target": where(self._is_within_eirp_limit, math.nan, 0.0)}
        check_target(request.target_availability, report)

        required_db: Column = -math.inf
        reach_m: Column = math.inf
        can_work: Mask = True
        is_unknown: Mask = False  # what the target needs
        if request.target_margin_db is not None:
            required_db, reach_m = request.target_margin_db, hop.distance_at_margin_m(request.target_margin_db)
        if request.target_availability is not None:
            allowed_outage, is_unknown = 1 - request.target_availability, self._lacks_climate
            needed_db = where(is_unknown, 0.0, hop.required_margin_db(request.distance_m, allowed_outage))
            required_db = maximum(required_db, needed_db)
            reach_m = minimum(reach_m, hop.failing_distance_m(allowed_outage, request.distance_m))
            can_work = self.margin_db > 0
        reach_m = where(is_unknown | self._missing.multipath | self.ground.has_profile, math.nan, reach_m)
        if request.multipath is None and anywhere(is_cut := reach_m > MULTIPATH_NEEDED_FROM_M):
            report.assume("max_distance_m ends where the multipath climate is required", is_cut)
            reach_m = where(is_cut, float(MULTIPATH_NEEDED_FROM_M), reach_m)
        if request.target_availability is not None:
            self.validity.check_target(allowed_outage, self.margin_db, self._by_cause, required_db, reach_m)

        is_unreachable, is_endless = required_db == math.inf, reach_m == math.inf
        text = (
            "required_margin_db is null: with a dispersive fade margin of {:g} dB, selective fading alone takes more "
            "than the target allows, at any power. A second dish, a shorter hop or a more robust mode may do."
        )
        dispersive_db = request.dispersive_fade_margin_db
        report.warn_where(is_unreachable, "target_unreachable", "/dispersive_fade_margin_db", text, dispersive_db)
        text = f"max_distance_m is null: the target is still met at {LONGEST_HOP_M / 1000:g} km, the longest hop taken."
        report.warn_where(is_endless, "beyond_longest_hop", None, text)
        report.warn_where(reach_m == 0, "no_distance", None, "max_distance_m is 0: the target is met at no distance.")
        self.validity.check_reach(reach_m)
        meets_target = (self.margin_db >= required_db - ROUNDING_DB) & can_work & self._is_within_eirp_limit
        return {
            "required_margin_db": where(is_unreachable | is_unknown, math.nan, required_db),
            "meets_target": 1.0 * meets_target,
            "spare_db": where(is_unreachable | (is_unknown & meets_target), math.nan, self.margin_db - required_db),
            "max_distance_m": where(is_endless, math.nan, reach_m),
        }

    def _mean_rate_mbps(self) -> Column:
        """Each mode adds its step in rate for as long as it works."""
        if not self.request.modes:
            return math.nan
        mean_mbps, below_mbps = 0.0, 0.0
        for mode, result in zip(self.request.modes, self.modes, strict=True):
            mean_mbps, below_mbps = mean_mbps + (mode.rate_mbps - below_mbps) * (1 - result.outage), mode.rate_mbps
        self.validity.check_modes([result.margin_db for result in self.modes])
        return mean_mbps
