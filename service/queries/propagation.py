"""From a request's path-loss model to its law, with a warning wherever the model may not hold.

Any number of the request may be a column.
"""

import math
from functools import lru_cache
from typing import NamedTuple

from api_schemas import path_loss as schema
from api_schemas.planning import LinkBudgetRequest
from service.numerics.arrays import SPEED_OF_LIGHT_M_S
from service.numerics.columns import Column, Mask, anywhere, hypot, isnan, maximum, minimum, where
from service.numerics.propagation import clearance, gases, path_loss, rain
from service.problems import Refusal
from service.queries.budget import check_frequency, check_loss, check_range, is_far_over, unbounded_where
from service.requests.findings import NO_EFFECT
from service.requests.report import Report

_HATA_FREQUENCIES_MHZ = {"hata": (150, 1500), "cost231": (1500, 2000)}
_RMA_BUILDING_M, _RMA_STREET_M = 5.0, 20.0
_ANY_HEIGHT = (0, math.inf)
_LOWEST_USUAL_MHZ = 30  # where VHF starts; below it ground and sky waves carry the signal, which no model here has
_RAIN_FROM_MHZ, _RAIN_FROM_M = 10_000, 200  # below either, even heavy rain costs little beside the fading
_RAIN_TO_MHZ = 1e6  # where P.838 ends
_HEAVIEST_RAIN_MM_H = max(rain.ZONE_RATES_MM_H.values())
_USUAL_AVAILABILITY = 0.9999  # against rain, for a link that names none
_NOTABLE_GAS_DB = 1
_GAS_FROM_MHZ, _GAS_FROM_M = 10_000, 66_000  # below both, the air takes less than that
_GASES = (
    "Absorption by the air is not modelled. Near the ground it takes {:.3g} dB over the {:.3g} km of {}. "
    "Use fixed-link, or add it to other_losses_db."
)


class _Scenario(NamedTuple):
    name: str
    frequency_mhz: tuple[float, float]
    base_m: tuple[float, float]
    terminal_m: tuple[float, float]
    sigma_los_db: str
    sigma_nlos_db: str


_SCENARIOS = {
    "rma": _Scenario("RMa", (500, 30_000), (10, 150), (1, 10), "4 dB (6 dB past the breakpoint)", "8 dB"),
    "uma": _Scenario("UMa", (500, 100_000), (25, 25), (1.5, 22.5), "4 dB", "6 dB"),
    "umi": _Scenario("UMi", (500, 100_000), (10, 10), (1.5, 22.5), "4 dB", "7.82 dB"),
    "inh": _Scenario("InH", (500, 100_000), _ANY_HEIGHT, _ANY_HEIGHT, "3 dB", "8.03 dB"),
    "inf_sl": _Scenario("InF-SL", (500, 100_000), _ANY_HEIGHT, _ANY_HEIGHT, "4.3 dB", "5.7 dB"),
    "inf_dl": _Scenario("InF-DL", (500, 100_000), _ANY_HEIGHT, _ANY_HEIGHT, "4.3 dB", "7.2 dB"),
    "inf_sh": _Scenario("InF-SH", (500, 100_000), _ANY_HEIGHT, _ANY_HEIGHT, "4.3 dB", "5.9 dB"),
    "inf_dh": _Scenario("InF-DH", (500, 100_000), _ANY_HEIGHT, _ANY_HEIGHT, "4.3 dB", "4 dB"),
}


class Propagation(NamedTuple):
    name: str
    loss: path_loss.PathLoss
    frequency_mhz: Column
    distances_m: tuple[Column, float]  # the stated range
    heights_m: tuple[Column, Column] | None = None
    indoor_rise_m: Column = None  # indoors the range is of the slant distance, and there is no rain
    is_fixed: bool = False
    needs_clearance: bool = False
    may_undercut_free_space: bool = False
    is_empirical: bool = False  # fitted to measurements, none of them beyond the horizon

    @property
    def horizon_m(self) -> Column:
        return path_loss.radio_horizon_m(*self.heights_m) if self.heights_m else math.inf

    def loss_db(self, distance_m: Column, availability: Column, report: Report) -> Column:
        """At a request's `distance_m`, with every warning about that path. `availability` is its target, or None."""
        if distance_m is None:
            if not self.is_fixed:
                detail = "distance_m is needed with every path-loss model but fixed."
                raise Refusal("missing_field", "/distance_m", detail)
            return self.loss.at(0)
        loss_db, frequency_mhz, pointer = self.loss.at(distance_m), self.frequency_mhz, "/distance_m"
        self._check_range(distance_m, report)
        if anywhere(is_hidden := distance_m > (horizon_m := self.horizon_m)):
            text = (
                "distance_m is {:.3g} km, beyond the radio horizon, which for these heights is at {:.3g} km. "
                "The earth's bulge adds a loss that is not modelled."
            )
            bound_db = unbounded_where(not self.is_fixed)  # the user's own loss may well include the bulge
            report.warn_where(
                is_hidden, "beyond_horizon", pointer, text, distance_m / 1000, horizon_m / 1000, worse_db=bound_db
            )
        if self.may_undercut_free_space:
            free_db = path_loss.free_space_db(distance_m, frequency_mhz)
            text = "At distance_m, {} gives {:.1f} dB, below the {:.1f} dB of free space. Expect at least that loss."
            report.warn_where(loss_db < free_db, "below_free_space", pointer, text, self.name, loss_db, free_db)
        gas_db = self._gas_db(distance_m)
        values = gas_db, distance_m / 1000, "distance_m"
        report.warn_where(gas_db > _NOTABLE_GAS_DB, "gases_not_modelled", pointer, _GASES, *values, worse_db=gas_db)
        if self.indoor_rise_m is None:
            _check_rain(frequency_mhz, distance_m, availability, report)
        if self.needs_clearance and self.heights_m:
            check_clearance(clearance.fresnel_clearance(distance_m, frequency_mhz, *self.heights_m), report)
        return loss_db

    def reach_m(self, max_loss_db: Column, report: Report) -> Column:
        """`max_distance_m`: the greatest distance with at most this loss, or NaN."""
        distance_m = self.loss.longest_distance_m(max_loss_db)
        text = "max_distance_m is null: the target is not met at any distance."
        report.warn_where(isnan(distance_m), "no_distance", None, text)
        return self.limited_reach_m("max_distance_m", distance_m, report)

    def limited_reach_m(self, field: str, distance_m: Column, report: Report) -> Column:
        """As far as the model can tell, with NaN for no end. What is said of a reach never holds back a verdict."""
        is_hidden = distance_m > (horizon_m := self.horizon_m)
        if self.is_empirical:
            report.assume(f"{field} ends at the radio horizon", is_hidden)
            distance_m = where(is_hidden, horizon_m, distance_m)
        else:
            report.assume(f"no horizon before {field}", is_hidden & (distance_m < math.inf))
        if anywhere(is_endless := distance_m == math.inf):
            report.warn_where(is_endless, "overflow", None, f"{field} is null: the target is still met at 1e15 m.")
            distance_m = where(is_endless, math.nan, distance_m)

        stated_m, (shortest_m, longest_m) = self._stated_m(distance_m), self.distances_m
        report.assume(f"the model extended to {field}", (stated_m < shortest_m) | (stated_m > longest_m))
        if self.may_undercut_free_space:
            is_under = self.loss.at(distance_m) < path_loss.free_space_db(distance_m, self.frequency_mhz)
            report.assume(f"less loss than free space at {field}", is_under)
        if anywhere(is_notable := (gas_db := self._gas_db(distance_m)) > _NOTABLE_GAS_DB):
            report.assume(f"no absorption by the air before {field}", is_notable & (self.frequency_mhz < _GAS_FROM_MHZ))
            is_strong, values = is_notable & (self.frequency_mhz >= _GAS_FROM_MHZ), (gas_db, distance_m / 1000, field)
            report.warn_where(is_strong, "gases_not_modelled", None, _GASES, *values, **NO_EFFECT)
        return distance_m

    def _stated_m(self, distance_m: Column) -> Column:
        """The distance for which the model's range is stated."""
        return distance_m if self.indoor_rise_m is None else hypot(distance_m, self.indoor_rise_m)

    def _check_range(self, distance_m: Column, report: Report) -> None:
        stated_m, (shortest_m, longest_m) = self._stated_m(distance_m), self.distances_m
        report.assume("the model extended below its shortest distance", stated_m < shortest_m)
        if anywhere(stated_m > longest_m):
            field = "distance_m" if self.indoor_rise_m is None else "The slant distance at distance_m"
            stated_m, bound_db = maximum(stated_m, shortest_m), unbounded_where(is_far_over(stated_m, longest_m))
            check_range(report, self.name, field, stated_m, self.distances_m, "m", "/distance_m", worse_db=bound_db)

    def _gas_db(self, distance_m: Column) -> Column:
        """What the air takes near the ground, or 0 where that is slight or not known."""
        if not anywhere((self.frequency_mhz > _GAS_FROM_MHZ) | (distance_m > _GAS_FROM_M)):
            return 0.0
        highest_mhz = gases.FREQUENCY_RANGE_MHZ[1]
        db_per_km = gases.gas_db_per_km(minimum(self.frequency_mhz, highest_mhz))
        return where(self.frequency_mhz <= highest_mhz, db_per_km * distance_m / 1000, 0.0)


def _heaviest_rain(frequency_mhz: Column) -> rain.Rain:
    """On the horizontal polarization, which loses the most."""
    frequency_mhz = minimum(maximum(frequency_mhz, _RAIN_FROM_MHZ), _RAIN_TO_MHZ)
    return rain.rain_of(frequency_mhz, rain.TILT_COSINES["horizontal"], _HEAVIEST_RAIN_MM_H)


_heaviest_rain_of_one = lru_cache(maxsize=256)(_heaviest_rain)


def _check_rain(frequency_mhz: Column, distance_m: Column, availability: Column, report: Report) -> None:
    is_wet: Mask = (frequency_mhz > _RAIN_FROM_MHZ) & (distance_m > _RAIN_FROM_M)
    if anywhere(is_wet):
        law = (
            _heaviest_rain_of_one(frequency_mhz) if isinstance(frequency_mhz, float) else _heaviest_rain(frequency_mhz)
        )
        rain_db = law.loss_db(distance_m, 1 - (_USUAL_AVAILABILITY if availability is None else availability))
        text = (
            "Rain is not modelled, and at {:g} GHz over {:.6g} m the heaviest would take {:.3g} dB. "
            "Use fixed-link, or add its loss to other_losses_db."
        )
        values = frequency_mhz / 1000, distance_m, rain_db
        report.warn_where(is_wet, "rain_not_modelled", "/frequency_mhz", text, *values, worse_db=rain_db)


def check_clearance(fresnel_clearance: Column, report: Report) -> None:
    text = (
        "Even over a smooth earth, the path's clearance is {:.2g} of the first Fresnel zone's radius, where 0.6 is "
        "needed. Diffraction adds a loss that is not modelled. Raise the antennas, or shorten the path."
    )
    is_blocked = fresnel_clearance < clearance.USUAL_CLEARANCE
    report.warn_where(is_blocked, "path_blocked", "/distance_m", text, fresnel_clearance)


def _check_setting(
    report: Report, name: str, model: schema.Elevated, frequency_mhz: Column, *spans: tuple[float, float]
) -> None:
    check_frequency(report, name, frequency_mhz, spans[0])
    check_range(report, name, "base_height_m", model.base_height_m, spans[1], "m", "/path_loss/base_height_m")
    check_range(
        report, name, "terminal_height_m", model.terminal_height_m, spans[2], "m", "/path_loss/terminal_height_m"
    )


def _heights_of(model: schema.PathLoss) -> tuple[Column, Column] | None:
    """Columns may add heights to a model that has none. They then give the horizon."""
    base_m, terminal_m = model.__dict__.get("base_height_m"), model.__dict__.get("terminal_height_m")
    if (base_m is None) != (terminal_m is None):
        absent = "base_height_m" if base_m is None else "terminal_height_m"
        raise Refusal("missing_field", f"/path_loss/{absent}", "Give both antennas' heights, or neither.")
    return None if base_m is None else (base_m, terminal_m)


def propagation_of(model: schema.PathLoss, frequency_mhz: Column, report: Report) -> Propagation:
    heights_m = _heights_of(model)
    if anywhere(is_low := frequency_mhz < _LOWEST_USUAL_MHZ):
        text = f"frequency_mhz is {{:g}} MHz, under {_LOWEST_USUAL_MHZ} MHz. Perhaps GHz was meant."
        has_own_loss = model.model == "fixed" or (model.model == "log_distance" and model.reference_loss_db is not None)
        db = unbounded_where(not has_own_loss)
        report.warn_where(is_low, "low_frequency", "/frequency_mhz", text, frequency_mhz, worse_db=db, better_db=db)
    if model.model == "fixed":
        check_loss("loss_db", model.loss_db, report, "/path_loss/loss_db")
        loss = path_loss.fixed(model.loss_db)
        return Propagation("a fixed loss", loss, frequency_mhz, (0, math.inf), heights_m, is_fixed=True)
    far_field = (SPEED_OF_LIGHT_M_S / (frequency_mhz * 1e6), math.inf)
    if model.model == "free_space":
        loss = path_loss.free_space(frequency_mhz)
        return Propagation("free space", loss, frequency_mhz, far_field, heights_m, needs_clearance=True)
    if model.model == "log_distance":
        reference_m, reference_db = model.reference_distance_m, model.reference_loss_db
        if reference_db is None:
            reference_db = path_loss.free_space_db(reference_m, frequency_mhz)
        else:
            check_loss("reference_loss_db", reference_db, report, "/path_loss/reference_loss_db")
        loss = path_loss.log_distance(model.exponent, reference_m, reference_db)
        return Propagation(
            "the log-distance model", loss, frequency_mhz, (reference_m, math.inf), heights_m, is_empirical=True
        )
    setting = frequency_mhz, model.base_height_m, model.terminal_height_m
    if model.model == "two_ray":
        return Propagation("the two-ray model", path_loss.two_ray(*setting), frequency_mhz, far_field, heights_m)
    if model.model == "tr38901":
        return _tr38901(model, frequency_mhz, report)
    if model.model == "hata":
        report.assume("urban area", "environment" not in model.model_fields_set)
        name, loss = "Okumura-Hata", path_loss.hata(*setting, model.environment, model.large_city)
    else:
        name, loss = "COST-231", path_loss.cost231(*setting, model.large_city)
    _check_setting(report, name, model, frequency_mhz, _HATA_FREQUENCIES_MHZ[model.model], (30, 200), (1, 10))
    return Propagation(
        name, loss, frequency_mhz, (1000, 20_000), heights_m, may_undercut_free_space=True, is_empirical=True
    )


def _tr38901(model: schema.Tr38901Loss, frequency_mhz: Column, report: Report) -> Propagation:
    scenario, heights_m = _SCENARIOS[model.scenario], (model.base_height_m, model.terminal_height_m)
    name, setting = f"TR 38.901 {scenario.name}", (frequency_mhz, *heights_m)
    _check_setting(report, name, model, frequency_mhz, scenario.frequency_mhz, scenario.base_m, scenario.terminal_m)
    for field in ("building_height_m", "street_width_m"):
        if (value := getattr(model, field)) is not None:
            if model.scenario == "rma":
                check_range(report, name, field, value, (5, 50), "m", f"/path_loss/{field}")
            else:
                report.warn("ignored_field", f"{field} is used by rma alone.", f"/path_loss/{field}", **NO_EFFECT)

    if model.scenario == "rma":
        building_m = _RMA_BUILDING_M if model.building_height_m is None else model.building_height_m
        street_m = _RMA_STREET_M if model.street_width_m is None else model.street_width_m
        loss = path_loss.rural_macro(*setting, model.los, building_m, street_m)
        return Propagation(name, loss, frequency_mhz, (10, 10_000 if model.los else 5000), heights_m, is_empirical=True)
    rise_m = model.base_height_m - model.terminal_height_m
    if model.scenario == "inh":
        loss = path_loss.indoor_hotspot(*setting, model.los)
        return Propagation(name, loss, frequency_mhz, (1, 150), heights_m, rise_m, is_empirical=True)
    if model.scenario.startswith("inf_"):
        loss = path_loss.indoor_factory(*setting, model.los, model.scenario.removeprefix("inf_"))
        return Propagation(name, loss, frequency_mhz, (1, 600), heights_m, rise_m, is_empirical=True)
    refuse_heights(model, *heights_m, report, "/path_loss/base_height_m")
    if model.scenario == "uma":
        text = "Above 13 m, {} draws the environment height at random; 1 m was used."
        report.warn_where(model.terminal_height_m > 13, "model_simplified", "/path_loss/terminal_height_m", text, name)
    loss = path_loss.urban(*setting, model.los, macro=model.scenario == "uma")
    return Propagation(name, loss, frequency_mhz, (10, 5000), heights_m, is_empirical=True)


def refuse_heights(model: schema.PathLoss, base_m: Column, terminal_m: Column, report: Report, pointer: str) -> None:
    """Refuses the one pair of heights for which a model has no value."""
    if model.model == "tr38901" and model.scenario in ("uma", "umi"):
        text = "TR 38.901 {} has no value with both antennas at 1 m. Its base station is at {:g} m."
        scenario, is_degenerate = _SCENARIOS[model.scenario], (base_m == 1) & (terminal_m == 1)
        report.refuse_where(is_degenerate, "degenerate_input", pointer, text, scenario.name, scenario.base_m[0])


def suggest_shadowing(request: LinkBudgetRequest, report: Report) -> None:
    model = request.path_loss
    if model.model == "tr38901" and request.shadowing_sigma_db is None:
        has_probability = request.target_availability is not None or request.location_probability is not None
        if request.target_margin_db is not None and not has_probability:
            return  # the user's own margin stands for the shadowing
        scenario = _SCENARIOS[model.scenario]
        sight, sigma = ("LOS", scenario.sigma_los_db) if model.los else ("NLOS", scenario.sigma_nlos_db)
        message = f"The path has no shadowing. TR 38.901 gives σ = {sigma} for {scenario.name} {sight}."
        report.warn("shadowing_not_set", message, "/shadowing_sigma_db")
