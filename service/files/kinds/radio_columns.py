"""The columns that any kind of link has, from its transmitter to its target, and how rows are read by them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from api_schemas.planning import Radios
from service.files.sheets.columns import Choices, Column
from service.files.sheets.given import Given, one
from service.files.sheets.headings import words_in
from service.files.sheets.sources import Rank
from service.files.sheets.words import HARDWARE_LOSSES, STATIONS
from service.files.tables import units
from service.numerics import columns
from service.numerics.propagation.great_circle import great_circle_m
from service.problems import Refusal

STATION = "|".join(STATIONS)
_TX, _RX = "tx|base|near|air", "rx|terminal|far|earth"  # where the two ends are interchangeable
_DIRECTIONS = {
    "downlink": "dl down forward fwd downstream talkout outbound descendente descendant",
    "uplink": "ul up reverse return upstream talkin talkback inbound ascendente montant",
    "a_to_b": "ab",
    "b_to_a": "ba",
    "both": "uldl dlul twoway bidirectional",
}


def _coordinates(end: str, who: str, words: str, example: str) -> list[Column]:
    return [
        Column(
            f"{end}_{axis}_deg", f"The {who}'s {axis}, for the distance", units.COORDINATE,
            phrases=f"{axis} {words}", examples=f"{axis[:3].title()} {example}",
        )
        for axis in ("latitude", "longitude")
    ]  # fmt: skip


# fmt: off
RADIO_COLUMNS = [
    Column("frequency_mhz", "The carrier frequency", units.MEGAHERTZ, "required",
           "frequency carrier|channel|link|tx?, frequency carrier channel, ~carrier, ~band frequency?",
           "Freq (GHz)", needs_unit=True),
    Column("distance_m", "The ground distance", units.LENGTH, "from the coordinates",
           f"distance link|path|ground? tx|rx? {STATION}?, distance far {STATION}, distance tx rx, length link|path, "
           "range slant, ~range link|cell?, ~radius cell?, ~d, ~required range|distance|radius cell?",
           "Path length (km), Range (mi)", needs_unit=True),
    *_coordinates("tx", "transmitter", _TX, "A"),
    *_coordinates("rx", "receiver", _RX, "B"),
    Column("direction", "Which direction to answer, where the row has both", None, "the one that limits",
           "~direction link?", choices=Choices.of("direction", _DIRECTIONS, later={"link": {}}),
           is_lenient=True, is_known_by_cells=True),
    Column("tx_power_dbm", "Transmit power", units.POWER, "required, or the EIRP",
           f"power tx {STATION}? output? carrier|radio? max?, "
           f"power output|transmission {STATION}? carrier|radio? max?, "
           f"~power total tx|output {STATION}?, "
           f"~power {STATION}? carrier|radio?, ~power max {STATION}, ~tx output|p? {STATION}?",
           "Tx Pwr (W)", needs_unit=True),
    Column("eirp_dbm", "In place of the transmitter's power, gain and loss", units.POWER, None,
           f"eirp tx? {STATION}?", "EIRP (dBW)", needs_unit=True, is_exact_only=True),
    Column("erp_dbm", "Likewise, over a dipole", units.POWER, None,
           f"erp tx? {STATION}?", "ERP (W)", needs_unit=True, is_exact_only=True),
    Column("tx_gain_dbi", "Transmit antenna gain", units.GAIN, "0",
           f"gain tx antenna? max? {STATION}?, ~antenna|g tx, ~gain tx array antenna? incl? beamforming?",
           "Antenna gain Tx (dBd)"),
    Column("rx_gain_dbi", "Receive antenna gain", units.GAIN, "0",
           f"gain rx antenna? max? {STATION}?, ~antenna|g rx, ~gain rx array antenna? incl? beamforming?",
           "Receiver gain"),
    Column("tx_loss_db", "Losses in the transmitter's feeder", units.DECIBELS, "0",
           examples="Tx cable loss, Tx jumper (dB)", adds_up=True),
    Column("rx_loss_db", "Losses in the receiver's feeder", units.DECIBELS, "0",
           examples="Rx connector losses", adds_up=True),
    Column("other_losses_db", "All other losses, and those that name no end", units.DECIBELS, "0",
           "noise rise", "Feeder loss, Body loss, Interference margin", adds_up=True),
    Column("other_gains_db", "Further gains. Rename any other, such as a diversity gain, to this", units.DECIBELS,
           "0", "gain handover|handoff soft?", "Handover gain", adds_up=True),
    Column("sensitivity_dbm", "The receiver's sensitivity", units.LEVEL, "required, or the next three",
           f"sensitivity rx? {STATION}? threshold|reference?, threshold rx {STATION}?, ~threshold {STATION}?, "
           "~required rx|received power|signal?, "
           "required rssi|rsl, ~threshold rssi|rsl|signal", "Rx threshold (dBm)"),
    Column("bandwidth_hz", "The noise bandwidth", units.HERTZ, None,
           "bandwidth noise|carrier|channel|rx|signal|system|occupied?, width channel", "BW (kHz), Ch Width (MHz)",
           needs_unit=True),
    Column("noise_figure_db", "The receiver's noise figure", units.DECIBELS, None, f"nf rx? {STATION}?", "NF"),
    Column("required_snr_db", "The SNR that the receiver needs", units.DECIBELS, None,
           f"snr required|threshold|limit rx? {STATION}?", "Required SINR (dB)"),
    Column("noise_floor_dbm", "In place of the bandwidth and the noise figure", units.POWER, None,
           f"noise floor rx|measured? {STATION}?, ~noise power rx|total|effective",
           "Noise floor (dBm)", needs_unit=True),
    Column("target_availability", "The availability wanted", units.FRACTION, None,
           "availability|reliability required time|link|service|annual?, "
           "~availability|reliability time|link|service|annual?, ~sla",
           "Availability (%), Uptime target"),
    Column("target_margin_db", "The least margin wanted", units.DECIBELS, None,
           "margin required|threshold|criterion fading? link|system|operating?",
           "Required fade margin (dB), Min margin"),
    Column("max_eirp_dbm", "The greatest EIRP allowed", units.POWER, None,
           f"eirp max|limit limit? {STATION}?", "EIRP limit (dBm)", needs_unit=True),
    Column("tx_height_m", "One end's antenna height", units.LENGTH, None,
           "height tx|near antenna?", "Tx antenna height (m)", needs_unit=True, is_exact_only=True),
    Column("rx_height_m", "The other end's", units.LENGTH, None,
           "height rx|far antenna?", "Height B (m)", needs_unit=True, is_exact_only=True),
    Column("own_fade_margin_db", "", units.DECIBELS, phrases="margin fading, fm", is_compared=True,
           if_set_by_hand="target_margin_db", suggestions=("target_margin_db", "other_losses_db")),
    Column("own_total_loss_db", "", units.DECIBELS, phrases="total loss path|link|system?", is_compared=True,
           suggestions=("other_losses_db",)),
]
# fmt: on
ESSENTIALS = {  # with those that may stand in for each
    "frequency_mhz": (),
    "distance_m": ("loss_db", "rx_latitude_deg"),
    "tx_power_dbm": ("eirp_dbm", "erp_dbm"),
    "sensitivity_dbm": ("noise_figure_db", "noise_floor_dbm"),
}

NOISE = ("bandwidth_hz", "noise_figure_db", "required_snr_db")
_RADIATED = ("eirp_dbm", "erp_dbm")
_COORDINATES = ("tx_latitude_deg", "tx_longitude_deg", "rx_latitude_deg", "rx_longitude_deg")
_HARDWARE = words_in(HARDWARE_LOSSES)
_THERMAL_NOISE_DBM_HZ = -174  # as planners round it
_SURVEY_SHARE = 0.05  # a distance may be rounded by this much before it is said to contradict the coordinates
ROUNDED_DB = 0.55  # how far a planner's own result may be from ours, when it is written in whole decibels


def radios_of(given: Given) -> dict[str, Any]:
    """The fields of `Radios`, the frequency, and the three of a target."""
    fields = _transmitter_of(given)
    _use_noise_floor(given)
    if "other_gains_db" in given:
        gain_dbi = given.column("rx_gain_dbi") if "rx_gain_dbi" in given else 0
        given.replace("other_gains_db", "rx_gain_dbi", gain_dbi + given.peek_or_fail("other_gains_db"))
    if "sensitivity_dbm" in given and given.rank(*NOISE) >= 0:
        own, noise = given.rank("sensitivity_dbm"), min(map(given.rank, NOISE))
        if noise > own and (noise == Rank.EXACT or own == Rank.SET):
            _compare_sensitivity(given, ["sensitivity_dbm"], "it gives the noise")
        elif not noise == own == Rank.EXACT or not one(_disagrees_with_noise(given)):
            _compare_sensitivity(given, list(NOISE), "it gives the sensitivity")
    if (sensitivity_dbm := given.peek("sensitivity_dbm")) is not None:
        text = (
            "The sensitivity is {:+g} dBm. If its minus sign is missing, add it; if not, accept positive_sensitivity."
        )
        given.doubts.warn_where(sensitivity_dbm > 0, "positive_sensitivity", None, text, sensitivity_dbm)
    names = (*Radios.model_fields, "frequency_mhz", "target_availability", "target_margin_db", "max_eirp_dbm")
    return fields | given.fields(*names)


def _compare_sensitivity(given: Given, unused: list[str], reason: str) -> None:
    """A bandwidth beside a sensitivity is no doubt. All three of the noise are, if they give another sensitivity."""
    if any(given.peek(name) is None for name in ("sensitivity_dbm", *NOISE)):
        given.drop(unused, reason, is_doubt=False)
    else:
        given.drop(unused, f"{reason}, and the two disagree", is_told=_disagrees_with_noise(given))


def _noise_dbm(given: Given) -> columns.Column:
    """The receiver's own, or None."""
    bandwidth_hz, figure_db = given.peek("bandwidth_hz"), given.peek("noise_figure_db")
    if bandwidth_hz is None or figure_db is None:
        return None
    return _THERMAL_NOISE_DBM_HZ + 10 * np.log10(np.maximum(bandwidth_hz, 1e-9)) + figure_db


def _disagrees_with_noise(given: Given) -> columns.Mask:
    values = _noise_dbm(given), given.peek("required_snr_db"), given.peek("sensitivity_dbm")
    return any(value is None for value in values) or abs(values[0] + values[1] - values[2]) > ROUNDED_DB


def _use_noise_floor(given: Given) -> None:
    """Beside a sensitivity or a noise figure it is a result, unless it is higher, as interference would make it."""
    if "noise_floor_dbm" not in given:
        return
    snr_db, sensitivity_dbm, noise_dbm = given.peek("required_snr_db"), given.peek("sensitivity_dbm"), _noise_dbm(given)
    if "sensitivity_dbm" not in given and noise_dbm is None and "required_snr_db" in given:
        given.drop(["noise_figure_db"], "it gives the noise floor", remedy="Give the bandwidth too")
        given.forget("bandwidth_hz")
        given.replace(
            "noise_floor_dbm",
            "sensitivity_dbm",
            given.peek_or_fail("noise_floor_dbm") + given.column("required_snr_db"),
        )
        return
    if noise_dbm is None and snr_db is not None and sensitivity_dbm is not None:
        noise_dbm = sensitivity_dbm - snr_db
    rise_db = sum(
        value for source, value in given.numbers_of("other_losses_db") if source.words & {"interference", "noise"}
    )
    floor_dbm = given.peek("noise_floor_dbm")
    is_higher = noise_dbm is None or floor_dbm is None or floor_dbm > noise_dbm + rise_db + ROUNDED_DB
    remedy = "If it is a measured one, give it with the required SNR in place of the sensitivity"
    given.drop(["noise_floor_dbm"], "it gives the sensitivity otherwise", is_told=is_higher, remedy=remedy)


def _transmitter_of(given: Given) -> dict[str, Any]:
    if given.rank(*_RADIATED) < 0:
        return {}
    eirp_dbm = given.peek("eirp_dbm")
    if eirp_dbm is None and (erp_dbm := given.peek("erp_dbm")) is not None:
        eirp_dbm = erp_dbm + units.DIPOLE_DBI
    if given.rank("tx_power_dbm") > Rank.SET or given.rank("tx_power_dbm") >= given.rank(*_RADIATED):
        reason = "it gives the transmit power, which with its gain and loss makes another EIRP"
        given.drop(_RADIATED, reason, is_told=np.logical_not(_is_own_eirp(given, eirp_dbm)))
        return {}
    given.forget("tx_power_dbm", "tx_gain_dbi", "tx_loss_db")  # the EIRP has them
    given.column("eirp_dbm" if "eirp_dbm" in given else "erp_dbm")
    erp_dbm = given.peek("erp_dbm")
    given.drop(
        ["erp_dbm"],
        "it gives the EIRP",
        is_told=erp_dbm is None or abs(erp_dbm + units.DIPOLE_DBI - eirp_dbm) > ROUNDED_DB,
    )
    return given.fields(tx_power_dbm=eirp_dbm)


def _is_own_eirp(given: Given, eirp_dbm: columns.Column) -> columns.Mask:
    """Whether it follows from the other columns. A body loss, or a feeder's that names no end, may be in it or not."""
    power_dbm, gain_dbi, loss_db = (
        0 if (v := given.peek(name)) is None else v for name in ("tx_power_dbm", "tx_gain_dbi", "tx_loss_db")
    )
    if eirp_dbm is None:
        return False
    feeders_db = [value for source, value in given.numbers_of("other_losses_db") if source.words & _HARDWARE]
    body_db = sum(value for source, value in given.numbers_of("other_losses_db") if "body" in source.words)
    is_same, missing_db = False, power_dbm + gain_dbi - loss_db - eirp_dbm
    for feeder_db in (0, *feeders_db, sum(feeders_db), sum(feeders_db) / 2):
        is_same = (
            is_same
            | (abs(missing_db - feeder_db) <= ROUNDED_DB)
            | (abs(missing_db - feeder_db - body_db) <= ROUNDED_DB)
        )
    return is_same


def distance_of(given: Given) -> dict[str, Any]:
    """The field `distance_m`, as given or from the coordinates; or nothing."""
    places = [given.peek(name) for name in _COORDINATES]
    is_stated = given.rank("distance_m") > Rank.SET
    if not all(name in given for name in _COORDINATES) or (is_stated and any(place is None for place in places)):
        given.forget(*_COORDINATES)  # one end's place is only a label
        return given.fields("distance_m")
    apart_m = great_circle_m(*map(given.column, _COORDINATES))
    if not is_stated:
        given.forget("distance_m")
        if one(apart_m == 0):
            raise Refusal("degenerate_input", "/rx_latitude_deg", "Both ends are at the same place.")
        return given.fields(distance_m=apart_m if isinstance(apart_m, np.ndarray) else float(apart_m))
    distance_m = given.column("distance_m")
    differs = abs(apart_m - distance_m) > _SURVEY_SHARE * np.maximum(apart_m, distance_m)
    text = "The distance of {:.6g} m was used, but the coordinates are {:.6g} m apart. Correct one, or ignore it."
    given.doubts.warn_where(differs, "ignored_field", None, text, distance_m, apart_m)
    return given.fields(distance_m=distance_m)


def compare_own_results(given: Given, results: Mapping[str, columns.Column], path_loss_db: columns.Column) -> None:
    """A fade margin or a total loss may be the planner's result or an input. It is a doubt where that could matter."""
    advice = "If it is {}, rename '{}={}'; if it is a result of your own, ignore it: rename '{}='."
    for source, own_db in given.numbers_of("own_fade_margin_db"):
        meets, margin_db = results["meets_target"], results["margin_db"]
        is_round = own_db % np.where(own_db > 30, 5, 1) == 0  # as a requirement is, and a result seldom
        is_result = abs(own_db - margin_db) <= 1
        # It would stand beside an availability or a least margin, but on top of a shadow margin.
        is_on_top = "target_availability" not in given.sources and given.sources.keys() & {
            "shadow_margin_db",
            "location_probability",
        }
        room_db = margin_db - results["required_margin_db"] if is_on_top else margin_db
        matters = np.logical_not(is_result) & (np.isnan(meets) | ((meets == 1) & is_round & (own_db > room_db + 1)))
        text = "Column '{}' was not used. It has {:g} dB, and the margin here is {:.1f} dB. " + advice
        hint = "the least margin wanted", source.label, "target_margin_db", source.label
        given.doubts.warn_where(matters, "similar_column", None, text, source.label, own_db, margin_db, *hint)
    feeders = [(source, value) for source, value in given.numbers_of("other_losses_db") if source.words & _HARDWARE]
    for _, limit_dbm in given.numbers_of("max_eirp_dbm") if feeders else ():
        excess_db, label = results["eirp_dbm"] - limit_dbm, feeders[0][0].label
        text = "'{}' names no end, and the EIRP is within its limit if that is the transmitter's. Rename it to {}."
        could_be_within = (excess_db > 1e-9) & (excess_db <= sum(value for _, value in feeders) + 1e-9)
        given.doubts.warn_where(could_be_within, "direction_assumed", None, text, label, "tx_loss_db or rx_loss_db")
    for source, own_db in given.numbers_of("own_total_loss_db"):
        names = ("tx_loss_db", "rx_loss_db", "other_losses_db")
        read_db = sum(value for name in names for _, value in given.numbers_of(name))
        read_db = read_db + path_loss_db * (abs(own_db) > path_loss_db / 2)
        text = "Column '{}' was not used. It has {:g} dB, and the losses that were read come to {:.1f} dB. " + advice
        hint = "a further loss", source.label, "other_losses_db", source.label
        given.doubts.warn_where(
            abs(own_db) > read_db + 1, "similar_column", None, text, source.label, own_db, read_db, *hint
        )
