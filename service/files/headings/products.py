"""A count times a rate: `Walls` with `Loss per wall (dB)`, or `Cable length (m)` with `Cable loss (dB/100 m)`."""

import re
from collections.abc import Sequence
from dataclasses import replace

from service.files.headings import words as lists
from service.files.headings.columns import Column
from service.files.headings.entries import CARRIED, Entry, Use, Uses, read_as
from service.files.headings.match import Fit, Vocabulary
from service.files.headings.parse import ENDS, Heading, Words
from service.files.headings.sources import POINT_DECIMALS, Source
from service.files.tables import units
from service.numerics import work

_PER_LENGTH = re.compile(
    r"(?:/|\b(?:per|por|par|pro))\s*([1-9]\d{0,3})?\s*(km|m|ft|foot|feet|met[er]{2}s?)\b", re.IGNORECASE
)
_NOT_THE_THING = ENDS | lists.words_in("loss per each number count qty length depth run 100 100m 100ft")
_COUNT, _LENGTH, _RATE = (Column("factor", "", each) for each in (units.NUMBER, units.LENGTH, units.DECIBELS))
_ROUNDING_DB = 0.06


def loss_column(heading: Heading, vocabulary: Vocabulary) -> Column:
    """Where a loss with these words counts: in one end's feeder, or with all the others."""
    ends = heading.words & {"tx", "rx"}
    name = "feeder_loss_db" if heading.station else f"{min(ends)}_loss_db" if len(ends) == 1 else ""
    is_in_feeder = heading.is_of_hardware and name in vocabulary.columns
    return vocabulary.columns[name if is_in_feeder else "other_losses_db"]


def products(entries: Sequence[Entry], uses: Uses, settings: Sequence[Source], vocabulary: Vocabulary) -> Uses:
    if "other_losses_db" not in vocabulary.columns:
        return {}
    found: Uses = {}
    losses = [entry for entry, use in uses.items() if any(source.column.is_subtracted for source in use.sources)]
    for rate in filter(_is_rate, entries):
        per_length = _PER_LENGTH.search(rate.text)
        per_unit = per_length and units.unit_spelled(per_length[2].lower(), units.LENGTH)
        scale = 1 / (int(per_length[1] or 1) * per_unit.size) if per_length and per_unit else 1.0
        for amount in [each for each in entries if _is_amount_for(rate, each, is_length=bool(per_length))]:
            work.checkpoint()
            words = amount.heading.words - _NOT_THE_THING | amount.heading.words & ENDS | {"loss"}
            heading = amount.heading._replace(words=words)
            factors = (
                amount.source(_LENGTH if per_length else _COUNT, Fit.EXACT),
                replace(rate.source(_RATE, Fit.EXACT), unit=None),
            )
            loss = amount.source(loss_column(heading, vocabulary), Fit.EXACT)
            loss = replace(loss, heading=heading, factors=factors, scale=scale)
            if any(_is_product(each, loss, amount, rate) for each in losses):
                found |= {amount: CARRIED, rate: CARRIED}
            elif not any(_is_of_the_same(each.heading.words, words) for each in losses):
                found[amount] = read_as(loss, reason=f"Multiplied by '{rate.label}'")
                found[rate] = Use("read", reason=f"Multiplied by '{amount.label}'")
    return found


def _thing(words: Words) -> Words:
    """What is counted or measured, with every kind of feeder alike."""
    return frozenset("cable" if word in lists.FEEDERS else word.removesuffix("s") for word in words - _NOT_THE_THING)


def _is_of_the_same(words: Words, others: Words) -> bool:
    return _thing(words) == _thing(others) and others & ENDS <= words


def _is_rate(entry: Entry) -> bool:
    words = entry.heading.words
    is_loss = (entry.heading.has_decibels or "loss" in words) and not words & entry.vocabulary.computed_causes
    return bool(entry.sample and is_loss and words & {"per", "each"})


def _is_amount_for(rate: Entry, entry: Entry, *, is_length: bool) -> bool:
    own, thing = entry.heading, _thing(rate.heading.words) or {"cable"}
    has_the_unit = units.unit_spelled(own.unit or "", units.LENGTH) if is_length else own.unit is None
    is_same_thing = thing in (_thing(own.words), _thing(own.words) - {"wall"})
    return bool(entry is not rate and has_the_unit and is_same_thing and rate.heading.words & ENDS <= own.words)


def _is_product(total: Entry, loss: Source, *factors: Entry) -> bool:
    """Whether the sheet has worked the product out itself."""
    if len({len(entry.sample) for entry in (total, *factors)}) > 1:
        return False
    values = [source.read(entry.sample, POINT_DECIMALS) for source, entry in zip(loss.factors, factors, strict=True)]
    own_db = total.source(_RATE, Fit.EXACT).read(total.sample, POINT_DECIMALS).numbers
    return bool(own_db.any() and (abs(own_db - loss.product(*values).numbers) < _ROUNDING_DB).all())
