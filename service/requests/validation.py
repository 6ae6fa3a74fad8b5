"""Pydantic's errors, retold with a pointer into the user's own request and with what would be valid."""

import operator
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, TypeVar, get_args

import numpy as np
from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails
from typing_extensions import TypeAliasType

from api_schemas.base import FieldError
from service.numerics.arrays import Floats
from service.problems import Refusal, nearest
from service.requests.documents import step
from service.requests.rows import RowReport

Model = TypeVar("Model", bound=BaseModel)

MOST_ERRORS = 20
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
_EXPECTED = {
    "float_type": "a number",
    "float_parsing": "a number",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "bool_type": "true or false",
    "string_type": "text",
    "list_type": "a list",
    "model_type": "an object",
    "dict_type": "an object",
    "model_attributes_type": "an object",
}
_NOT_FINITE = "Must be a finite number: NaN, Infinity and numbers beyond 1e308 are not."
_FOUND = {type(None): "null", bool: "a boolean", str: "text", list: "a list", dict: "an object"}


def validate(model: type[Model], document: Any, *, strict: bool | None = None) -> Model:
    try:
        return model.__pydantic_validator__.validate_python(document, strict=strict)  # type: ignore[no-any-return]
    except ValidationError as error:
        details = error.errors(include_url=False)
        # A misspelt field also leaves one missing, and is the better clue.
        details.sort(key=lambda detail: detail["type"] != "extra_forbidden")
        raise Refusal.of([_retell(model, detail) for detail in details[:MOST_ERRORS]]) from None


def check_paired(lists: Mapping[str, list[float] | None], advice: str = "", prefix: str = "") -> None:
    (first, length), *others = [(name, len(values)) for name, values in lists.items() if values is not None]
    for name, other in others:
        if other != length:
            detail = f"Lists pair up, but {first} has {length} entries and {name} has {other}.{advice}"
            raise Refusal("length_mismatch", f"{prefix}/{name}", detail)


def _parts(annotation: Any) -> Iterator[Any]:
    """Everything that an annotation is made of: models, constraints, literals."""
    yield annotation
    if isinstance(annotation, TypeAliasType):
        yield from _parts(annotation.__value__)
    elif isinstance(annotation, FieldInfo):
        yield from annotation.metadata
        yield from _parts(annotation.annotation)
    for argument in get_args(annotation):
        yield from _parts(argument)


def _models_in(field: FieldInfo) -> list[type[BaseModel]]:
    return [part for part in _parts(field) if isinstance(part, type) and issubclass(part, BaseModel)]


def variants(field: FieldInfo) -> dict[str, type[BaseModel]]:
    """The models of a tagged union, by tag."""
    return {get_args(next(iter(model.model_fields.values())).annotation)[0]: model for model in _models_in(field)}


def _locate(model: type[BaseModel], location: tuple[int | str, ...]) -> tuple[str, type[BaseModel], FieldInfo | None]:
    """The pointer, with union tags left out; the model that it ends in; and the last field on the way."""
    pointer, field = "", None
    for key in location:
        if field is not None and isinstance(key, str) and len(inner := _models_in(field)) == 1:
            model, field = inner[0], None
        if field is None or isinstance(key, int):
            pointer = step(pointer, key)
            field = field or model.model_fields.get(str(key))
        elif key in variants(field):
            model, field = variants(field)[key], None
    return pointer, model, field


def _written(bound: float) -> str:
    """In full where that can be read at a glance, and else as a power of ten."""
    short = f"{bound:g}"
    return (
        short.replace("e+0", "e").replace("e+", "e").replace("e-0", "e-") if float(short) == bound else f"{bound:.16g}"
    )


@cache
def bounds_of(field: FieldInfo | None) -> dict[str, float]:
    """A number's limits, under Pydantic's names: gt, ge, lt and le."""
    found = [(name, getattr(part, name, None)) for part in _parts(field) for name in _BOUNDS]
    return {name: bound for name, bound in found if bound is not None}


def _range_detail(field: FieldInfo | None) -> str:
    span = " and ".join(f"{_BOUNDS[name]} {_written(bound)}" for name, bound in bounds_of(field).items())
    return f"Must be {span}.{f' {field.description}' if field and field.description else ''}"


def checked_column(values: Floats, field: FieldInfo, pointer: str, report: RowReport) -> Floats:
    """Holds a column to its field's limits. A bad row is refused, and computes on with a harmless value."""
    is_valid = is_finite = np.isfinite(values)
    bounds = bounds_of(field)
    for name, bound in bounds.items():
        is_valid = is_valid & getattr(operator, name)(values, bound)
    if is_valid.all():
        return values
    report.refuse_where(~is_finite, "not_finite", pointer, _NOT_FINITE)
    report.refuse_where(is_finite & ~is_valid, "out_of_range", pointer, _range_detail(field))
    harmless = values[is_valid][0] if is_valid.any() else min(max(1.0, bounds.get("ge", 1.0)), bounds.get("le", 1.0))
    return np.where(is_valid, values, harmless)


def _retell(root: type[BaseModel], error: ErrorDetails) -> FieldError:
    kind, context = error["type"], error.get("ctx", {})
    pointer, model, field = _locate(root, error["loc"])
    meaning = f" {field.description}" if field and field.description else ""

    if kind == "extra_forbidden":
        meant = nearest(str(error["loc"][-1]), model.model_fields)
        advice = f"Did you mean {meant}?" if meant else f"Valid here: {', '.join(model.model_fields)}."
        if error["loc"][-1] == "fading" and "branches" in model.model_fields:
            advice = 'Use branches, a list with one law for each antenna: "branches": [{"model": ...}].'
        code, detail = "unknown_field", f"Unknown field. {advice}"
    elif kind == "missing":
        code, detail = "missing_field", f"{error['loc'][-1]} is required.{meaning}"
    elif kind in ("union_tag_invalid", "union_tag_not_found") and field:
        tag, choices = context["discriminator"].strip("'"), variants(field)
        meant = nearest(context.get("tag", ""), choices)
        pointer, code = step(pointer, tag), "invalid_choice" if "tag" in context else "missing_field"
        detail = f"{tag} must be one of {', '.join(choices)}." + (f" Did you mean {meant}?" if meant else "")
    elif kind == "literal_error":
        code, detail = "invalid_choice", f"Must be {context['expected']}."
    elif kind == "finite_number":
        code, detail = "not_finite", _NOT_FINITE
    elif kind.startswith(("greater_than", "less_than")):
        code, detail = "out_of_range", _range_detail(field)
    elif kind in ("too_short", "too_long"):
        limit = f"at least {context['min_length']}" if kind == "too_short" else f"at most {context['max_length']}"
        code, detail = "wrong_length", f"The list's length must be {limit}.{meaning}"
    elif kind in _EXPECTED:
        found = _FOUND.get(type(error["input"]), "this number")
        code, detail = "wrong_type", f"Must be {_EXPECTED[kind]}, not {found}.{meaning}"
    else:
        code, detail = "invalid_value", f"{error['msg']}."
    return FieldError(code=code, pointer=pointer, detail=detail)
