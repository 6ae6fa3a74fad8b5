"""From a request's path-loss model to its law, with a warning wherever its stated range is left."""

import math
from typing import NamedTuple

from api_schemas import path_loss as schema
from service.numerics.propagation import path_loss
from service.problems import Refusal
from service.queries.channel.motion import wavelength_m
from service.requests.report import Report

_HATA_FREQUENCIES_MHZ = {"hata": (150, 1500), "cost231": (1500, 2000)}
_RMA_BUILDING_M, _RMA_STREET_M = 5.0, 20.0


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
    "inh": _Scenario("InH", (500, 100_000), (0, math.inf), (0, math.inf), "3 dB", "8.03 dB"),
}


class Propagation(NamedTuple):
    name: str
    loss: path_loss.PathLoss
    distances_m: tuple[float, float]
    rise_m: float | None = None  # where the range is of the slant distance

    def check_distance(self, field: str, distance_m: float, report: Report, pointer: str | None) -> None:
        if self.rise_m is not None:
            field, distance_m = f"The slant distance at {field}", math.hypot(distance_m, self.rise_m)
        _check(report, self.name, field, distance_m, self.distances_m, "m", pointer)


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
    far_field = (wavelength_m(frequency_mhz), math.inf)
    if model.model == "fixed":
        return Propagation("a fixed loss", path_loss.PathLoss(lambda _: model.loss_db), (0, math.inf))
    if model.model == "free_space":
        return Propagation("free space", path_loss.free_space(frequency_mhz), far_field)
    if model.model == "log_distance":
        reference_m, reference_db = model.reference_distance_m, model.reference_loss_db
        if reference_db is None:
            reference_db = path_loss.free_space_db(reference_m, frequency_mhz)
        loss = path_loss.log_distance(model.exponent, reference_m, reference_db)
        return Propagation("the log-distance model", loss, (reference_m, math.inf))
    setting = frequency_mhz, model.base_height_m, model.terminal_height_m
    if model.model == "two_ray":
        return Propagation("the two-ray model", path_loss.two_ray(*setting), far_field)
    if model.model == "tr38901":
        return _tr38901(model, frequency_mhz, report)
    if model.model == "hata":
        name, loss = "Okumura-Hata", path_loss.hata(*setting, model.environment, model.large_city)
    else:
        name, loss = "COST-231", path_loss.cost231(*setting, model.large_city)
    _check_setting(report, name, model, frequency_mhz, _HATA_FREQUENCIES_MHZ[model.model], (30, 200), (1, 10))
    return Propagation(name, loss, (1000, 20_000))


def _tr38901(model: schema.Tr38901Loss, frequency_mhz: float, report: Report) -> Propagation:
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
        return Propagation(
            name, path_loss.rural_macro(*setting, model.los, *clutter), (10, 10_000 if model.los else 5000)
        )
    if model.scenario == "inh":
        rise_m = model.base_height_m - model.terminal_height_m
        return Propagation(name, path_loss.indoor_hotspot(*setting, model.los), (1, 150), rise_m)
    if model.base_height_m == model.terminal_height_m == 1:
        detail = f"{name} has no value with both antennas at 1 m. Its base station is at {scenario.base_m[0]:g} m."
        raise Refusal("degenerate_input", "/path_loss/base_height_m", detail)
    if model.scenario == "uma" and model.terminal_height_m > 13:
        message = f"Above 13 m, {name} draws the environment height at random; 1 m was used."
        report.warn("model_simplified", message, "/path_loss/terminal_height_m")
    return Propagation(name, path_loss.urban(*setting, model.los, macro=model.scenario == "uma"), (10, 5000))


def suggest_shadowing(model: schema.PathLoss, report: Report) -> None:
    if model.model == "tr38901":
        scenario = _SCENARIOS[model.scenario]
        sight, sigma = ("LOS", scenario.sigma_los_db) if model.los else ("NLOS", scenario.sigma_nlos_db)
        message = f"No shadowing was applied. TR 38.901 gives σ = {sigma} for {scenario.name} {sight}."
        report.warn("shadowing_not_set", message, "/shadowing_sigma_db")
