"""Pydantic's errors, retold with a pointer into the user's own request and with what would be valid."""

from collections.abc import Iterator
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails
from typing_extensions import TypeAliasType

from api_schemas.base import FieldError
from service.problems import Refusal, nearest
from service.requests.documents import step

Model = TypeVar("Model", bound=BaseModel)

_MOST_ERRORS = 20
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
_FOUND = {type(None): "null", bool: "a boolean", str: "text", list: "a list", dict: "an object"}


def validate(model: type[Model], document: Any, *, strict: bool | None = None) -> Model:
    try:
        return model.__pydantic_validator__.validate_python(document, strict=strict)  # type: ignore[no-any-return]
    except ValidationError as error:
        details = error.errors(include_url=False)
        # A misspelt field also leaves one missing, and is the better clue.
        details.sort(key=lambda detail: detail["type"] != "extra_forbidden")
        raise Refusal.of([_retell(model, detail) for detail in details[:_MOST_ERRORS]]) from None


def check_paired(lists: dict[str, list[float] | None], advice: str = "") -> None:
    (first, length), *others = [(name, len(values)) for name, values in lists.items() if values is not None]
    for name, other in others:
        if other != length:
            detail = f"Lists pair up, but {first} has {length} entries and {name} has {other}.{advice}"
            raise Refusal("length_mismatch", f"/{name}", detail)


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


def variants(field: FieldInfo) -> dict[str, type[BaseModel]]:
    """The models of a tagged union, by tag."""
    models = [part for part in _parts(field) if isinstance(part, type) and issubclass(part, BaseModel)]
    return {get_args(next(iter(model.model_fields.values())).annotation)[0]: model for model in models}


def _locate(model: type[BaseModel], location: tuple[int | str, ...]) -> tuple[str, type[BaseModel], FieldInfo | None]:
    """The pointer, with union tags left out; the model that it ends in; and the last field on the way."""
    pointer, field = "", None
    for key in location:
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
        code, detail = "not_finite", "Must be a finite number: NaN, Infinity and numbers beyond 1e308 are not."
    elif kind.startswith(("greater_than", "less_than")):
        bounds = [(name, getattr(part, name, None)) for part in _parts(field) for name in _BOUNDS]
        span = " and ".join(f"{_BOUNDS[name]} {_written(bound)}" for name, bound in bounds if bound is not None)
        code, detail = "out_of_range", f"Must be {span}.{meaning}"
    elif kind in ("too_short", "too_long"):
        limit = f"at least {context['min_length']}" if kind == "too_short" else f"at most {context['max_length']}"
        code, detail = "wrong_length", f"The list's length must be {limit}.{meaning}"
    elif kind in _EXPECTED:
        found = _FOUND.get(type(error["input"]), "this number")
        code, detail = "wrong_type", f"Must be {_EXPECTED[kind]}, not {found}.{meaning}"
    else:
        code, detail = "invalid_value", f"{error['msg']}."
    return FieldError(code=code, pointer=pointer, detail=detail)
