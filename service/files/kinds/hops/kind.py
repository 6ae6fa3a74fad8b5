"""The kind of sheet whose rows are `fixed-link` requests."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

from api_schemas.fixed_link import FixedLinkPreviewAnswer, FixedLinkRequest
from service.files.headings.match import Fit
from service.files.kinds import radios
from service.files.kinds.hops import climate, modes, own_results
from service.files.kinds.hops.columns import VOCABULARY
from service.files.kinds.links.kind import KIND as LINK_BUDGETS
from service.files.kinds.own_results import compare_own_results
from service.files.sheets import kind
from service.files.sheets.inputs import RowInputs
from service.numerics.columns import Column, maximum
from service.queries.fixed_link.links import FixedLinks
from service.requests.plans import Plan

# Users' formulas and scripts count on these names and their order.
_RESULTS = {
    "path_length_m": kind.WHOLE,
    **dict.fromkeys(("eirp_dbm", "free_space_loss_db", "gas_loss_db", "rx_power_dbm"), kind.DECIBELS),
    **dict.fromkeys(("sensitivity_dbm", "margin_db"), kind.DECIBELS),
    **dict.fromkeys(("rain_outage", "multipath_outage", "multipath_outage_worst_month"), kind.PROBABILITY),
    "diversity_improvement": "0.0",
    "outage": kind.PROBABILITY,
    "availability": kind.PERCENTAGE,
    "downtime_s_per_year": kind.WHOLE,
    **dict.fromkeys(("fresnel_radius_m", "fresnel_clearance"), "0.00"),
    "required_margin_db": kind.DECIBELS,
    "meets_target": kind.FLAG,
    "max_distance_m": kind.WHOLE,
    "mean_rate_mbps": "0.0",
    "mode_availabilities": kind.TEXT,
}
_LARGEST_DISH_DBI = 56
_DUPLEX_PAIR = ("a_frequency_mhz", "b_frequency_mhz")


def request_of(inputs: RowInputs, row_modes: list[dict[str, Any]]) -> dict[str, Any]:
    inputs.get("path_loss")  # which can only be free space
    if "noise_figure_db" not in inputs:
        inputs.skip("bandwidth_hz")  # a list of links names each one's channel
    of_modes = modes.fields_of(row_modes, inputs)
    return {
        **_frequency_of(inputs),
        **radios.distance_of(inputs),
        **inputs.pick("tx_height_m", "rx_height_m"),
        **radios.transmitter_of(inputs),
        **({} if "sensitivity_dbm" in of_modes else radios.receiver_of(inputs, inputs.peek("bandwidth_hz"))),
        **radios.gains_and_targets(inputs),
        **of_modes,
        **climate.rain_of(inputs),
        **climate.multipath_of(inputs),
        **climate.second_dish_of(inputs),
        **climate.atmosphere_of(inputs),
    }


def _plan(inputs: RowInputs) -> Plan:
    row_modes = modes.modes_of(inputs)
    fields = request_of(inputs, row_modes)
    links = FixedLinks(*inputs.validated(FixedLinkRequest, fields), inputs.count, needs_climate=False)
    has_rain = fields.get("rain_rate_mm_h", 0) > 0
    own_results.refuse_losses_counted_twice(inputs, has_rain)

    def finish() -> Mapping[str, Column]:
        results: dict[str, Column] = links.plan.finish() | {"path_length_m": fields["distance_m"]}
        inputs.take_over(links.report, links.report.findings)
        if row_modes:
            outages = [mode.outage for mode in links.link.modes]
            results["mode_availabilities"] = modes.availabilities_in_words(row_modes, outages, inputs.count)
        if not modes.has_rates(row_modes):
            del results["mean_rate_mbps"]
        _check_gains(inputs, fields)
        own_results.compare(inputs, results, has_rain)
        path_db = results["free_space_loss_db"], results["gas_loss_db"]
        return results | {"is_confirmed": compare_own_results(inputs, results, *path_db)}

    return links.plan._replace(finish=finish)


def _frequency_of(inputs: RowInputs) -> dict[str, Any]:
    """Of the two of a duplex pair the higher counts, since rain and free space take more of it."""
    names = [name for name in _DUPLEX_PAIR if name in inputs]
    inputs.skip("frequency_mhz", *names)
    if not names or inputs.rank("frequency_mhz") >= Fit.EXACT:
        return inputs.pick("frequency_mhz")
    inputs.report.assume("the higher frequency in both directions", len(names) == 2)
    return {"frequency_mhz": reduce(maximum, inputs.pick(*names).values())}


def _check_gains(inputs: RowInputs, fields: Mapping[str, Any]) -> None:
    """No fixed link has isotropic antennas, so a fail for want of their gain is no verdict."""
    for end, name in (("transmitter", "tx_gain_dbi"), ("receiver", "rx_gain_dbi")):
        text = (
            f"The row has no antenna gain at the {end}, so 0 dBi was taken. A dish's size is not read: give its gain."
        )
        inputs.report.warn_where(name not in fields, "missing_gain", f"/{name}", text)
    sending, receiving = (inputs.parts(name)[:1] for name in ("tx_gain_dbi", "rx_gain_dbi"))
    for (source, gain_dbi), (other, _) in zip(sending, receiving, strict=False):
        if (source.index, source.label) == (other.index, other.label):
            inputs.report.assume("the same antenna gain at each end")
            text = (
                "'{}' was taken for each end, but {:g} dBi may be the sum of both. Give each end a column of its own."
            )
            is_large = gain_dbi > _LARGEST_DISH_DBI
            inputs.report.warn_where(
                is_large, "heading_guessed", "/rx_gain_dbi", text, source.label, gain_dbi, better_db=0
            )


def _column_at(pointer: str) -> str:
    field = pointer.rpartition("/")[2]
    return f"mode_{field}" if pointer.startswith("/modes/") else field


KIND = kind.Kind(
    "fixed-link",
    VOCABULARY,
    _RESULTS | kind.NOTES | kind.VERDICTS | kind.BOTH_DIRECTIONS | {"spare_db": "0.0"},
    _plan,
    modes.shared_columns,
    FixedLinkPreviewAnswer,
    first_view=("margin_db", "required_margin_db", "availability", "verdict", "spare_db"),
    replaces=(LINK_BUDGETS,),
    column_at=_column_at,
    editable={
        "path_length_m": "distance_m",
        "eirp_dbm": "tx_power_dbm",
        "sensitivity_dbm": "sensitivity_dbm",
        "availability": "target_availability",
    },
)
