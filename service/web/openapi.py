"""The OpenAPI document, shaped so that generated clients work first time."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from api_schemas.base import Problem
from service import __version__
from service.files.transfer import ONE_FILE, FilePart
from service.web.forms import FORM, MIXED_FORM
from service.web.middleware import needs_key
from service.web.responses import JSON, PROBLEM, is_text
from service.web.routes import ENDPOINTS, Endpoint

_REFERENCE = "#/components/schemas/"
_DESCRIPTION = (
    "Link budgets, fade margins, diversity gains and coverage for radio planners, from exact fading statistics. "
    "A name carries its unit, and probabilities are fractions. A value that is infinite, overflows or does not "
    "exist is null, with a warning. Version 1 only ever gains fields and routes."
)
_PROBLEMS = {
    401: "The server wants an API key.",
    408: "The body came too slowly.",
    413: "The body is over a limit.",
    415: "The body is compressed with something other than gzip, or is not the form that the route needs.",
    422: "The request is invalid, or over a limit.",
    503: "The server is overloaded, stopping or without temporary storage, or the deadline passed.",
}

Schema = dict[str, Any]

_BINARY: Schema = {"type": "string", "format": "binary"}


def openapi_text(keys_required: bool = False) -> str:
    parts: list[object] = [part for endpoint in ENDPOINTS for part in (endpoint.body, endpoint.answer)]
    parts += [field.annotation for each in ENDPOINTS if each.options for field in each.options.model_fields.values()]
    models: list[type[BaseModel]] = [Problem]
    models += [part for part in parts if isinstance(part, type) and issubclass(part, BaseModel)]
    schemas = models_json_schema([(model, "validation") for model in models], ref_template=_REFERENCE + "{model}")[1]
    schemas = schemas["$defs"]
    for schema in schemas.values():
        _polish(schema)
    for answer in [Problem, *(endpoint.answer for endpoint in ENDPOINTS)]:
        if isinstance(answer, type):
            _open_up(answer.__name__, schemas, set())
    schemas["FileForm"] = _shared_form()
    schemas["Limits"]["required"] = list(schemas["Limits"]["properties"])
    document = {
        "openapi": "3.1.0",
        "info": {"title": "fadestat", "version": __version__, "description": _DESCRIPTION},
        "tags": [{"name": tag} for tag in dict.fromkeys(endpoint.tag for endpoint in ENDPOINTS)],
        "paths": {each.path: {each.method.lower(): _operation(each, keys_required)} for each in ENDPOINTS},
        "components": {
            "schemas": schemas,
            "securitySchemes": {
                "apiKey": {"type": "http", "scheme": "bearer", "description": "Needed if FADESTAT_API_KEYS is set."}
            },
        },
    }
    return json.dumps(document, indent=2, ensure_ascii=False) + "\n"


def _content(part: type[BaseModel] | tuple[str, ...], example: Any = None) -> Schema:
    if isinstance(part, tuple):
        content = {each: {"schema": {"type": "string"} if is_text(each) else _BINARY} for each in part}
    else:
        content = {PROBLEM if part is Problem else JSON: {"schema": {"$ref": _REFERENCE + part.__name__}}}
    if content and example is not None:
        next(iter(content.values()))["example"] = example
    return content


def _operation(endpoint: Endpoint, keys_required: bool) -> Schema:
    operation: Schema = {"operationId": endpoint.operation_id, "tags": [endpoint.tag], "summary": endpoint.summary}
    if endpoint.description:
        operation["description"] = endpoint.description
    if endpoint.body != () and (parameters := list(_parameters(endpoint))):
        operation["parameters"] = parameters
    if endpoint.body is not None:
        operation["requestBody"] = {"required": True, "content": _body_content(endpoint)}
    answer: Schema = {"description": "The answer.", "content": _content(endpoint.answer)}
    if endpoint.headers:
        answer["headers"] = {name: {"schema": {"type": "string"}} for name in endpoint.headers}
    problems = {**_PROBLEMS, **endpoint.problems}
    if endpoint.body is None:
        is_possible = {401: needs_key(endpoint.path), 422: endpoint.options is not None}
        problems = {status: text for status, text in problems.items() if is_possible.get(status)}
    operation["responses"] = {
        "200": answer,
        **{str(status): {"description": problems[status], "content": _content(Problem)} for status in sorted(problems)},
    }
    if needs_key(endpoint.path):
        operation["security"] = [{"apiKey": []}] if keys_required else [{}, {"apiKey": []}]
    return operation


def _body_content(endpoint: Endpoint) -> Schema:
    """Most generators take only the first media type, so a new one goes last."""
    assert endpoint.body is not None
    content = _content(endpoint.body, endpoint.example)
    if not isinstance(endpoint.body, tuple):
        return content
    if content:
        # A text may be in any encoding, and some generators send only this type.
        content["application/octet-stream"] = {"schema": _BINARY}
        # openapi-python-client writes broken code for a choice of bodies, unless the route has an optional parameter.
        # OpenAPI Generator imports the class of a form but leaves it out, unless another media type uses it too.
        if endpoint.options:
            content |= {each: {"schema": {"$ref": _REFERENCE + "FileForm"}} for each in (FORM, MIXED_FORM)}
        return content
    form = _form("The files and their options.", endpoint.parts)
    example = {endpoint.parts[0].name: endpoint.example}
    example |= {part.name: part.example for part in endpoint.parts if part.example}
    for name, field, required in _options(endpoint):
        if "examples" in field:
            example[name] = field.pop("examples")[0]
        form["properties"][name] = field
        if required:
            form["required"].append(name)
    return {FORM: {"schema": form, "example": example}}


def _form(description: str, parts: Sequence[FilePart]) -> Schema:
    form: Schema = {"description": description, "type": "object", "properties": {}}
    form["required"] = [part.name for part in parts if part.is_required]
    for part in parts:
        form["properties"][part.name] = _BINARY | {"description": part.description}
        if part.most > 1:
            meaning = f"The same as repeating the part {part.name}, for up to {part.most} files in all."
            form["properties"][part.list_name] = {"type": "array", "items": _BINARY, "description": meaning}
    return form


def _shared_form() -> Schema:
    """The form of every route that also takes a bare body. Generated clients know it as one class."""
    further = {part.name: part for endpoint in ENDPOINTS if endpoint.body for part in endpoint.parts[1:]}
    description = "A file in a form. Further fields are taken as the route's parameters."
    return _form(description, [*ONE_FILE, *further.values()])


def _options(endpoint: Endpoint) -> Iterator[tuple[str, Schema, bool]]:
    """Each option's name and schema, and whether it is required. Options are text, so none is ever null."""
    if endpoint.options is None:
        return
    schema = endpoint.options.model_json_schema(ref_template=_REFERENCE + "{model}")
    _polish(schema)
    for name, field in schema["properties"].items():
        field |= field.pop("anyOf", [{}])[0]
        if "$ref" in field:  # generators write an object in a form in all sorts of ways, but all can send JSON text
            field |= {"type": "string", "contentMediaType": JSON, "contentSchema": {"$ref": field.pop("$ref")}}
            if "examples" in field:
                field["examples"] = [json.dumps(example) for example in field["examples"]]
        yield name, field, name in schema.get("required", ())


def _parameters(endpoint: Endpoint) -> Iterator[Schema]:
    for name, field, required in _options(endpoint):
        parameter = {"name": name, "in": "query", "required": required}
        if "examples" in field:
            parameter["example"] = field.pop("examples")[0]
        yield parameter | {"description": field.pop("description"), "schema": field}
    if endpoint.free_options:
        yield {
            "name": "values",  # never sent: each of the object's keys is a parameter
            "in": "query",
            "required": False,
            "description": endpoint.free_options,
            "style": "form",
            "explode": True,
            "example": {},
            "schema": {"type": "object", "additionalProperties": {"type": "string"}},
        }


def _nested(schema: Schema) -> Iterator[Schema]:
    yield schema
    children = [*schema.get("properties", {}).values(), *schema.get("anyOf", []), *schema.get("oneOf", [])]
    children += [schema[key] for key in ("items", "additionalProperties") if isinstance(schema.get(key), dict)]
    for child in children:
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
