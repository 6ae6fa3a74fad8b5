"""What a user says about a sheet, in parameters, flags or a mapping: headings to rename, and values to set."""

import json
import re
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from api_schemas.sheets import SheetMapping, SheetOptions
from api_schemas.status import Limits
from service.files.headings.columns import Role
from service.files.headings.match import Fit, Vocabulary
from service.files.headings.sources import POINT_DECIMALS, Fault, Source
from service.files.headings.unread import looks_like_radio
from service.files.tables import units
from service.files.transfer import Parameters, codes_in, fields_of
from service.problems import Refusal, excerpt, nearest
from service.requests.documents import parse_json, step
from service.requests.validation import validate

Options = TypeVar("Options", bound=SheetOptions)

_MOST_PARAMETERS = 1000  # as many as a file may have columns
_LISTS = ("rename", "accept")
_WITH_UNIT = re.compile(r"(\w+) *[(\[:] *([^)\]]+)[)\]]?")


class Rename(NamedTuple):
    heading: str
    target: Source | None  # None to ignore the heading
    is_saved: bool = False  # in a mapping, which also serves files that lack some of its headings


class Instructions(NamedTuple):
    sheet: str | None = None
    renames: tuple[Rename, ...] = ()
    settings: tuple[Source, ...] = ()
    accepted: frozenset[str] = frozenset()  # codes of the doubts that are not to hold up a verdict


def mapping_from(data: bytes) -> SheetMapping:
    try:
        return validate(SheetMapping, parse_json(data, Limits()))
    except Refusal as refusal:
        errors = [error.model_copy(update={"pointer": f"/mapping{error.pointer}"}) for error in refusal.errors]
        raise Refusal.of(errors) from None


def instructions_from(
    parameters: Parameters, model: type[Options], vocabulary: Vocabulary, mapping: SheetMapping | None = None
) -> tuple[Options, Instructions]:
    """A parameter is ahead of what the mapping says."""
    if len(parameters) > _MOST_PARAMETERS:
        raise Refusal("wrong_length", "", f"There are over {_MOST_PARAMETERS} parameters.")
    own = fields_of([(name, text) for name, text in parameters if name in model.model_fields], _LISTS)
    options, mapping = validate(model, own, strict=False), mapping or SheetMapping()

    settings: dict[object, Source] = {}
    for name, text in parameters:
        setting = name not in own and _is_about_links(name, vocabulary) and setting_of(name, text, vocabulary)
        if setting and settings.setdefault(_slot_of(setting), setting) is not setting:
            raise Refusal("duplicate_key", step("", name), "This parameter is a duplicate; give it once.")
    for name, value in mapping.set.items():
        if setting := setting_of(name, value if isinstance(value, str) else json.dumps(value), vocabulary):
            settings.setdefault(_slot_of(setting), setting)
    saved = [f"{heading}={column}" for heading, column in mapping.rename.items() if column is not None]
    renames = [rename_of(text, vocabulary)._replace(is_saved=True) for text in saved]
    renames += [rename_of(text, vocabulary) for text in options.rename or ()]
    accepted = frozenset(codes_in([*(options.accept or ()), *mapping.accept]))
    return options, Instructions(options.sheet or mapping.sheet, tuple(renames), tuple(settings.values()), accepted)


def _slot_of(setting: Source) -> object:
    return setting.name, setting.heading.station, setting.heading.words if setting.column.adds_up else None


def _is_about_links(name: str, vocabulary: Vocabulary) -> bool:
    """Other parameters, such as a gateway's token or a cache buster, are passed over as plain columns are."""
    if vocabulary.inputs_for(name) or looks_like_radio(vocabulary.heading(name)):
        return True
    return bool(vocabulary.name_resembling(name) or nearest(name.lower(), (*_LISTS, "sheet", "format"), 0.76))


def _source_named(text: str, vocabulary: Vocabulary, code: str, pointer: str) -> Source:
    """A column by its name, perhaps with a unit as in `distance_m (km)`, or by any heading such as distance_km."""
    if (parts := _WITH_UNIT.fullmatch(text)) and (column := vocabulary.columns.get(parts[1])):
        if not units.unit_spelled(unit := units.spelling_of(parts[2]), column.quantity or ()):
            detail = f"'{excerpt(parts[2])}' is no unit of {column.name}. Use {units.listed(column.quantity or ())}."
            raise Refusal(code, pointer, detail)
        return Source(column, column.name, Fit.NAMED, unit=unit)
    matches = [each for each in vocabulary.exact(text) if each.column.role is Role.INPUT]
    if matches and matches[0].fit is Fit.NAMED:
        return Source(matches[0].column, matches[0].column.name, Fit.NAMED)
    if len({each.column.name for each in matches}) == 1:
        heading = vocabulary.heading(text)
        return Source(matches[0].column, excerpt(text), Fit.EXACT, heading=heading, unit=heading.unit)
    meant = vocabulary.name_resembling(text, cutoff=0.6)
    advice = f"Did you mean {meant}?" if meant else f"The columns are {', '.join(vocabulary.columns)}."
    raise Refusal(code, pointer, f"'{excerpt(text)}' is not a column. {advice}")


def setting_of(name: str, text: str, vocabulary: Vocabulary) -> Source | None:
    pointer = step("", name)
    source = _source_named(name, vocabulary, "unknown_field", pointer)
    if source.heading.direction or source.name.endswith("position"):
        raise Refusal("unknown_field", pointer, "A value that is set is one for both directions. Give this a column.")
    strict = replace(source, column=source.column._replace(is_lenient=False))
    value = strict.read([text], POINT_DECIMALS).of_rows(np.zeros(1, np.intp))
    if isinstance(value, Fault):
        raise Refusal("invalid_value", pointer, value.causes[0])
    return None if value is None else replace(source, value=value[0] if isinstance(value, np.ndarray) else value)


def rename_of(text: str, vocabulary: Vocabulary) -> Rename:
    heading, equals, column = (part.strip() for part in text.rpartition("="))
    if not (equals and heading):
        detail = f"'{excerpt(text)}' must be HEADING=COLUMN, or HEADING= to ignore that heading."
        raise Refusal("invalid_value", "/rename", detail)
    return Rename(heading, _source_named(column, vocabulary, "invalid_choice", "/rename") if column else None)
