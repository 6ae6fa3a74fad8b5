"""What a user says about a sheet, in query parameters or flags: the headings to rename, and the values to set."""

from collections.abc import Iterable
from typing import Any, NamedTuple, TypeVar

from api_schemas.sheets import SheetOptions
from service.files.sheets.headings import heading_of, name_resembling
from service.files.sheets.sources import Rank, Source, Value
from service.files.sheets.vocabulary import COLUMNS
from service.files.tables.numbers import NumberFormat
from service.files.tables.reader import name_key
from service.problems import Refusal, excerpt, nearest
from service.requests.documents import step
from service.requests.validation import validate

Options = TypeVar("Options", bound=SheetOptions)

_TYPED = NumberFormat(".", certain=True)
_MOST_PARAMETERS = 1000  # as many as a file may have columns


class Setting(NamedTuple):
    source: Source
    value: Value


class Rename(NamedTuple):
    heading: str
    source: Source | None  # None to ignore the heading

    def matches(self, heading: str, number: int) -> bool:
        if self.heading.startswith("#") and self.heading[1:].isdigit():
            return self.heading == f"#{number}"
        key = name_key(self.heading)
        return key == name_key(heading) if key else self.heading == heading.strip()


class Instructions(NamedTuple):
    sheet: str | None = None
    renames: tuple[Rename, ...] = ()
    settings: tuple[Setting, ...] = ()


def instructions_from(parameters: Iterable[tuple[str, str]], model: type[Options]) -> tuple[Options, Instructions]:
    given: dict[str, Any] = {"rename": []}
    settings: dict[tuple[str, frozenset[str]], Setting] = {}
    for count, (name, text) in enumerate(parameters):
        if count == _MOST_PARAMETERS:
            raise Refusal("wrong_length", "", f"There are over {_MOST_PARAMETERS} parameters.")
        if name == "rename":
            given[name].append(text)
        elif name in model.model_fields:
            _add_once(given, name, text, name)
        elif _is_about_links(name) and (setting := setting_of(name, text)):
            _add_once(settings, (setting.source.name, setting.source.kind), setting, name)
    options = validate(model, given, strict=False)
    return options, Instructions(options.sheet, tuple(map(_rename, given["rename"])), tuple(settings.values()))


def _is_about_links(name: str) -> bool:
    """Other parameters, such as a gateway's token or a cache buster, are passed over as plain columns are."""
    heading = heading_of(name)
    is_near_option = nearest(name.lower(), ("rename", "sheet", "format"), 0.76)
    return bool(heading.candidates or heading.looks_like_radio(True) or name_resembling(name) or is_near_option)


def _add_once(values: dict[Any, Any], key: object, value: object, name: str) -> None:
    if key in values:
        raise Refusal("duplicate_key", step("", name), "This parameter is a duplicate; give it once.")
    values[key] = value


def _source_named(text: str, code: str, pointer: str) -> Source:
    """A column by its name, or by any heading that stands for it, such as distance_km."""
    heading = heading_of(text)
    if heading.is_exact:
        name = heading.candidates[0].column.name
        return Source(name, name, Rank.SET, is_unit_implied=True)
    if len(heading.candidates) == 1:
        column = heading.candidates[0].column
        kind = heading.words if column.adds_up else frozenset()
        return Source(column.name, excerpt(text), Rank.SET, unit=heading.unit, kind=kind)
    meant = name_resembling(text, cutoff=0.6)
    advice = f"Did you mean {meant}?" if meant else f"The columns are {', '.join(COLUMNS)}."
    raise Refusal(code, pointer, f"'{excerpt(text)}' is not a column. {advice}")


def setting_of(name: str, text: str) -> Setting | None:
    source = _source_named(name, "unknown_field", step("", name))
    try:
        value = source.read(text, _TYPED)
    except ValueError as cause:
        raise Refusal("invalid_value", step("", name), str(cause)) from None
    return None if value is None else Setting(source, value)


def _rename(text: str) -> Rename:
    heading, equals, column = (part.strip() for part in text.rpartition("="))
    if not (equals and heading):
        detail = f"'{excerpt(text)}' must be HEADING=COLUMN, or HEADING= to ignore that heading."
        raise Refusal("invalid_value", "/rename", detail)
    return Rename(heading, _source_named(column, "invalid_choice", "/rename") if column else None)
