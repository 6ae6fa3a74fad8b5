"""The columns that were not read: which of them are harmless, and what to tell the user of the others.

A hint rests on a heading's words, never on its unit alone, since a user who takes a wrong one gets a wrong verdict.
"""

import re
from collections.abc import Sequence

from service.files.sheets import words as lists
from service.files.sheets.columns import Column
from service.files.sheets.entries import Entry, is_number_or_flag
from service.files.sheets.headings import spelled, words_in
from service.files.sheets.losses import LARGEST_FURTHER_LOSS_DB
from service.files.sheets.vocabulary import ENDS, Heading, Vocabulary
from service.files.tables import units

_TOPICS, _QUANTITIES = words_in(lists.RADIO_TOPICS), words_in(lists.RADIO_QUANTITIES)
_LABELS, _CLERICAL = words_in(lists.LABELS), words_in(lists.LABELS, lists.CLERICAL)
_NO_INPUTS = words_in(lists.NO_INPUTS) | set(lists.STATIONS)
_RESULTS = words_in(lists.OWN_RESULTS)
_RESULT_PHRASES = {words for words, _ in spelled(lists.OWN_RESULT_PHRASES)}
_CAUSES = words_in(lists.HARDWARE_LOSSES, lists.PATH_LOSSES, lists.LOSSES_BY_THEMSELVES)
_INPUT_WORDS = _CAUSES | words_in("loss gain required limit interference sigma threshold shadowing")
_WEIGHTY = words_in("availability reliability probability sensitivity threshold eirp erp sigma snr nf interference")
_OBSTACLES = words_in("indoor basement obstruction obstacle foliage vegetation tree trees wall rain")
_COUNTED = words_in("wall floor floors window tree trees obstacle obstruction connector jumper jumpers")
_FURTHER_GAINS = words_in("diversity handover handoff beamforming array mimo tma lna amplifier")
_TRAFFIC = words_in("ber bler duty load throughput capacity rate mcs payload latency life battery")
_TRIES = words_in("attempts retries retransmissions repetitions")
_LINES = words_in(lists.FEEDERS)
_OUTAGES = words_in("outage unavailability downtime")  # which would be inverted, if mapped to the target
_OTHER_UNITS = re.compile(
    r"[€$£¥]|[(\[] *(v|a|ma|mah|wh|kg|m?s|min|h|hrs|wks|days|years|bytes?|bps|km2|km²|°[cf]) *[)\]]", re.I
)
_NUMBERED = re.compile(
    r"(\w\W*\b(no|nr|number|n[º°]|level|class|category|index|tier|mode|type)\.?|#)\s*$|^\W*(site|sitio|sítio|standort|side|end)\W*$",
    re.I,
)
_METERS = re.compile(r"\s*meters?\b(?!\W*$)|\s*meter\W*$", re.I)  # of water or gas, and no unit
_PER_LENGTH = re.compile(r"/|per\s*(\d|m|f)", re.I)
_IDENTIFIER = re.compile(r"\d{4,}|0\d+")  # too large to be decibels, or padded


def looks_like_radio(heading: Heading, *, has_numbers: bool = True) -> bool:
    words = heading.words
    if heading.has_radio_unit or (heading.unit == "percent" and words & {"location", "time", "outage"}):
        return True
    is_quantity = bool(words & _QUANTITIES) or ("height" in words and len(words) > 1)
    return not words & _CLERICAL and (bool(words & _TOPICS) or (has_numbers and is_quantity))


def judge(entry: Entry, vocabulary: Vocabulary, read: Sequence[Entry], given: set[str]) -> None:
    """Decides about a column that was not read. `given` names the columns that have a value."""
    heading, words = entry.heading, entry.heading.words
    likely = [name for name in _likely_columns(entry, vocabulary) if name in vocabulary.columns]
    needed = vocabulary.missing(given) + ["required_snr_db"] * ("sensitivity_dbm" not in given)
    is_needed = entry.has_numbers and bool(set(likely) & set(needed) - given)
    if _hides_an_input(entry, read, given):
        entry.leave_unused("it is text, and may tell of a gain or a loss that no other column gives")
        return
    if not is_needed and _is_harmless(entry, vocabulary, read, given):
        return
    is_radio = looks_like_radio(heading, has_numbers=entry.has_numbers) or words == {"channel", "model"}
    is_radio = is_radio or bool(entry.cell_units & units.RADIO_SPELLINGS)
    if not entry.sample and not is_radio:
        entry.is_doubt = True  # should it hold a number further down
        return
    if not is_radio and 2 * sum(map(is_number_or_flag, entry.sample)) < len(entry.sample):
        return
    first = vocabulary.columns[likely[0]] if likely else None
    if words & _OUTAGES:
        entry.leave_unused(advice="A target is an availability: for an outage of 1 %, give a column with 99 %.")
    elif ("per" in words and ("loss" in words or heading.has_decibels)) or (
        words & _COUNTED and not heading.unit and "loss" not in words and entry.has_numbers
    ):
        advice = (
            "A count or a length is multiplied by its rate under headings such as 'Walls' and 'Loss per wall (dB)'."
        )
        entry.leave_unused("it is not the row's whole loss", advice=advice)
    elif words & _TRIES:
        entry.leave_unused("it does not say that the tries fade independently", "independent_attempts")
    elif first and first.needs_unit and not (heading.unit or any(entry.cell_units)):
        entry.leave_unused(f"it needs its unit: {units.listed(first.quantity or ())}", *_names_with_units(first))
    elif "height" in words and words <= {"height", "antenna", *ENDS}:  # a model that needs it says so itself
        entry.leave_unused("it does not say whose height it is", *likely, is_doubt=False)
    elif "tx_gain_dbi" in likely and "rx_gain_dbi" in likely:
        entry.leave_unused("it does not say whether that antenna transmits or receives", *likely)
    elif words & vocabulary.computed_losses and heading.unit in (None, "db") and "rate" not in words:
        entry.leave_unused("that loss is computed here, and would count twice")
    else:
        entry.leave_unused("", *likely)
    entry.suggestions = tuple(
        name for name in entry.suggestions if name not in given or vocabulary.columns[name].adds_up
    )


def _hides_an_input(entry: Entry, read: Sequence[Entry], given: set[str]) -> bool:
    """As `Yagi 12 dBi` does in a sheet without gains, or `Obstruction: trees` in one without such losses."""
    if not entry.sample or entry.has_numbers or entry.heading.words & _LABELS:
        return False
    if any(re.search(r"\d ?dB[id]\b", cell) for cell in entry.sample):
        return not given & {"tx_gain_dbi", "rx_gain_dbi", "eirp_dbm", "erp_dbm"}
    has_path_losses = any(each.name == "other_losses_db" and not each.heading.is_hardware_loss for each in read)
    is_about_obstacles = bool(entry.heading.words & (_OBSTACLES - {"rain"}))
    return is_about_obstacles and not has_path_losses and bool(given & {"tx_power_dbm", "eirp_dbm", "erp_dbm"})


def _is_harmless(entry: Entry, vocabulary: Vocabulary, read: Sequence[Entry], given: set[str]) -> bool:
    heading, words = entry.heading, entry.heading.words
    has_decibels = heading.has_decibels or any(unit and unit.startswith("db") for unit in entry.cell_units)
    if _is_own_result(heading, given) or _is_in_a_feeder_loss(entry, read):
        return True
    if has_decibels or words & {"loss", "gain", "margin", "noise"}:
        return False
    if words & {"required", "limit"} and not words & _LABELS:  # a target, unless it is of what no budget shows
        return bool(words & _TRAFFIC) and not words & (_WEIGHTY | _OBSTACLES | {"power"})
    if words & _LABELS or _METERS.match(entry.text) or words in ({"height"}, {"floor"}):
        return True
    if words & vocabulary.clerical and not words & (_WEIGHTY | _OBSTACLES):
        return True
    if words == {"channel", "model"} or (words - ENDS == {"antenna"} and entry.has_numbers and not heading.unit):
        return False
    if words & (_QUANTITIES | _CAUSES | _TOPICS) - {"line"}:
        return False
    if _OTHER_UNITS.search(entry.text) or _NUMBERED.search(entry.text) or heading.unit in units.sizes(units.BIT_RATE):
        return True
    is_named = bool(words - {"tx", "rx"})
    is_row_name = entry.index == 0 and not heading.unit and all(map(str.isdigit, entry.sample))
    is_identifier = bool(entry.sample) and not heading.unit and all(map(_IDENTIFIER.fullmatch, entry.sample))
    return (is_named and words <= _NO_INPUTS | {"tx", "rx"}) or is_row_name or is_identifier


def _is_own_result(heading: Heading, given: set[str]) -> bool:
    words = heading.words - set(lists.STATIONS)
    if words & _OUTAGES:
        is_result = "target_availability" in given and not words & {"required", "max", "limit"}
        return is_result or (words == {"outage"} and not heading.unit)
    if words & {"probability", "confidence"} and given & {"shadow_margin_db", "location_probability"}:
        return words <= {"probability", "confidence", "coverage", "area", "cell", "required"}  # which those stand for
    if "snr" in words and "sensitivity_dbm" in given:
        return not words & (_INPUT_WORDS | {"margin"}) or words == {"snr", "margin"}
    if words == {"rx"}:
        return heading.unit == "dbm"
    if ("fading" in words and "margin" not in words) or (words & {"pass", "ok"} and heading.has_decibels):
        return False
    has_input_word = bool(words & _INPUT_WORDS) or ("noise" in words and not words & {"thermal", "ktb"})
    return words in _RESULT_PHRASES or bool(words & _RESULTS and not has_input_word)


def _is_in_a_feeder_loss(entry: Entry, read: Sequence[Entry]) -> bool:
    """A feeder's length, or its loss per length, where that end's feeder loss is read."""
    words = entry.heading.words
    is_per_length = "per" in words and _PER_LENGTH.search(entry.text)
    return bool(words & _LINES and ("length" in words or is_per_length)) and any(
        each.heading.words & _LINES and words & ENDS <= each.heading.words for each in read
    )


def _likely_columns(entry: Entry, vocabulary: Vocabulary) -> list[str]:
    heading, words = entry.heading, entry.heading.words
    if candidates := [each.column.name for each in heading.candidates if each.column.quantity]:
        return candidates[:1]
    if "gain" in words and words <= {"gain", "antenna", "max", *ENDS}:
        is_receiver = heading.station in ("far", "terminal", "earth")
        return ["rx_gain_dbi", "tx_gain_dbi"] if is_receiver else ["tx_gain_dbi", "rx_gain_dbi"]
    if "gain" in words and words & _FURTHER_GAINS:
        return ["other_gains_db"]
    if words == {"required"} and heading.has_decibels:
        return ["target_margin_db", "required_snr_db"]
    if words & {"sensitivity", "threshold"} and heading.unit == "dbm":
        return ["sensitivity_dbm"]
    if words == {"snr"}:
        return ["required_snr_db"]
    if words & {"distance", "range", "radius"} and not heading.has_decibels:
        return ["distance_m"]
    if "height" in words and words <= {"height", "antenna", *ENDS}:
        return ["base_height_m", "terminal_height_m"]
    if words & {"confidence", "probability"} and words <= {"confidence", "probability", "coverage", "required"}:
        return ["location_probability"]
    if "loss" in words and entry.sample and (abs(entry.numbers()) > LARGEST_FURTHER_LOSS_DB).all():
        return ["loss_db"] * (not words & {"max", "limit", "allowable", "net", "coupling"})
    if words & {"total", "return", "max", "per", "each", "packet", "non"} or heading.unit == "percent":
        return []
    if meant := vocabulary.name_resembling(entry.text, cutoff=0.85):
        return [meant]
    if "margin" in words:
        return ["target_margin_db", "other_losses_db"]
    if words & {"path", "space", "transmission"}:
        return ["loss_db"] * ("loss" in words)
    if words == {"shadowing"} or words == {"shadowing", "fading"}:
        return ["shadowing_sigma_db"]
    may_be_decibels = heading.unit == "db" or (heading.unit is None and not words & _COUNTED)
    return ["other_losses_db"] * bool(
        entry.has_numbers and ("loss" in words or (words and words <= _CAUSES | {"other"} and may_be_decibels))
    )


def _names_with_units(column: Column) -> list[str]:
    quantity, stem = column.quantity or (), column.name.rpartition("_")[0]
    return [f"{stem}_{units.spelling_of(unit.name)}" for unit in quantity[:4]]


def note_on(entry: Entry) -> str:
    """It reads the same on the command line, over HTTP and in the explorer."""
    key, cause = entry.key, f", since {entry.reason}" * bool(entry.reason)
    subject = f"Column '{entry.label}'" if entry.label else f"Column {key[1:]}, which has no heading,"
    use = " or ".join(f"'{key}={name}'" for name in entry.suggestions) or f"'{key}=COLUMN'"
    remedy = f"To use it, rename {use}; to ignore it, rename '{key}='."
    if entry.advice:
        remedy = f"{entry.advice} To ignore this one, rename '{key}='."
    return f"{subject} was not used{cause}. {remedy}"
