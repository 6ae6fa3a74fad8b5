"""The kind of sheet whose rows are `link-budget` requests."""

from collections.abc import Mapping

import numpy as np

from api_schemas.planning import LinkBudgetRequest
from api_schemas.sheets import LinkBudgetPreviewAnswer
from service.files.sheets import kind, radios
from service.files.sheets.given import Given
from service.files.sheets.links import channel, margins, path
from service.files.sheets.links.columns import VOCABULARY
from service.files.sheets.links.edits import check_edits
from service.numerics.arrays import Floats
from service.queries.links import Links
from service.requests.plans import Plan, Reading
from service.requests.rows import Finding
from service.requests.validation import validate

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

_DISH_LINK = "A sheet of dish links goes to fixed-link/csv, or to fadestat batch --op fixed-link."
_DOUBTS = {  # each with what settles it, besides accepting it
    "beyond_horizon": f"Give the loss that a terrain model finds, as loss_db. {_DISH_LINK}",
    "path_blocked": _DISH_LINK,
    "below_free_space": "Choose a model that holds there.",
    "rain_not_modelled": f"A column such as 'Rain loss (dB)' settles this. {_DISH_LINK}",
    "gases_not_modelled": f"A column such as 'Gas loss (dB)' settles this. {_DISH_LINK}",
    "fixed_link": f"Naming a fading law settles this. {_DISH_LINK}",
    **dict.fromkeys(("negative_loss", "low_frequency", "low_target", "ignored_field"), ""),
}
_OWN_LOSSES = {
    "rain_not_modelled": ("rain",),
    "gases_not_modelled": ("gas", "gaseous", "oxygen", "atmospheric", "atmosphere"),
}
_OF_THE_REACH = {  # these are of max_distance_m alone, and would bury the warnings about the row's own distance
    "outside_model_range": "the model extended to max_distance_m",
    "below_free_space": "less loss than free space at max_distance_m",
    "beyond_horizon": "no horizon before max_distance_m",
}
_SLIGHT_GASES_BELOW_MHZ = 10_000  # where the air takes under 0.015 dB a kilometre


def _plan(given: Given) -> Plan:
    fields = path.frequency_if_unneeded(given)
    for convert in (channel.use_resource_blocks, margins.use_own_margins):
        with given.part():
            convert(given)
    for read in (path.path_loss_of, radios.distance_of, channel.channel_of, path.building_entry_of, radios.radios_of):
        with given.part():
            fields |= read(given)
    given.check()
    request = validate(LinkBudgetRequest, fields)
    links = Links(request, given.columns, given.count)
    if not given.sources.keys() & {"tx_gain_dbi", "eirp_dbm", "erp_dbm"}:
        given.assume("0 dBi at the transmitter")
    given.assume("0 dBi at the receiver", "rx_gain_dbi" not in fields)

    def finish(*readings: Reading) -> Mapping[str, Floats]:
        results: Mapping[str, Floats] = links.plan.finish(*readings)
        given.report.row_errors += links.report.row_errors
        for finding in links.report.row_warnings:
            _sort(finding, given, request)
        path.compare_given_loss(given, request.path_loss.model, results["path_loss_db"])
        radios.compare_own_results(given, results, results["path_loss_db"])
        given.drop_the_rest()
        return results

    return links.plan._replace(finish=finish)


def _sort(finding: Finding, given: Given, request: LinkBudgetRequest) -> None:
    """Into the doubts, the warnings or the assumptions, unless the row has settled it."""
    code = finding.code
    if given.has_loss_for(*_OWN_LOSSES.get(code, ())) and finding.pointer:
        return
    rests_on_a_margin = request.target_availability is None and request.location_probability is None
    if code == "shadowing_not_set" and rests_on_a_margin and request.target_margin_db is not None:
        return
    if code == "negative_loss":  # the rows may have named the column already
        finding = finding._replace(
            rows=finding.rows & ~given.doubts.any_of(f for f in given.doubts.row_warnings if f.code == code)
        )
    if code == "gases_not_modelled" and not finding.pointer:
        is_slight = given.columns.get("frequency_mhz", request.frequency_mhz) < _SLIGHT_GASES_BELOW_MHZ
        given.assume("no absorption by the air before max_distance_m", finding.rows & is_slight)
        finding = finding._replace(rows=finding.rows & np.logical_not(is_slight))
    if code in _OF_THE_REACH and not finding.pointer:
        given.assume(_OF_THE_REACH[code], finding.rows)
    elif code in _DOUBTS and finding.pointer and not _is_settled(code, given, request):
        given.doubt(finding, _DOUBTS[code])
    else:
        given.report.row_warnings.append(finding)


def _is_settled(code: str, given: Given, request: LinkBudgetRequest) -> bool:
    if code == "fixed_link":  # without an availability, the verdict rests on no fading law
        return "fading" in given.sources or request.target_availability is None
    is_own_loss = request.path_loss.model == "fixed" and "free" not in given.sources["loss_db"][0].words
    return is_own_loss and code in ("beyond_horizon", "low_frequency")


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
    _RELEASED | kind.VERDICTS | kind.BOTH_DIRECTIONS | kind.SPARE,
    _plan,
    LinkBudgetPreviewAnswer,
    released=(len(_RELEASED),),
    column_at=_column_at,
    results_as_inputs={
        "shadowing_sigma_db": ("building_entry",),
        "doppler_hz": ("speed_kmh",),
        "sensitivity_dbm": radios.NOISE,
    },
    check_edits=check_edits,
)
