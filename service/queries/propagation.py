"""From a request's path-loss model to its law, with a warning wherever its stated range is left."""

import math
from typing import NamedTuple

from api_schemas import path_loss as schema
from service.numerics.propagation import path_loss
from service.problems import Refusal
from service.queries.budget import check_loss
from service.queries.channel.motion import wavelength_m
from service.requests.report import Report

_HATA_FREQUENCIES_MHZ = {"hata": (150, 1500), "cost231": (1500, 2000)}
_RMA_BUILDING_M, _RMA_STREET_M = 5.0, 20.0
_ANY_HEIGHT = (0, math.inf)
_LOWEST_USUAL_MHZ = 30  # where VHF starts; below it ground and sky waves carry the signal, which no model here has
_RAIN_FROM_MHZ, _RAIN_FROM_M = 10_000, 200  # below either, even heavy rain costs little beside the fading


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
    frequency_mhz: float
    distances_m: tuple[float, float]
    horizon_m: float = math.inf  # known only where there are heights
    indoor_rise_m: float | None = None  # indoors the range is of the slant distance, and there is no rain
    is_fixed: bool = False
    may_undercut_free_space: bool = False
    plain_m: tuple[float, float] = (0, 0)  # distances known to need no warning, which spares a batch the checks

    def loss_db(self, distance_m: float | None, report: Report) -> float:
        """At a request's `distance_m`, with all that there is to say about that path."""
        if distance_m is None:
            if not self.is_fixed:
                detail = "distance_m is needed with every path-loss model but fixed."
                raise Refusal("missing_field", "/distance_m", detail)
            return self.loss.at(0)
        self.check_distance("distance_m", distance_m, report, "/distance_m")
        if self.frequency_mhz > _RAIN_FROM_MHZ and distance_m > _RAIN_FROM_M and self.indoor_rise_m is None:
            message = (
                f"Rain is not modelled, and at {self.frequency_mhz / 1000:g} GHz over {distance_m:.6g} m it may "
                "set the availability. Add its loss to other_losses_db."
            )
            report.warn("rain_not_modelled", message, "/frequency_mhz")
        return self.loss.at(distance_m)

    def reach_m(self, field: str, max_loss_db: float, report: Report) -> float | None:
        """The greatest distance with at most this loss. Warnings call it `field`."""
        distance_m = self.loss.longest_distance_m(max_loss_db)
        if distance_m is None:
            report.warn("no_distance", f"{field} is null: the target is not met at any distance.")
        elif math.isinf(distance_m):
            report.warn("overflow", f"{field} is null: the target is still met at 1e15 m.")
            return None
        else:
            self.check_distance(field, distance_m, report, None)
        return distance_m

    def check_distance(self, field: str, distance_m: float, report: Report, pointer: str | None) -> None:
        if self.plain_m[0] <= distance_m <= self.plain_m[1]:
            return
        if self.indoor_rise_m is not None:
            slant_m = math.hypot(distance_m, self.indoor_rise_m)
            _check(report, self.name, f"The slant distance at {field}", slant_m, self.distances_m, "m", pointer)
        else:
            _check(report, self.name, field, distance_m, self.distances_m, "m", pointer)
        if distance_m > self.horizon_m:
            message = (
                f"{field} is {distance_m / 1000:.3g} km, beyond the radio horizon, which for these heights is at "
                f"{self.horizon_m / 1000:.3g} km. The earth's bulge adds a loss that is not modelled."
            )
            report.warn("beyond_horizon", message, pointer)
        if self.may_undercut_free_space:
            loss_db, free_db = self.loss.at(distance_m), path_loss.free_space_db(distance_m, self.frequency_mhz)
            if loss_db < free_db:
                message = (
                    f"At {field}, {self.name} gives {loss_db:.1f} dB, which is below the {free_db:.1f} dB of "
                    "free space. Expect at least that loss."
                )
                report.warn("below_free_space", message, pointer)


def _check(
    report: Report, model: str, field: str, value: float, span: tuple[float, float], unit: str, pointer: str | None
) -> None:
    low, high = span
    if not low <= value <= high:
        stated = f"{low:g}" if low == high else f"{low:g} to {high:g}"
        stated = f"from {low:g} {unit} up" if math.isinf(high) else f"{stated} {unit}"
        message = f"{field} is {value:.6g} {unit}, outside the range of {model}: {stated}."
        report.warn("outside_model_range", message, pointer)


def _check_setting(
    report: Report, name: str, model: schema.Elevated, frequency_mhz: float, *spans: tuple[float, float]
) -> None:
    _check(report, name, "frequency_mhz", frequency_mhz, spans[0], "MHz", "/frequency_mhz")
    _check(report, name, "base_height_m", model.base_height_m, spans[1], "m", "/path_loss/base_height_m")
    _check(report, name, "terminal_height_m", model.terminal_height_m, spans[2], "m", "/path_loss/terminal_height_m")


def propagation_of(model: schema.PathLoss, frequency_mhz: float, report: Report) -> Propagation:
    if frequency_mhz < _LOWEST_USUAL_MHZ:
        message = f"frequency_mhz is {frequency_mhz:g} MHz, under {_LOWEST_USUAL_MHZ} MHz. Perhaps GHz was meant."
        report.warn("low_frequency", message, "/frequency_mhz")
    if model.model == "fixed":
        check_loss("loss_db", model.loss_db, report, "/path_loss/loss_db")
        loss = path_loss.PathLoss(lambda _: model.loss_db)
        return Propagation("a fixed loss", loss, frequency_mhz, (0, math.inf), is_fixed=True)
    if model.model == "free_space":
        far_field = (wavelength_m(frequency_mhz), math.inf)
        return Propagation("free space", path_loss.free_space(frequency_mhz), frequency_mhz, far_field)
    if model.model == "log_distance":
        reference_m, reference_db = model.reference_distance_m, model.reference_loss_db
        if reference_db is None:
            reference_db = path_loss.free_space_db(reference_m, frequency_mhz)
        else:
            check_loss("reference_loss_db", reference_db, report, "/path_loss/reference_loss_db")
        loss = path_loss.log_distance(model.exponent, reference_m, reference_db)
        return Propagation("the log-distance model", loss, frequency_mhz, (reference_m, math.inf))
    setting = frequency_mhz, model.base_height_m, model.terminal_height_m
    horizon_m = path_loss.radio_horizon_m(model.base_height_m, model.terminal_height_m)
    if model.model == "two_ray":
        far_field = (wavelength_m(frequency_mhz), math.inf)
        return Propagation("the two-ray model", path_loss.two_ray(*setting), frequency_mhz, far_field, horizon_m)
    if model.model == "tr38901":
        return _tr38901(model, frequency_mhz, horizon_m, report)
    if model.model == "hata":
        name, loss = "Okumura-Hata", path_loss.hata(*setting, model.environment, model.large_city)
    else:
        name, loss = "COST-231", path_loss.cost231(*setting, model.large_city)
    _check_setting(report, name, model, frequency_mhz, _HATA_FREQUENCIES_MHZ[model.model], (30, 200), (1, 10))
    # Both laws are straight lines, and below 6 km of height Hata's is the steeper.
    is_above = model.base_height_m < 6000 and loss.at(1000) >= path_loss.free_space_db(1000, frequency_mhz)
    plain_m = (1000, min(20_000, horizon_m) if is_above else 0)
    return Propagation(
        name, loss, frequency_mhz, (1000, 20_000), horizon_m, may_undercut_free_space=True, plain_m=plain_m
    )


def _tr38901(model: schema.Tr38901Loss, frequency_mhz: float, horizon_m: float, report: Report) -> Propagation:
    scenario, setting = _SCENARIOS[model.scenario], (frequency_mhz, model.base_height_m, model.terminal_height_m)
    name = f"TR 38.901 {scenario.name}"
    _check_setting(report, name, model, frequency_mhz, scenario.frequency_mhz, scenario.base_m, scenario.terminal_m)
    for field in ("building_height_m", "street_width_m"):
        if (value := getattr(model, field)) is not None:
            if model.scenario == "rma":
                _check(report, name, field, value, (5, 50), "m", f"/path_loss/{field}")
            else:
                report.warn("ignored_field", f"{field} is used by rma alone.", f"/path_loss/{field}")

    if model.scenario == "rma":
        clutter = model.building_height_m or _RMA_BUILDING_M, model.street_width_m or _RMA_STREET_M
        loss = path_loss.rural_macro(*setting, model.los, *clutter)
        return Propagation(name, loss, frequency_mhz, (10, 10_000 if model.los else 5000), horizon_m)
    rise_m = model.base_height_m - model.terminal_height_m
    if model.scenario == "inh":
        loss = path_loss.indoor_hotspot(*setting, model.los)
        return Propagation(name, loss, frequency_mhz, (1, 150), horizon_m, rise_m)
    if model.scenario.startswith("inf_"):
        loss = path_loss.indoor_factory(*setting, model.los, model.scenario.removeprefix("inf_"))
        return Propagation(name, loss, frequency_mhz, (1, 600), horizon_m, rise_m)
    if model.base_height_m == model.terminal_height_m == 1:
        detail = f"{name} has no value with both antennas at 1 m. Its base station is at {scenario.base_m[0]:g} m."
        raise Refusal("degenerate_input", "/path_loss/base_height_m", detail)
    if model.scenario == "uma" and model.terminal_height_m > 13:
        message = f"Above 13 m, {name} draws the environment height at random; 1 m was used."
        report.warn("model_simplified", message, "/path_loss/terminal_height_m")
    loss = path_loss.urban(*setting, model.los, macro=model.scenario == "uma")
    return Propagation(name, loss, frequency_mhz, (10, 5000), horizon_m)


def suggest_shadowing(model: schema.PathLoss, report: Report) -> None:
    if model.model == "tr38901":
        scenario = _SCENARIOS[model.scenario]
        sight, sigma = ("LOS", scenario.sigma_los_db) if model.los else ("NLOS", scenario.sigma_nlos_db)
        message = f"No shadowing was applied. TR 38.901 gives σ = {sigma} for {scenario.name} {sight}."
        report.warn("shadowing_not_set", message, "/shadowing_sigma_db")
