"""The kind of sheet whose rows are `link-budget` requests."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from api_schemas.planning import LinkBudgetRequest
from api_schemas.sheets import LinkBudgetPreviewAnswer
from service.files.kinds import radios
from service.files.kinds.links import channel, margins, path
from service.files.kinds.links.columns import VOCABULARY
from service.files.kinds.own_results import compare_own_results
from service.files.sheets import kind
from service.files.sheets.inputs import RowInputs
from service.numerics.arrays import Floats
from service.queries.link_numbers import inr_name
from service.queries.links import Links
from service.requests.findings import Finding, among
from service.requests.plans import Plan, Reading

# Users' formulas and scripts count on these names and their order.
_RELEASED = {
    **dict.fromkeys(("eirp_dbm", "path_loss_db", "rx_power_dbm", "sensitivity_dbm", "margin_db"), kind.DECIBELS),
    **dict.fromkeys(("doppler_hz", "shadowing_sigma_db"), kind.DECIBELS),
    "outage": kind.PROBABILITY,
    "availability": kind.PERCENTAGE,
    **dict.fromkeys(("lcr_hz", "afd_s"), kind.PROBABILITY),
    "required_margin_db": kind.DECIBELS,
    "meets_target": kind.FLAG,
    "max_path_loss_db": kind.DECIBELS,
    "max_distance_m": kind.WHOLE,
    "relative_error": "0.0E+00",
    **kind.NOTES,
}
_WITH_VERDICTS = _RELEASED | kind.VERDICTS | kind.BOTH_DIRECTIONS | {"spare_db": "0.0"}
_ADDED_LOSSES = dict.fromkeys(("gas_loss_db", "diffraction_loss_db"), kind.DECIBELS)
_OWN_RAIN = "In a sheet, a column such as 'Rain loss (dB)' settles this."


def request_of(inputs: RowInputs, model: str) -> dict[str, Any]:
    bandwidth_hz = channel.bandwidth_of(inputs)
    fields = {
        **path.frequency_of(inputs, model),
        **path.path_loss_of(inputs, model),
        **radios.distance_of(inputs),
        **path.building_entry_of(inputs),
        **channel.channel_of(inputs, bandwidth_hz),
        **radios.transmitter_of(inputs),
        **radios.receiver_of(inputs, bandwidth_hz),
        **radios.gains_and_targets(inputs),
        **margins.least_margin_of(inputs),
    }
    path.check_earlier_sigma(inputs)
    return path.with_ground_distance(inputs, path.with_own_losses(inputs, fields))


def _plan(inputs: RowInputs) -> Plan:
    model = path.model_of(inputs)
    request, by_pointer = inputs.validated(LinkBudgetRequest, request_of(inputs, model))
    columns = {_number_at(pointer): column for pointer, column in by_pointer.items()}
    if model == "log_distance":  # which has no heights, but takes them as columns
        columns |= {name: np.broadcast_to(each, inputs.count) for name, each in path.heights_of(inputs, model).items()}
    links = Links(request, columns, inputs.count, inputs.max_work)
    if model == "fixed":
        path.check_given_free_space(inputs, links.budget.request)

    def finish(*readings: Reading) -> Mapping[str, Any]:
        results: Mapping[str, Floats] = links.plan.finish(*readings)
        inputs.take_over(links.report, list(_unsettled(links.report.findings, inputs)))
        path.compare_given_loss(inputs, model, results["path_loss_db"])
        own_db = links.budget.propagation.loss
        added_db = (
            results["gas_loss_db"] - own_db.own_gas_db,
            results["diffraction_loss_db"] - own_db.own_diffraction_db,
        )
        return {**results, "is_confirmed": compare_own_results(inputs, results, results["path_loss_db"], *added_db)}

    return links.plan._replace(finish=finish)


def _unsettled(findings: list[Finding], inputs: RowInputs) -> Iterator[Finding]:
    """A row may give a loss for the rain, which a request cannot tell from its other losses."""
    rain_db = np.zeros(inputs.count) + sum(value for _, value in inputs.losses_of(["rain"]))
    for finding in findings:
        if finding.code == "rain_not_modelled":
            yield from among([finding._replace(text=f"{finding.text} {_OWN_RAIN}")], rain_db <= 0)
        elif finding.code != "below_free_space" or "frequency_mhz" in inputs:
            yield finding


def _number_at(pointer: str) -> str:
    """The name that `Links` has for a field."""
    holder, _, field = pointer.rpartition("/")
    return inr_name(int(field)) if holder == "/interferers_inr_db" else field


def _column_at(pointer: str) -> str:
    field = pointer.rpartition("/")[2]
    if field == "model":
        return "path_loss" if pointer.startswith("/path_loss") else "fading"
    if pointer.startswith("/interferers_inr_db"):
        return "interferer_inr_db"
    by_field = {"mean_power_db": "imbalance_db", "coefficient": "power_correlation", "branches": "antennas"}
    by_field |= {"probability": "entry_probability", "wideband": "delay_profile", "fast_fading": "fading"}
    return "fading" if field.isdigit() else by_field.get(field, field)


KIND = kind.Kind(
    "link-budget",
    VOCABULARY,
    _WITH_VERDICTS | _ADDED_LOSSES,
    _plan,
    channel.shaping_columns,
    LinkBudgetPreviewAnswer,
    released=(len(_WITH_VERDICTS), len(_RELEASED)),
    column_at=_column_at,
    results_as_inputs={
        "shadowing_sigma_db": ("building_entry",),
        "doppler_hz": ("speed_kmh",),
        "sensitivity_dbm": radios.NOISE,
    },
    editable={
        "eirp_dbm": "tx_power_dbm",
        "path_loss_db": "loss_db",
        "sensitivity_dbm": "sensitivity_dbm",
        "availability": "target_availability",
        "doppler_hz": "speed_kmh",
        "shadowing_sigma_db": "shadowing_sigma_db",
        **{name: name for name in _ADDED_LOSSES},
    },
)
