"""`link-budget`."""

import math
from typing import Any

from api_schemas.planning import (
    LinkBudgetAnswer,
    LinkBudgetRequest,
)
from api_schemas.status import Limits
from service.problems import Refusal
from service.queries.channel.link import link_of
from service.queries.channel.readings import fade_timing
from service.queries.examples import REQUESTS
from service.queries.propagation import Propagation, propagation_of, suggest_shadowing
from service.requests.operation import Operation
from service.requests.plans import Demand, Plan, Reading
from service.requests.report import Report

_THERMAL_NOISE_DBM_HZ = 10 * math.log10(1.380649e-23 * 290) + 30
_NOISE_FIELDS = ("bandwidth_hz", "noise_figure_db", "required_snr_db")
_LARGEST_MARGIN_DB = 4000


def _sensitivity_dbm(request: LinkBudgetRequest) -> float:
    bandwidth_hz, figure_db, snr_db = noise = [getattr(request, name) for name in _NOISE_FIELDS]
    given = [name for name, value in zip(_NOISE_FIELDS, noise, strict=True) if value is not None]
    if len(given) == 3 and request.sensitivity_dbm is None:
        return float(_THERMAL_NOISE_DBM_HZ + 10 * math.log10(bandwidth_hz) + figure_db + snr_db)
    if not given and request.sensitivity_dbm is not None:
        return request.sensitivity_dbm
    choice = "Give sensitivity_dbm, or all of bandwidth_hz, noise_figure_db and required_snr_db"
    if request.sensitivity_dbm is not None:
        raise Refusal("conflicting_fields", f"/{given[0]}", f"{choice}; not both.")
    absent = next(name for name in _NOISE_FIELDS if name not in given) if given else "sensitivity_dbm"
    raise Refusal("missing_field", f"/{absent}", f"{choice}.")


def link_budget(request: LinkBudgetRequest, limits: Limits) -> Plan:
    report = Report()
    link, sensitivity_dbm = link_of(request, report), _sensitivity_dbm(request)
    propagation = propagation_of(request.path_loss, request.frequency_mhz, report)
    if request.distance_m is not None:
        propagation.check_distance("distance_m", request.distance_m, report, "/distance_m")
    elif request.path_loss.model != "fixed":
        raise Refusal("missing_field", "/distance_m", "distance_m is needed with every path-loss model but fixed.")
    if request.shadowing_sigma_db is None:
        suggest_shadowing(request.path_loss, report)

    loss_db = propagation.loss.at(request.distance_m or 0)
    eirp_dbm = request.tx_power_dbm + request.tx_gain_dbi - request.tx_loss_db
    rx_power_dbm = eirp_dbm - loss_db - request.other_losses_db + request.rx_gain_dbi - request.rx_loss_db
    margin_db = rx_power_dbm - sensitivity_dbm
    if abs(margin_db) > _LARGEST_MARGIN_DB:
        detail = f"A path loss of {loss_db:.6g} dB leaves a margin beyond ±{_LARGEST_MARGIN_DB} dB. Check the units."
        raise Refusal("out_of_range", "/path_loss", detail)

    def finish(reading: Reading, target: "Reading | None" = None) -> LinkBudgetAnswer:
        timing = fade_timing(reading, link.output, report)
        required_db = meets_target = max_loss_db = max_distance_m = None
        if target:
            report.note_error(target.error[0], link.output.promised_error)
            required_db = link.margin_db(target.levels[0])
            meets_target = margin_db >= required_db - 1e-9  # so that a link at max_distance_m meets it
            max_loss_db = loss_db + margin_db - required_db
            if request.path_loss.model != "fixed":
                max_distance_m = _max_distance_m(propagation, max_loss_db, report)
        return LinkBudgetAnswer(
            eirp_dbm=eirp_dbm,
            path_loss_db=loss_db,
            rx_power_dbm=rx_power_dbm,
            sensitivity_dbm=sensitivity_dbm,
            margin_db=margin_db,
            snr_db=None if request.required_snr_db is None else margin_db + request.required_snr_db,
            doppler_hz=link.channel.doppler_hz,
            shadowing_sigma_db=request.shadowing_sigma_db or 0,
            outage=math.exp(reading.log_outage[0]),
            availability=math.exp(reading.log_availability[0]),
            lcr_hz=timing["lcr_hz"] and timing["lcr_hz"][0],
            afd_s=timing["afd_s"] and timing["afd_s"][0],
            required_margin_db=required_db,
            meets_target=meets_target,
            max_path_loss_db=max_loss_db,
            max_distance_m=max_distance_m,
            line_items=_line_items(request, loss_db, sensitivity_dbm, required_db),
            **report.closing(),
        )

    demands = [Demand(link.output.signal, [link.level_at(margin_db)], link.sigma)]
    if request.target_availability is not None:
        demands.append(Demand(link.output.signal, [request.target_availability], link.sigma, are_availabilities=True))
    return Plan(finish, demands, own_work=150)


def _max_distance_m(propagation: Propagation, max_loss_db: float, report: Report) -> float | None:
    distance_m = propagation.loss.longest_distance_m(max_loss_db)
    if distance_m is None:
        report.warn("no_distance", "max_distance_m is null: the target is not met at any distance.")
    elif math.isinf(distance_m):
        report.warn("overflow", "max_distance_m is null: the target is still met at 1e15 m.")
        return None
    else:
        propagation.check_distance("max_distance_m", distance_m, report, None)
    return distance_m


def _line_items(
    request: LinkBudgetRequest, loss_db: float, sensitivity_dbm: float, required_db: float | None
) -> list[Any]:
    lines = [
        ("Transmit power", request.tx_power_dbm, "dBm"),
        ("Transmit antenna gain", request.tx_gain_dbi, "dBm"),
        ("Transmit losses", -request.tx_loss_db, "dBm"),
        ("Path loss", -loss_db, "dBm"),
        ("Other losses", -request.other_losses_db, "dBm"),
        ("Receive antenna gain", request.rx_gain_dbi, "dBm"),
        ("Receive losses", -request.rx_loss_db, "dBm"),
        ("Less the sensitivity", -sensitivity_dbm, "dB"),
    ]
    if required_db is not None:
        lines.append(("Less the required margin", -required_db, "dB"))
    total, items = 0.0, []
    for label, value_db, unit in lines:
        total += value_db
        items.append({"label": label, "value_db": value_db + 0.0, "running_total": total, "unit": unit})
    return items


OPERATIONS = [
    Operation(
        "link-budget",
        "planning",
        "A link's budget, availability and reach",
        LinkBudgetRequest,
        LinkBudgetAnswer,
        link_budget,
        REQUESTS["link-budget"],
    ),
]
