"""The kind of sheet whose rows are `fixed-link` requests."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

from api_schemas.fixed_link import FixedLinkPreviewAnswer, FixedLinkRequest
from service.files.fixed_links import climate, modes, own_results
from service.files.fixed_links.columns import VOCABULARY
from service.files.sheets import kind, radios
from service.files.sheets.given import Given
from service.files.sheets.links.kind import KIND as LINK_BUDGETS
from service.files.sheets.sources import Rank
from service.numerics.arrays import Floats
from service.numerics.columns import Column, Mask, maximum
from service.queries.fixed_link.links import FixedLinks
from service.requests.plans import Plan
from service.requests.rows import Finding
from service.requests.validation import validate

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
_DOUBTS = {  # each with what settles it, besides accepting it
    "path_blocked": "A profile of the terrain may show it to be clear.",
    **dict.fromkeys(("near_field", "negative_loss", "low_target", "ignored_field"), ""),
}
_OF_THE_REACH = {  # these are of max_distance_m alone, and would bury the warnings about the row's own distance
    "outside_model_range": "the models extended to max_distance_m, and a clear path that far",
    "multipath_not_modelled": "no multipath fading before max_distance_m",
}
# What stands in the request for a column, where the engine's own placeholder is outside the field's range.
_PLACEHOLDERS = {"frequency_mhz": 1000, "diversity_spacing_m": 1, "dn1": 0, "dry_pressure_hpa": 1000}
_LARGEST_DISH_DBI = 56
_DUPLEX_PAIR = ("a_frequency_mhz", "b_frequency_mhz")


def _plan(given: Given) -> Plan:
    fields: dict[str, Any] = {}
    row_modes: list[dict[str, Any]] = []
    with given.part():
        row_modes = modes.modes_of(given)
        fields |= modes.fields_of(row_modes, given)
    for read in (climate.rain_of, climate.multipath_of, climate.second_dish_of, climate.atmosphere_of, _path_of):
        with given.part():
            fields |= read(given)
    with given.part():
        fields |= _radios_of(given)
    given.check()
    with given.part():  # without it the row still goes on, to tell of a missing climate in the same run
        fields["polarization"] = "horizontal"
        fields |= _polarization_of(given)
    columns = _columns_by_pointer(fields, "", given.columns)
    links = FixedLinks(validate(FixedLinkRequest, fields), columns, given.count)
    has_rain = links.link.validity.has_rain
    own_results.refuse_losses_counted_twice(given, has_rain)

    def finish() -> Mapping[str, Column]:
        results: dict[str, Column] = links.results() | {"path_length_m": links.link.request.distance_m}
        given.report.row_errors += links.report.row_errors
        if row_modes:
            outages = [mode.outage for mode in links.link.modes]
            results["mode_availabilities"] = modes.availabilities_in_words(row_modes, outages, given.count)
        if not modes.has_rates(row_modes):
            del results["mean_rate_mbps"]
        passes_on_outage = (results["meets_target"] == 1) & ("target_availability" in fields)
        for finding in links.report.row_warnings:
            _sort(finding, given, passes_on_outage)
        _check_gains(given, fields, results)
        own_results.compare(given, results, has_rain)
        given.drop_the_rest()
        return results

    return links.plan._replace(finish=finish)


def _path_of(given: Given) -> dict[str, Any]:
    given.values("path_loss")  # which can only be free space
    return radios.distance_of(given) | given.fields("tx_height_m", "rx_height_m")


def _polarization_of(given: Given) -> dict[str, Any]:
    if "polarization" not in given:
        detail = "The polarization is required: horizontal (H), vertical (V), circular or dual."
        given.report.refuse_where(True, "missing_field", "/polarization", detail)
        return {}
    if (polarization := given.value("polarization")) == "dual":
        given.assume("the horizontal of the two polarizations, and no interference between them")
        return {}
    return {"polarization": polarization}


def _use_higher_frequency(given: Given) -> None:
    """Where the row gives the two of a duplex pair. Rain and free space take more at the higher."""
    names = [name for name in _DUPLEX_PAIR if name in given]
    if names and given.rank("frequency_mhz") < Rank.STRONG:
        given.assume("the higher frequency in both directions", len(names) == 2)
        given.replace(names[0], "frequency_mhz", reduce(maximum, map(given.peek_or_fail, names)))
    given.forget(*names)


def _radios_of(given: Given) -> dict[str, Any]:
    _use_higher_frequency(given)
    if "noise_figure_db" not in given and given.rank("sensitivity_dbm") >= 0:
        given.forget("bandwidth_hz")  # a list of links names each one's channel
    if "antenna_gain_dbi" not in given or given.rank("tx_gain_dbi", "rx_gain_dbi") >= given.rank("antenna_gain_dbi"):
        given.drop(["antenna_gain_dbi"], "it gives an end's own gain")
        return radios.radios_of(given)
    label, gain_dbi = given.label("antenna_gain_dbi"), given.peek_or_fail("antenna_gain_dbi")
    given.assume("the same antenna gain at each end")
    text = "'{}' was taken for each end, but {:g} dBi may be the sum of both. Give each end a column of its own."
    given.doubts.warn_where(gain_dbi > _LARGEST_DISH_DBI, "ignored_field", None, text, label, gain_dbi)
    given.replace("antenna_gain_dbi", "tx_gain_dbi", gain_dbi)
    given.forget("rx_gain_dbi")
    fields = radios.radios_of(given)
    other_gains_db = given.columns.get("rx_gain_dbi", fields.get("rx_gain_dbi", 0))
    return fields | given.fields(rx_gain_dbi=gain_dbi + other_gains_db)


def _columns_by_pointer(fields: dict[str, Any], pointer: str, columns: Mapping[str, Floats]) -> dict[str, Floats]:
    """Also gives their fields valid placeholders."""
    found: dict[str, Floats] = {}
    for name, value in fields.items():
        if isinstance(value, dict):
            found |= _columns_by_pointer(value, f"{pointer}/{name}", columns)
        elif name in columns:
            found[f"{pointer}/{name}"], fields[name] = columns[name], _PLACEHOLDERS.get(name, value)
    return found


def _sort(finding: Finding, given: Given, passes_on_outage: Mask) -> None:
    """Into the doubts, the warnings or the assumptions."""
    code = finding.code
    if code == "negative_loss":  # the rows may have named the column already
        named = given.doubts.any_of(each for each in given.doubts.row_warnings if each.code == code)
        finding = finding._replace(rows=finding.rows & ~named)
    if code in _OF_THE_REACH and not finding.pointer:
        given.assume(_OF_THE_REACH[code], finding.rows)
    elif code in _DOUBTS:
        given.doubt(finding, _DOUBTS[code])
    elif (code, finding.pointer) == ("shallow_fade", "/multipath"):  # the law errs on the hopeful side: a fail stands
        given.doubt(finding._replace(rows=finding.rows & passes_on_outage))
        given.report.row_warnings.append(finding._replace(rows=finding.rows & ~passes_on_outage))
    else:
        given.report.row_warnings.append(finding)


def _check_gains(given: Given, fields: Mapping[str, Any], results: Mapping[str, Floats]) -> None:
    """No fixed link has isotropic antennas, so a fail for want of their gain is no verdict."""
    has_gain = {
        "transmitter": bool(given.sources.keys() & {"tx_gain_dbi", "eirp_dbm", "erp_dbm"}),
        "receiver": "rx_gain_dbi" in fields,
    }
    for end in [end for end, is_given in has_gain.items() if not is_given]:
        given.assume(f"0 dBi at the {end}")
        text = (
            f"The row has no antenna gain at the {end}, and fails with 0 dBi. A dish's size is not read: give its gain."
        )
        given.doubts.warn_where(results["meets_target"] == 0, "missing_gain", None, text)


def _column_at(pointer: str) -> str:
    field = pointer.rpartition("/")[2]
    return f"mode_{field}" if pointer.startswith("/modes/") else field


KIND = kind.Kind(
    "fixed-link",
    VOCABULARY,
    _RESULTS | kind.NOTES | kind.VERDICTS | kind.BOTH_DIRECTIONS | kind.SPARE,
    _plan,
    FixedLinkPreviewAnswer,
    first_view=("margin_db", "required_margin_db", "availability", "verdict", "spare_db"),
    column_at=_column_at,
    check_edits=own_results.check_edits,
    replaces=(LINK_BUDGETS,),
)
