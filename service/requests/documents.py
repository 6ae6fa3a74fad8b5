"""Reading JSON as scripts really send it, within limits."""

import json
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from pydantic_core import from_json

from api_schemas.status import Limits
from service.problems import Refusal, excerpt, over_limit

_MOST_KEYS = 200  # far more than any object has fields
_SURROGATE = re.compile("[\ud800-\udfff]")
_SAMPLE_LISTS = (
    "samples_db",
    "second_samples_db",
    "times_s",
    "distances_m",
    "snrs_db",
    "counters",
    "site_names",
    "latitudes_deg",
    "longitudes_deg",
    "losses_db",
)
_LIST_LIMITS = {"margins_db": "max_margins"} | dict.fromkeys(_SAMPLE_LISTS, "max_samples")
_INNER_LIST_LIMITS = {"columns": "max_csv_rows", "site_margins_db": "max_margins"}
_YIELD_FROM_BYTES = 500_000
_LONG_LIST = re.compile(r"\[([-+.0-9eE, \t\r\n]{100000,}+)\]")
_SLICE_CHARACTERS = 500_000  # a few milliseconds


class _Duplicated(dict[str, Any]):
    """An object with a repeated key, reported once its place is known."""

    key: str


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) == len(pairs):
        return result
    duplicated, counts = _Duplicated(result), Counter(key for key, _ in pairs)
    duplicated.key = next(key for key, count in counts.items() if count > 1)
    return duplicated


def _integer(digits: str) -> int | float:
    return int(digits) if len(digits) < 20 else float(digits)


_DECODER = json.JSONDecoder(object_pairs_hook=_object, parse_int=_integer)
# A call into Python for each number lets other threads run while a large body is read, as objects do anyway.
_YIELDING_DECODER = json.JSONDecoder(
    object_pairs_hook=_object, parse_int=_integer, parse_float=lambda text: float(text)
)


def _numbers_in(text: str) -> list[Any]:
    numbers, start = [], 0
    while start <= len(text):
        end = text.find(",", start + _SLICE_CHARACTERS) % (len(text) + 1)
        numbers += from_json(f"[{text[start:end]},0]")[:-1]  # the 0 keeps an empty slice from passing
        start = end + 1
    return numbers


def _with_long_lists(text: str) -> Any:
    """Long lists of numbers go to a parser that is four times faster, and NaN holds their places."""
    parts = _LONG_LIST.split(text)
    if len(parts) > 1 and not any("NaN" in part or "Infinity" in part for part in parts[::2]):
        with suppress(ValueError):  # the plain way then says where the fault is
            lists = [_numbers_in(part) for part in parts[-2::-2]]
            hooks: dict[str, Any] = {"object_pairs_hook": _object, "parse_int": _integer}
            document = json.loads("NaN".join(parts[::2]), parse_constant=lambda _: lists.pop(), **hooks)
            if not lists:  # or one stood inside a string
                return document
    return _YIELDING_DECODER.decode(text)


def check_value_count(count: int, limits: Limits, whose: str) -> None:
    """Before they are parsed, since each value then takes many times its bytes."""
    if count > limits.max_json_values:
        raise over_limit("max_json_values", limits.max_json_values, f"The {whose} has about {count} values", status=413)


def parse_json(body: bytes, limits: Limits) -> Any:
    """UTF-8, UTF-16 or UTF-32, with or without a BOM. Faults are described, never quoted."""
    objects = body.count(b"{")
    values = body.count(b",") + body.count(b"[") + objects
    check_value_count(values, limits, "body")
    try:
        text = body.decode(json.detect_encoding(body))
        is_mostly_numbers = len(body) > _YIELD_FROM_BYTES and values > 50 * objects
        return _with_long_lists(text) if is_mostly_numbers else _DECODER.decode(text)
    except UnicodeDecodeError as error:
        detail = f"The body is not UTF-8 or UTF-16 text: byte {error.start} cannot be decoded."
        raise Refusal("invalid_encoding", "", detail) from None
    except json.JSONDecodeError as error:
        detail = f"The body is not valid JSON. {error.msg}: line {error.lineno}, column {error.colno}."
        if not body.strip():
            detail = "The body is empty; send a JSON object."
        raise Refusal("invalid_json", "", detail) from None
    except RecursionError:
        raise _too_deep(limits, "") from None


def _too_deep(limits: Limits, pointer: str) -> Refusal:
    return over_limit("max_nesting", limits.max_nesting, "The JSON is nested too deeply", pointer)


def step(pointer: str, key: str | int) -> str:
    if isinstance(key, int) or (key.isidentifier() and len(key) <= 80):
        return f"{pointer}/{key}"
    return f"{pointer}/{excerpt(key, 80).replace('~', '~0').replace('/', '~1')}"


def check_keys(value: dict[str, Any], pointer: str) -> None:
    if isinstance(value, _Duplicated):
        raise Refusal("duplicate_key", step(pointer, value.key), "This key is a duplicate; give each field once.")
    if len(value) > _MOST_KEYS:
        raise Refusal("unknown_field", pointer, f"This object has {len(value)} keys, far more than it has fields.")
    _check_text("".join(value), pointer)


def _check_text(text: str, pointer: str) -> None:
    if not text.isascii() and _SURROGATE.search(text):
        raise Refusal("invalid_encoding", pointer, "Text here holds a lone surrogate, which is not valid Unicode.")


def check_structure(value: Any, limits: Limits, pointer: str = "", depth: int = 1) -> None:
    """Refuse what the schemas cannot see or should not be given: duplicate keys, broken text, excess."""
    if isinstance(value, dict):
        check_keys(value, pointer)
        children: Iterable[tuple[Any, Any]] = value.items()
    elif isinstance(value, list):
        holder, field = ["", *pointer.split("/")][-2:]
        name = _INNER_LIST_LIMITS.get(holder) or _LIST_LIMITS.get(field, "max_list_length")
        if len(value) > getattr(limits, name):
            raise over_limit(name, getattr(limits, name), f"The list has {len(value)} entries", pointer)
        children = () if len(value) > 100 and set(map(type, value)) <= {float, int} else enumerate(value)
    else:
        _check_text(value if isinstance(value, str) else "", pointer)
        return
    if depth > limits.max_nesting:
        raise _too_deep(limits, pointer)
    for key, child in children:
        kind = type(child)
        if kind is not float and kind is not int and not (kind is str and child.isascii()):
            check_structure(child, limits, step(pointer, key), depth + 1)
