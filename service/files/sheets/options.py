"""What a user says about a sheet, in parameters, flags or a mapping: headings to rename, and values to set."""

import json
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from api_schemas.sheets import SheetMapping, SheetOptions
from api_schemas.status import Limits
from service.files.sheets.hints import looks_like_radio
from service.files.sheets.sources import Fault, Rank, Source
from service.files.sheets.vocabulary import Heading, Vocabulary
from service.files.tables import units
from service.files.tables.numbers import NumberFormat
from service.problems import Refusal, excerpt, nearest
from service.requests.documents import parse_json, step
from service.requests.validation import validate

Options = TypeVar("Options", bound=SheetOptions)

_TYPED = NumberFormat(".", certain=True)
_MOST_PARAMETERS = 1000  # as many as a file may have columns
_LISTS = ("rename", "accept")
_WITH_UNIT = re.compile(r"(\w+) *[(\[:] *([^)\]]+)[)\]]?")


class Rename(NamedTuple):
    heading: str
    source: Source | None  # None to ignore the heading
    target: Heading = Heading()  # which may name an end or a direction too
    is_optional: bool = False  # a mapping also serves files that lack some of its headings


class Instructions(NamedTuple):
    sheet: str | None = None
    renames: tuple[Rename, ...] = ()
    settings: tuple[tuple[Source, Any], ...] = ()
    accepted: frozenset[str] = frozenset()  # codes of the doubts that are not to hold up a verdict


def mapping_from(data: bytes) -> SheetMapping:
    try:
        return validate(SheetMapping, parse_json(data, Limits()))
    except Refusal as refusal:
        errors = [error.model_copy(update={"pointer": f"/mapping{error.pointer}"}) for error in refusal.errors]
        raise Refusal.of(errors) from None


def instructions_from(
    parameters: Iterable[tuple[str, str]],
    model: type[Options],
    vocabulary: Vocabulary,
    mapping: SheetMapping | None = None,
) -> tuple[Options, Instructions]:
    """A parameter is ahead of what the mapping says."""
    given: dict[str, Any] = {name: [] for name in _LISTS}
    settings: dict[tuple[str, frozenset[str]], tuple[Source, Any]] = {}
    for count, (name, text) in enumerate(parameters):
        if count == _MOST_PARAMETERS:
            raise Refusal("wrong_length", "", f"There are over {_MOST_PARAMETERS} parameters.")
        if name in _LISTS:
            given[name].append(text)
        elif name in model.model_fields:
            _add_once(given, name, text, name)
        elif _is_about_links(name, vocabulary) and (setting := setting_of(name, text, vocabulary)):
            _add_once(settings, (setting[0].name, setting[0].cause), setting, name)
    options, mapping = validate(model, given, strict=False), mapping or SheetMapping()
    for name, value in mapping.set.items():
        if setting := setting_of(name, value if isinstance(value, str) else json.dumps(value), vocabulary):
            settings.setdefault((setting[0].name, setting[0].cause), setting)
    renames = [
        rename_of(f"{heading}={column}", vocabulary)._replace(is_optional=True)
        for heading, column in mapping.rename.items()
        if column is not None
    ]
    renames += [rename_of(text, vocabulary) for text in given["rename"]]
    accepted = frozenset(code.strip() for codes in [*given["accept"], *mapping.accept] for code in codes.split(","))
    return options, Instructions(options.sheet or mapping.sheet, tuple(renames), tuple(settings.values()), accepted)


def _is_about_links(name: str, vocabulary: Vocabulary) -> bool:
    """Other parameters, such as a gateway's token or a cache buster, are passed over as plain columns are."""
    heading = vocabulary.heading(name)
    is_near_option = nearest(name.lower(), (*_LISTS, "sheet", "format"), 0.76)
    return bool(heading.candidates or looks_like_radio(heading) or vocabulary.name_resembling(name) or is_near_option)


def _add_once(values: dict[Any, Any], key: object, value: object, name: str) -> None:
    if key in values:
        raise Refusal("duplicate_key", step("", name), "This parameter is a duplicate; give it once.")
    values[key] = value


def _source_named(text: str, vocabulary: Vocabulary, code: str, pointer: str) -> Source:
    """A column by its name, perhaps with a unit as in `distance_m (km)`, or by any heading such as distance_km."""
    if (parts := _WITH_UNIT.fullmatch(text)) and (column := vocabulary.columns.get(parts[1])):
        if not units.unit_spelled(unit := units.spelling_of(parts[2]), column.quantity or ()):
            detail = f"'{excerpt(parts[2])}' is no unit of {column.name}. Use {units.listed(column.quantity or ())}."
            raise Refusal(code, pointer, detail)
        return Source(column, column.name, Rank.SET, unit=unit)
    heading = vocabulary.heading(text)
    columns = [each.column for each in heading.candidates if not each.column.is_compared]
    if heading.is_exact:
        return Source(columns[0], columns[0].name, Rank.SET, is_unit_implied=True)
    if len(columns) == 1:
        source = Source(columns[0], excerpt(text), Rank.SET, unit=heading.unit, words=heading.words)
        return replace(source, cause=heading.words) if columns[0].adds_up else source
    meant = vocabulary.name_resembling(text, cutoff=0.6)
    advice = f"Did you mean {meant}?" if meant else f"The columns are {', '.join(vocabulary.columns)}."
    raise Refusal(code, pointer, f"'{excerpt(text)}' is not a column. {advice}")


def setting_of(name: str, text: str, vocabulary: Vocabulary) -> tuple[Source, Any] | None:
    source = _source_named(name, vocabulary, "unknown_field", step("", name))
    if vocabulary.heading(name).direction:
        raise Refusal(
            "unknown_field", step("", name), "A value that is set holds in both directions. Give it a column."
        )
    strict = replace(source, column=source.column._replace(is_lenient=False))
    value = strict.read([text], _TYPED).of_rows(np.zeros(1, np.intp))
    if isinstance(value, Fault):
        raise Refusal("invalid_value", step("", name), value.causes[0])
    return None if value is None else (source, value[0] if isinstance(value, np.ndarray) else value)


def rename_of(text: str, vocabulary: Vocabulary) -> Rename:
    heading, equals, column = (part.strip() for part in text.rpartition("="))
    if not (equals and heading):
        detail = f"'{excerpt(text)}' must be HEADING=COLUMN, or HEADING= to ignore that heading."
        raise Refusal("invalid_value", "/rename", detail)
    if not column:
        return Rename(heading, None)
    return Rename(heading, _source_named(column, vocabulary, "invalid_choice", "/rename"), vocabulary.heading(column))
