"""The table of API routes: what serves each, and how the OpenAPI document describes it."""

import json
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from prometheus_client.exposition import choose_encoder
from pydantic import BaseModel
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response

from api_schemas.batch import batch_models
from api_schemas.status import CacheState, Health, Limits, Readiness
from service import __version__
from service.files.kinds import templates
from service.files.operations import FILE_OPERATIONS
from service.files.transfer import ONE_FILE, FileOperation, FilePart, fields_of
from service.numerics import NUMERICS_VERSION
from service.queries import examples
from service.queries.operations import OPERATIONS
from service.requests.validation import validate
from service.web.handlers import Handlers
from service.web.responses import JSON, NDJSON, accepted, file_response

_BatchRequest, _BatchAnswer = batch_models((op.name, op.request_type, op.answer_type) for op in OPERATIONS.values())


@dataclass(frozen=True)
class Endpoint:
    """A body or an answer is a model, sent as JSON, or the media types of a file."""

    path: str
    operation_id: str
    tag: str
    summary: str
    serve: Callable[[Handlers, Request], Awaitable[Response]]
    answer: type[BaseModel] | tuple[str, ...]
    body: type[BaseModel] | tuple[str, ...] | None = None  # a file may always come in a form
    example: Any = None
    description: str = ""
    options: type[BaseModel] | None = None
    free_options: str = ""
    headers: tuple[str, ...] = ()
    problems: Mapping[int, str] = field(default_factory=dict)
    parts: tuple[FilePart, ...] = ONE_FILE

    @property
    def method(self) -> str:
        return "GET" if self.body is None else "POST"


def _json(model: BaseModel) -> Response:
    return Response(model.model_dump_json(), media_type=JSON)


async def _health(handlers: Handlers, request: Request) -> Response:
    return _json(Health(status="ok"))


async def _readiness(handlers: Handlers, request: Request) -> Response:
    memo = handlers.memo
    cache = CacheState(
        redis=memo.store.state if memo.store else "disabled",
        entries=len(memo.tables),
        memory_hits=memo.counts["memory"],
        redis_hits=memo.counts["redis"],
        quadratures=memo.counts["quadrature"],
    )
    return _json(Readiness(status="ready", version=__version__, numerics_version=NUMERICS_VERSION, cache=cache))


async def _limits(handlers: Handlers, request: Request) -> Response:
    # Field by field, since the settings that carry these limits also carry secrets.
    return _json(Limits(**{name: getattr(handlers.limits, name) for name in Limits.model_fields}))


async def _metrics(handlers: Handlers, request: Request) -> Response:
    # The Prometheus client reads no weights, and would pass over plain text for any later choice.
    choices = []
    for name, text in accepted(request, "accept"):
        choices.append(text)
        if name == "text/plain":
            break
    encode, media_type = choose_encoder(",".join(choices))
    return Response(await run_in_threadpool(encode, handlers.metrics), media_type=media_type)


async def _template(handlers: Handlers, request: Request) -> Response:
    options = validate(templates.TemplateOptions, fields_of(request.query_params.multi_items()))
    return file_response(await run_in_threadpool(templates.template, options), request)


def _operation_id(route: str) -> str:
    return route.replace("-", "_").replace("/", "_")


def file_endpoint(operation: FileOperation) -> Endpoint:
    return Endpoint(
        f"/v1/{operation.name}",
        _operation_id(operation.name),
        operation.topic,
        operation.summary,
        partial(Handlers.file, operation=operation),
        operation.answer_type,
        operation.body_types,
        operation.example,
        operation.description,
        operation.options,
        operation.free_options,
        operation.headers,
        operation.problems,
        operation.parts,
    )


ENDPOINTS = [
    *(
        Endpoint(
            f"/v1/{name}",
            _operation_id(name),
            operation.topic,
            operation.summary,
            partial(Handlers.query, operation=operation),
            operation.answer_type,
            operation.request_type,
            operation.example,
        )
        for name, operation in OPERATIONS.items()
    ),
    *map(file_endpoint, FILE_OPERATIONS.values()),
    Endpoint(
        "/v1/batch",
        "batch",
        "batch",
        "Many queries in one request",
        Handlers.batch,
        _BatchAnswer,
        _BatchRequest,
        {"items": examples.BATCH_ITEMS},
        "A bad item gets its own status and problem; the batch is still 200.",
    ),
    Endpoint(
        "/v1/batch/stream",
        "batch_stream",
        "batch",
        "Any number of queries, one a line",
        Handlers.batch_stream,
        (NDJSON,),
        (NDJSON,),
        "".join(json.dumps(item) + "\n" for item in examples.BATCH_ITEMS),
        "Each line is a BatchItem, and each line of the answer is its BatchResult, in the same order.",
    ),
    Endpoint(
        "/v1/template",
        "template",
        "planning",
        "A sheet to start from, with an example row",
        _template,
        tuple(templates.MEDIA_TYPES.values()),
        options=templates.TemplateOptions,
    ),
    Endpoint("/v1/limits", "limits", "operations", "The limits in force", _limits, Limits),
    Endpoint("/healthz", "health", "operations", "Whether the process is alive", _health, Health),
    Endpoint("/readyz", "readiness", "operations", "Versions, and the state of the cache", _readiness, Readiness),
    Endpoint("/metrics", "metrics", "operations", "Prometheus metrics", _metrics, ("text/plain",)),
]
