"""The OpenAPI document, shaped so that generated clients work first time."""

import json
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from api_schemas.base import Problem
from service import __version__
from service.web.middleware import needs_key
from service.web.responses import JSON, PROBLEM
from service.web.routes import ENDPOINTS, Endpoint

_REFERENCE = "#/components/schemas/"
_DESCRIPTION = (
    "Exact statistics of Weibull, Nakagami-m and α-μ fading, diversity combiners and link budgets. "
    "A name carries its unit, and probabilities are fractions. A value that is infinite, overflows or does not "
    "exist is null, with a warning. Version 1 only ever gains fields and routes."
)
_PROBLEMS = {
    401: "The server wants an API key.",
    408: "The body stopped coming.",
    413: "The body is over a limit.",
    415: "The body is compressed.",
    422: "The request is invalid, or over a limit.",
    503: "The server is overloaded, or the deadline passed.",
}

Schema = dict[str, Any]


def openapi_text(keys_required: bool = False) -> str:
    parts = [part for endpoint in ENDPOINTS for part in (endpoint.body, endpoint.answer)]
    models: list[type[BaseModel]] = [Problem, *(part for part in parts if isinstance(part, type))]
    schemas = models_json_schema([(model, "validation") for model in models], ref_template=_REFERENCE + "{model}")[1]
    schemas = schemas["$defs"]
    for schema in schemas.values():
        _polish(schema)
    for answer in [Problem, *(endpoint.answer for endpoint in ENDPOINTS)]:
        if isinstance(answer, type):
            _open_up(answer.__name__, schemas, set())
    schemas["Limits"]["required"] = list(schemas["Limits"]["properties"])
    document = {
        "openapi": "3.1.0",
        "info": {"title": "fadestat", "version": __version__, "description": _DESCRIPTION},
        "paths": {each.path: {each.method.lower(): _operation(each, keys_required)} for each in ENDPOINTS},
        "components": {
            "schemas": schemas,
            "securitySchemes": {
                "apiKey": {"type": "http", "scheme": "bearer", "description": "Needed if FADESTAT_API_KEYS is set."}
            },
        },
    }
    return json.dumps(document, indent=2, ensure_ascii=False) + "\n"


def _content(part: type[BaseModel] | str, **extra: Any) -> Schema:
    if isinstance(part, str):
        return {part: {"schema": {"type": "string"}, **extra}}
    return {PROBLEM if part is Problem else JSON: {"schema": {"$ref": _REFERENCE + part.__name__}, **extra}}


def _operation(endpoint: Endpoint, keys_required: bool) -> Schema:
    operation: Schema = {"operationId": endpoint.operation_id, "tags": [endpoint.tag], "summary": endpoint.summary}
    if endpoint.description:
        operation["description"] = endpoint.description
    if endpoint.parameters:
        operation["parameters"] = list(_parameters(endpoint.parameters))
    if endpoint.body:
        content = _content(endpoint.body, example=endpoint.example)
        if isinstance(endpoint.body, str):  # a file may be in any encoding, and some generators send only this type
            content["application/octet-stream"] = {"schema": {"type": "string", "format": "binary"}}
        operation["requestBody"] = {"required": True, "content": content}
    statuses = list(_PROBLEMS) if endpoint.body else [401] * needs_key(endpoint.path)
    operation["responses"] = {
        "200": {"description": "The answer.", "content": _content(endpoint.answer)},
        **{str(status): {"description": _PROBLEMS[status], "content": _content(Problem)} for status in statuses},
    }
    if needs_key(endpoint.path):
        operation["security"] = [{"apiKey": []}] if keys_required else [{}, {"apiKey": []}]
    return operation


def _parameters(model: type[BaseModel]) -> Iterator[Schema]:
    schema = model.model_json_schema()
    _polish(schema)
    for name, field in schema["properties"].items():
        parameter = {"name": name, "in": "query", "required": name in schema["required"]}
        if "examples" in field:
            parameter["example"] = field.pop("examples")[0]
        yield parameter | {"description": field.pop("description"), "schema": field.get("anyOf", [field])[0]}


def _nested(schema: Schema) -> Iterator[Schema]:
    yield schema
    children = [*schema.get("properties", {}).values(), *schema.get("anyOf", []), *schema.get("oneOf", [])]
    for child in children + ([schema["items"]] if "items" in schema else []):
        yield from _nested(child)


def _polish(component: Schema) -> None:
    for schema in _nested(component):
        if schema is not component:
            schema.pop("title", None)  # generators would make a type of each
        # Without a format, Go reads numbers as float32, and Java integers as 32 bits.
        if schema.get("type") in ("number", "integer"):
            schema["format"] = "double" if schema["type"] == "number" else "int64"
        if "const" in schema:
            schema["enum"] = [schema.pop("const")]
        # openapi-typescript makes a field with a default required, so defaults are told in words.
        if (default := schema.pop("default", None)) is not None:
            schema["description"] += f" Default: {json.dumps(default)}."


def _open_up(name: str, schemas: Schema, seen: set[str]) -> None:
    """Lets everything that an answer can hold gain fields, without breaking strict clients."""
    seen.add(name)
    for schema in _nested(schemas[name]):
        if "properties" in schema:
            schema["additionalProperties"] = True
        if (target := schema.get("$ref", "").removeprefix(_REFERENCE)) and target not in seen:
            _open_up(target, schemas, seen)
