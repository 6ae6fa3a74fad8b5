"""From a request's path-loss model to its law and its shadowing. Any number of the request may be a column."""

import math
from typing import NamedTuple, TypeVar

from api_schemas import path_loss as schema
from api_schemas.planning import LinkBudgetRequest
from service.numerics.arrays import SPEED_OF_LIGHT_M_S
from service.numerics.columns import Column, anywhere, minimum, where
from service.numerics.propagation import path_loss
from service.problems import Refusal
from service.queries.budget import check_frequency, check_loss, check_range, unbounded_where
from service.requests.findings import NO_EFFECT
from service.requests.report import Report

Link = TypeVar("Link", bound=LinkBudgetRequest)

_HATA_FREQUENCIES_MHZ = {"hata": (150, 1500), "cost231": (1500, 2000)}
_RMA_BUILDING_M, _RMA_STREET_M = 5.0, 20.0
_ANY_HEIGHT = (0, math.inf)
_LOWEST_USUAL_MHZ = 30  # where VHF starts; below it ground and sky waves carry the signal, which no model here has
RMA_FAR_SIGMA_DB = 6.0  # with a line of sight, past the breakpoint


class Scenario(NamedTuple):
    name: str
    frequency_mhz: tuple[float, float]
    base_m: tuple[float, float]
    terminal_m: tuple[float, float]
    sigmas_db: tuple[float, float]  # without a line of sight, and with one


SCENARIOS = {
    "rma": Scenario("RMa", (500, 30_000), (10, 150), (1, 10), (8.0, 4.0)),
    "uma": Scenario("UMa", (500, 100_000), (25, 25), (1.5, 22.5), (6.0, 4.0)),
    "umi": Scenario("UMi", (500, 100_000), (10, 10), (1.5, 22.5), (7.82, 4.0)),
    "inh": Scenario("InH", (500, 100_000), _ANY_HEIGHT, _ANY_HEIGHT, (8.03, 3.0)),
    "inf_sl": Scenario("InF-SL", (500, 100_000), _ANY_HEIGHT, _ANY_HEIGHT, (5.7, 4.3)),
    "inf_dl": Scenario("InF-DL", (500, 100_000), _ANY_HEIGHT, _ANY_HEIGHT, (7.2, 4.3)),
    "inf_sh": Scenario("InF-SH", (500, 100_000), _ANY_HEIGHT, _ANY_HEIGHT, (5.9, 4.3)),
    "inf_dh": Scenario("InF-DH", (500, 100_000), _ANY_HEIGHT, _ANY_HEIGHT, (4.0, 4.3)),
}


class Model(NamedTuple):
    name: str
    law: path_loss.PathLoss
    distances_m: tuple[Column, float]  # the stated range
    heights_m: tuple[Column, Column] | None
    is_empirical: bool = False  # fitted to measurements, which hold the ground's loss and end at the horizon
    is_indoors: bool = False  # its range is of the slant distance, and there is no rain
    worst_law: path_loss.PathLoss | None = None  # where the standard draws among several

    @property
    def is_fixed(self) -> bool:
        return isinstance(self.law, path_loss.Fixed)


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


def model_of(model: schema.PathLoss, frequency_mhz: Column, report: Report) -> Model:
    heights_m = _heights_of(model)
    if anywhere(is_low := frequency_mhz < _LOWEST_USUAL_MHZ):
        text = f"frequency_mhz is {{:g}} MHz, under {_LOWEST_USUAL_MHZ} MHz. Perhaps GHz was meant."
        has_own_loss = model.model == "fixed" or (model.model == "log_distance" and model.reference_loss_db is not None)
        db = unbounded_where(not has_own_loss)
        report.warn_where(is_low, "low_frequency", "/frequency_mhz", text, frequency_mhz, worse_db=db, better_db=db)
    if model.model == "fixed":
        check_loss("loss_db", model.loss_db, report, "/path_loss/loss_db", may_be_gain=False)
        return Model("a fixed loss", path_loss.Fixed(model.loss_db), (0, math.inf), heights_m)
    far_field = (SPEED_OF_LIGHT_M_S / (frequency_mhz * 1e6), math.inf)
    if model.model == "free_space":
        rise_m = heights_m[0] - heights_m[1] if heights_m else 0.0
        return Model("free space", path_loss.free_space(frequency_mhz, rise_m), far_field, heights_m)
    if model.model == "log_distance":
        reference_m, reference_db = model.reference_distance_m, model.reference_loss_db
        if reference_db is None:
            reference_db = path_loss.free_space_db(reference_m, frequency_mhz)
        else:
            check_loss("reference_loss_db", reference_db, report, "/path_loss/reference_loss_db")
        loss: path_loss.PathLoss = path_loss.log_distance(frequency_mhz, model.exponent, reference_m, reference_db)
        return Model("the log-distance model", loss, (reference_m, math.inf), heights_m, is_empirical=True)
    setting = frequency_mhz, model.base_height_m, model.terminal_height_m
    if model.model == "two_ray":
        return Model("the two-ray model", path_loss.two_ray(*setting), far_field, heights_m)
    if model.model == "tr38901":
        return _tr38901(model, frequency_mhz, report)
    if model.model == "hata":
        report.assume("urban area", "environment" not in model.model_fields_set)
        name, loss = "Okumura-Hata", path_loss.hata(*setting, model.environment, model.large_city)
    else:
        name, loss = "COST-231", path_loss.cost231(*setting, model.large_city)
    _check_setting(report, name, model, frequency_mhz, _HATA_FREQUENCIES_MHZ[model.model], (30, 200), (1, 10))
    return Model(name, loss, (1000, 20_000), heights_m, is_empirical=True)


def _tr38901(model: schema.Tr38901Loss, frequency_mhz: Column, report: Report) -> Model:
    scenario, heights_m = SCENARIOS[model.scenario], (model.base_height_m, model.terminal_height_m)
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
        return Model(name, loss, (10, 10_000 if model.los else 5000), heights_m, is_empirical=True)
    if model.scenario == "inh":
        loss = path_loss.indoor_hotspot(*setting, model.los)
        return Model(name, loss, (1, 150), heights_m, is_empirical=True, is_indoors=True)
    if model.scenario.startswith("inf_"):
        loss = path_loss.indoor_factory(*setting, model.los, model.scenario.removeprefix("inf_"))
        return Model(name, loss, (1, 600), heights_m, is_empirical=True, is_indoors=True)
    refuse_heights(model, *heights_m, report, "/path_loss/base_height_m")
    loss, worst = path_loss.urban(*setting, model.los, macro=model.scenario == "uma"), None
    if model.scenario == "uma" and anywhere(model.terminal_height_m > 13):
        # The environment height is then 1 m, or one of 12 m, 15 m and so on, up to 1.5 m below the terminal.
        highest_m = 3 * ((minimum(*heights_m) - 1.5) // 3)
        worst = path_loss.urban(*setting, model.los, True, where(highest_m >= 12, highest_m, 1.0))
    return Model(name, loss, (10, 5000), heights_m, is_empirical=True, worst_law=worst)


def refuse_heights(model: schema.PathLoss, base_m: Column, terminal_m: Column, report: Report, pointer: str) -> None:
    """Refuses the one pair of heights for which a model has no value."""
    if model.model == "tr38901" and model.scenario in ("uma", "umi"):
        text = "TR 38.901 {} has no value with both antennas at 1 m. Its base station is at {:g} m."
        scenario, is_degenerate = SCENARIOS[model.scenario], (base_m == 1) & (terminal_m == 1)
        report.refuse_where(is_degenerate, "degenerate_input", pointer, text, scenario.name, scenario.base_m[0])


def with_shadowing(link: Link, model: Model, distance_m: Column, report: Report) -> tuple[Link, Column]:
    """The link, with its scenario's σ if it has none. With it comes the σ across RMa's breakpoint, or else None."""
    if link.shadowing_sigma_db is not None or link.path_loss.model != "tr38901":
        return link, None
    los = link.path_loss.los
    sigma_db: Column = SCENARIOS[link.path_loss.scenario].sigmas_db[los]
    words, across_db = f"the shadowing of {model.name} {'LOS' if los else 'NLOS'}, σ = {{:g}} dB", None
    if los and isinstance(model.law, path_loss.RuralMacro):
        is_far = distance_m > model.law.breakpoint_m
        report.assume(words.format(RMA_FAR_SIGMA_DB), is_far)
        report.assume(words.format(sigma_db), distance_m <= model.law.breakpoint_m)
        sigma_db, across_db = where(is_far, RMA_FAR_SIGMA_DB, sigma_db), where(is_far, sigma_db, RMA_FAR_SIGMA_DB)
    else:
        report.assume(words.format(sigma_db))
    return link.model_copy(update={"shadowing_sigma_db": sigma_db}), across_db
