"""The kind of sheet whose rows are `fixed-link` requests."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial, reduce
from typing import TYPE_CHECKING, Any

from api_schemas.fixed_link import Altitude, FixedLinkPreviewAnswer, FixedLinkRequest, HopLength
from service.files.headings.match import Fit
from service.files.headings.sources import SET_RANK, Source
from service.files.headings.words import DIFFRACTION, words_in
from service.files.kinds import radios
from service.files.kinds.hops import climate, modes, own_results
from service.files.kinds.hops.columns import VOCABULARY
from service.files.kinds.links.kind import KIND as LINK_BUDGETS
from service.files.kinds.own_results import compare_own_results
from service.files.maps.answers import require_maps
from service.files.sheets import kind
from service.files.sheets.inputs import RowInputs
from service.files.transfer import Attachment
from service.numerics.columns import Column, maximum
from service.problems import Refusal
from service.queries.budget import COORDINATES
from service.queries.fixed_link.ends import ENDS, dish_gain_dbi
from service.queries.fixed_link.links import FixedLinks
from service.requests.plans import Plan

if TYPE_CHECKING:
    from service.files.kinds.hops.terrain import Terrain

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
_RELEASED = _RESULTS | kind.NOTES | kind.VERDICTS | kind.BOTH_DIRECTIONS | {"spare_db": "0.0"}
_GROUND = {"diffraction_loss_db": kind.DECIBELS, "obstacle_distance_m": kind.WHOLE, "extra_mast_height_m": "0.0"}
_BAND = "band_ghz"
_OF_THE_GROUND = DIFFRACTION | words_in("obstruction obstacle obstaculo hindernis")
_LARGEST_DISH_DBI = 56
_DUPLEX_PAIR = ("a_frequency_mhz", "b_frequency_mhz")


class HopRow(FixedLinkRequest):
    """A row may give its altitudes beside any method of multipath."""

    distance_m: HopLength
    """The length of the hop in metres."""
    tx_altitude_m: Altitude | None = None
    rx_altitude_m: Altitude | None = None
    terrain_altitude_m: Altitude | None = None


def request_of(inputs: RowInputs, row_modes: list[dict[str, Any]]) -> dict[str, Any]:
    inputs.get("path_loss")  # which can only be free space
    if "noise_figure_db" not in inputs:
        inputs.skip("bandwidth_hz")  # a list of links names each one's channel
    of_modes, frequency, place = modes.fields_of(row_modes, inputs), _frequency_of(inputs), climate.place_of(inputs)
    _add_dish_gains(inputs, frequency.get("frequency_mhz", 1.0))
    fields = {
        **frequency,
        **radios.distance_of(inputs),
        **place,
        **_heights_of(inputs),
        **radios.transmitter_of(inputs),
        **({} if "sensitivity_dbm" in of_modes else radios.receiver_of(inputs, inputs.peek("bandwidth_hz"))),
        **radios.gains_and_targets(inputs),
        **of_modes,
        **climate.rain_of(inputs),
        **climate.multipath_of(inputs, bool(place)),
        **climate.second_dish_of(inputs),
        **climate.atmosphere_of(inputs),
    }
    of_ground = inputs.losses_of(_OF_THE_GROUND)
    return radios.with_own_loss(fields, "diffraction_loss_db", of_ground) if of_ground else fields


def _plan(inputs: RowInputs, terrain: "Terrain | None" = None) -> Plan:
    row_modes = modes.modes_of(inputs)
    fields = request_of(inputs, row_modes)
    if terrain and (lacking := [name for name in COORDINATES if name not in inputs]):
        raise Refusal("missing_field", f"/{lacking[0]}", "The terrain needs the coordinates of both ends.")
    profiles = terrain.profiles([inputs[name] for name in COORDINATES], inputs.report) if terrain else None
    links = FixedLinks(*inputs.validated(HopRow, fields), inputs.count, needs_climate=False, profiles=profiles)
    has_rain = links.link.validity.has_rain
    own_results.refuse_losses_counted_twice(inputs, has_rain)

    def finish() -> Mapping[str, Column]:
        results: dict[str, Column] = links.plan.finish() | {_BAND: fields["frequency_mhz"] / 1000}
        inputs.take_over(links.report, links.report.findings)
        if row_modes:
            results |= modes.availabilities(row_modes, [mode.outage for mode in links.link.modes], inputs.count)
        if not modes.has_rates(row_modes):
            del results["mean_rate_mbps"]
        climate.check_polarization(inputs, links.link, results["required_margin_db"])
        _check_gains(inputs, fields)
        own_results.compare(inputs, results, has_rain)
        added_db = results["gas_loss_db"], results["diffraction_loss_db"] - fields.get("diffraction_loss_db", 0.0)
        return results | {
            "is_confirmed": compare_own_results(inputs, results, results["free_space_loss_db"], *added_db)
        }

    return links.plan._replace(finish=finish)


@contextmanager
def _over_terrain(attachment: Attachment) -> Iterator[kind.Kind]:
    require_maps()
    from service.files.kinds.hops.terrain import open_terrain

    with open_terrain(attachment) as terrain:
        yield KIND._replace(plan=partial(_plan, terrain=terrain))


def _heights_of(inputs: RowInputs) -> dict[str, Any]:
    fields = inputs.pick("tx_height_m", "rx_height_m", "terrain_altitude_m", "clutter_height_m")
    if "mast_height_m" in inputs and inputs.rank("tx_height_m", "rx_height_m") <= SET_RANK:
        inputs.report.assume("the same antenna height at each end")
        fields |= {f"{end}_height_m": inputs["mast_height_m"] for end in ENDS}
    inputs.skip("mast_height_m")
    for ground, altitude in ((f"{end}_ground_m", f"{end}_altitude_m") for end in ENDS):
        inputs.skip(altitude)  # one that is set gives way to the row's own elevation
        fields |= inputs.pick(ground, *[altitude] if ground not in inputs or inputs.rank(altitude) > SET_RANK else [])
    return fields


def _add_dish_gains(inputs: RowInputs, frequency_mhz: Column) -> None:
    """Where an end has no gain, its dish's diameter gives one."""
    inputs.skip("dish_efficiency", *(f"{end}_dish_diameter_m" for end in ENDS))
    for end in ENDS:
        gain, size = f"{end}_gain_dbi", f"{end}_dish_diameter_m"
        if size in inputs and gain not in inputs and (end == "rx" or not radios.is_radiated(inputs)):
            diameter_m, efficiency = (inputs.checked(HopRow, name) for name in (size, "dish_efficiency"))
            gain_dbi = dish_gain_dbi(end, diameter_m, maximum(frequency_mhz, 1.0), efficiency, inputs.report)
            inputs.derive(gain, gain_dbi, size)


def _further_results(sources: Sequence[Source]) -> dict[str, str]:
    """The band, if it is set and so has no column, and each mode's availability."""
    is_set = any(each.index is None and each.name.endswith("frequency_mhz") for each in sources)
    return ({_BAND: "0.0##"} if is_set else {}) | dict.fromkeys(modes.result_names(sources), kind.PERCENTAGE)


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
        text = f"The row has no antenna at the {end}, so 0 dBi was taken. Give its gain, or its diameter with a unit."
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
    _RELEASED | _GROUND | kind.DOUBTS,
    _plan,
    modes.shared_columns,
    FixedLinkPreviewAnswer,
    first_view=(
        *("frequency_mhz", *_DUPLEX_PAIR, "path_length_m", "margin_db", "availability", "downtime_s_per_year"),
        *("required_margin_db", "verdict", "spare_db"),
    ),
    shown_if_filled=("diffraction_loss_db", "extra_mast_height_m"),
    released=(len(_RELEASED),),
    further_results=_further_results,
    further_names=re.compile(rf"{_BAND}|availability_\w+(psk|qam)"),
    over_terrain=_over_terrain,
    replaces=(LINK_BUDGETS,),
    column_at=_column_at,
    editable={
        "path_length_m": "distance_m",
        "eirp_dbm": "tx_power_dbm",
        "sensitivity_dbm": "sensitivity_dbm",
        "availability": "target_availability",
    },
)
