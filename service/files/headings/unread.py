"""The columns that were not read: which of them are harmless, and what to tell the user of the others.

A hint rests on a heading's words, never on its unit alone, since a user who takes a wrong one gets a wrong verdict.
"""

import re
from collections.abc import Sequence

from service.files.headings import words as lists
from service.files.headings.columns import Column, Role
from service.files.headings.entries import CARRIED, Entry, Use, is_number_or_flag, unused
from service.files.headings.guesses import is_plausible
from service.files.headings.match import Fit, takes_unit
from service.files.headings.parse import ENDS, Heading
from service.files.headings.sources import Source
from service.files.tables import units

_TARGETS = lists.words_in("availability reliability probability snr power")
_TRAFFIC = lists.words_in("ber bler per duty load throughput capacity rate mcs payload latency life battery")
_COUNTED = lists.words_in("wall floor floors window tree trees obstacle obstruction connector jumper jumpers")
_GAINS = {"tx_gain_dbi", "rx_gain_dbi", "antenna_gain_dbi", "eirp_dbm", "erp_dbm"}
_OTHER_UNITS = re.compile(
    r"[€$£¥]|[(\[] *(v|a|ma|mah|wh|kg|m?s|min|h|hrs|wks|days|years|bytes?|[kmg]?bps|km2|km²|°[cf]) *[)\]]", re.I
)
_NUMBERED = re.compile(
    r"(\w\W*\b(no|nr|number|n[º°]|level|class|category|index|tier|mode|type)\.?|#)\s*$|^\W*(site|sitio|sítio|standort|side|end)\W*$",
    re.I,
)


def looks_like_radio(heading: Heading) -> bool:
    is_quantity = heading.words & (lists.RADIO_TOPICS | lists.RADIO_QUANTITIES)
    return heading.has_decibels or bool((is_quantity or heading.has_radio_unit) and not _is_clerical(heading))


def use_of_unread(entry: Entry, read: Sequence[Source]) -> Use:
    """For a kind of link or a list of places."""
    given = {source.name for source in read}
    if entry.is_empty:
        return CARRIED
    if 2 * sum(map(is_number_or_flag, entry.sample)) < len(entry.sample):
        return _use_of_text(entry, read, given)
    is_needed = bool(set(_suggested(entry, given)) & set(entry.vocabulary.missing(given)))
    if not is_needed and _is_harmless(entry, read, given):
        return CARRIED
    if not entry.sample and not looks_like_radio(entry.heading):
        return CARRIED._replace(may_matter=True)  # should it hold a number further down
    return explained(entry, given)


def _use_of_text(entry: Entry, read: Sequence[Source], given: set[str]) -> Use:
    words, columns = entry.heading.words, [each.column for each in entry.matches if each.fit > Fit.PARTIAL]
    if words & lists.LABELS or any(each.is_label_too or each.is_lenient for each in columns):
        return CARRIED
    has_path_losses = any(each.name == "other_losses_db" and not each.heading.is_of_hardware for each in read)
    hides_a_gain = any(re.search(r"\d ?dB[id]\b", cell) for cell in entry.sample) and not given & _GAINS
    if hides_a_gain or (words & lists.OBSTACLES and not has_path_losses):
        return unused("it is text, and may tell of a gain or a loss that no other column gives")
    may_be_the_model = (
        "model" in words and "loss_db" in entry.vocabulary.columns and not given & {"path_loss", "loss_db"}
    )
    if columns and (may_be_the_model or words == {"channel", "model"}):
        return unused("its words name no model that is known here")
    is_radio = words & lists.RADIO_TOPICS or (entry.heading.has_decibels and not words & lists.RESULTS)
    return unused() if is_radio and not _is_clerical(entry.heading) else CARRIED


def _is_clerical(heading: Heading) -> bool:
    words = heading.words
    return bool(words & lists.LABELS or (words & lists.CLERICAL and not words & (lists.WEIGHTY | _TARGETS)))


def _is_harmless(entry: Entry, read: Sequence[Source], given: set[str]) -> bool:
    heading, words = entry.heading, entry.heading.words
    if _is_own_result(heading, given) or _is_in_a_feeder_loss(heading, read):
        return True
    has_decibels = heading.has_decibels or any(unit and unit.startswith("db") for unit in entry.cell_units)
    if has_decibels or words & {"loss", "gain", "margin", "noise"}:
        return False
    if _is_clerical(heading):
        return True
    if words & {"required", "limit"}:  # a target, unless it is of what no budget shows
        return bool(words & _TRAFFIC) and not words & (lists.WEIGHTY - {"required", "limit"} | _TARGETS)
    radio_words = lists.RADIO_QUANTITIES | lists.RADIO_TOPICS | lists.CAUSES | lists.HARDWARE - {"line"}
    if words & radio_words or (words - ENDS == {"antenna"} and not heading.unit):
        return False
    is_row_name = entry.index == 0 and not heading.unit and all(map(str.isdigit, entry.sample))
    is_no_input = bool(words - {"tx", "rx"}) and words <= lists.NO_INPUTS | ENDS
    return bool(is_row_name or is_no_input or _OTHER_UNITS.search(entry.text) or _NUMBERED.search(entry.text))


def _is_own_result(heading: Heading, given: set[str]) -> bool:
    """Or a measurement, or what the sheet's inputs already stand for."""
    words = heading.words | (heading.group or frozenset()) & lists.RESULTS
    if words & lists.OUTAGES:
        is_result = "target_availability" in given and not words & {"required", "max", "limit"}
        return is_result or (words == {"outage"} and not heading.unit)
    if words & {"probability", "confidence"} and given & {"shadow_margin_db", "location_probability"}:
        return words <= {"probability", "confidence", "coverage", "area", "cell", "required"}
    if "snr" in words and "sensitivity_dbm" in given:
        return not words & (lists.WEIGHTY | {"margin"})
    weighty = lists.WEIGHTY - ({"noise"} if words & {"thermal", "ktb"} else set())
    return bool(words & lists.RESULTS) and not words & weighty and not (words & {"pass", "ok"} and heading.has_decibels)


def _is_in_a_feeder_loss(heading: Heading, read: Sequence[Source]) -> bool:
    """A feeder's length, or its loss per length, where that end's feeder loss is read."""
    is_per_length = "per" in heading.words and heading.unit not in (None, "db")
    return bool(heading.words & lists.FEEDERS and ("length" in heading.words or is_per_length)) and any(
        each.heading.words & lists.FEEDERS and heading.words & ENDS <= each.heading.words for each in read
    )


def _suggested(entry: Entry, given: set[str]) -> list[str]:
    """The columns with which it has the most words in common, as far as the sheet still has a use for them."""
    likely = [
        each for each in entry.matches if is_plausible(entry, each) and each.column.quantity and entry.has_numbers
    ]
    best = [each.column for each in likely if len(each.words) == len(likely[0].words)]
    names = [column.name for column in best if column.name not in given or column.adds_up]
    meant = entry.vocabulary.name_resembling(entry.text, cutoff=0.85)
    if meant and meant not in given and not entry.heading.words & lists.QUALIFIERS and "_" in entry.text:
        return [meant]
    return names


def explained(entry: Entry, given: set[str]) -> Use:
    heading, words, vocabulary = entry.heading, entry.heading.words, entry.vocabulary
    suggested = _suggested(entry, given)
    known = next(
        (
            each.column
            for each in entry.matches
            if each.words >= words - ENDS > set() and each.column.role is Role.INPUT and each.column.quantity
        ),
        None,
    )
    if words & lists.OUTAGES:
        return unused(advice="A target is an availability: for an outage of 1 %, give a column with 99 %.")
    if ("per" in words and heading.has_decibels) or (words & _COUNTED and not heading.unit and "loss" not in words):
        advice = (
            "A count or a length is multiplied by its rate under headings such as 'Walls' and 'Loss per wall (dB)'."
        )
        return unused("it is not the row's whole loss", advice=advice)
    if words & vocabulary.computed_causes and heading.unit in (None, "db") and "rate" not in words:
        return unused("that loss is computed here, and would count twice")
    is_of_an_antenna = words <= {"height", "antenna", *ENDS} or ("loss_db" in given and not words & lists.CAUSES)
    if "height" in words and is_of_an_antenna and heading.unit:  # a model that needs it says so
        return unused("it does not say whose height it is", *suggested, may_matter=False)
    if known and known.name not in given and not takes_unit(known, heading.unit):
        return unused(f"its unit is not one of {units.listed(known.quantity or ())}")
    if known and known.needs_unit and not (heading.unit or any(entry.cell_units)):
        return unused(f"it needs its unit: {units.listed(known.quantity or ())}", *_names_with_units(known))
    if {"tx_gain_dbi", "rx_gain_dbi"} <= set(suggested):
        return unused("it does not say whether that antenna transmits or receives", *suggested)
    return unused("", *suggested)


def _names_with_units(column: Column) -> list[str]:
    quantity, stem = column.quantity or (), column.name.rpartition("_")[0]
    return [f"{stem}_{units.spelling_of(unit.name)}" for unit in quantity[:4]]


def note_on(entry: Entry, use: Use) -> str:
    """It reads the same on the command line, over HTTP and in the explorer."""
    subject = f"Column '{entry.label}'" if entry.label else f"Column {entry.key[1:]}, which has no heading,"
    cause = f", since {use.reason}" if use.reason else ""
    renames = " or ".join(f"'{entry.key}={name}'" for name in use.suggestions or ["COLUMN"])
    advice = use.advice or f"To use it, rename {renames}."
    return f"{subject} was not used{cause}. {advice} If it is no part of the budget, rename '{entry.key}='."
