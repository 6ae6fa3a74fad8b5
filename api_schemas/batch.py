"""Many queries in one request. The item and result types are made from the table of operations."""

import operator
from collections.abc import Iterable
from functools import reduce
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field
from typing_extensions import TypeAliasType

from api_schemas.base import Answer, Problem, Reply, Request, generated_model

UNKNOWN_OP = "unknown"
ItemId = Annotated[str, Field(max_length=1000)] | Annotated[int, Field(ge=-(2**63), lt=2**63)]


class ItemHead(Request):
    op: str
    """The name of a JSON route, such as joint-pdf."""
    id: ItemId | None = None
    """Your own label, text or a whole number, returned with the result."""


class ItemEnvelope(ItemHead):
    """An item before its operation is known."""

    request: dict[str, Any]
    """The body that the route takes."""


class ResultHead(Reply):
    op: str
    """The item's operation."""
    id: str | int | None
    """The item's label."""
    status: int
    """The HTTP status that the item would have had alone."""
    error: Problem | None = None
    """Why the item failed, unless the status is 200. Pointers start from the item's `request`."""


class UnknownResult(ResultHead):
    """The result of an item that names no operation."""

    op: Literal["unknown"]
    """Stands for an operation that is missing or does not exist."""


def batch_models(
    operations: Iterable[tuple[str, type[BaseModel], type[BaseModel]]],
) -> tuple[type[BaseModel], type[BaseModel]]:
    """The request and answer of a batch, for operations given as (name, request type, answer type)."""
    items: list[Any] = []
    results: list[Any] = []
    for name, request_type, answer_type in operations:
        stem = request_type.__name__.removesuffix("Request")
        op: Any = (Literal[name], Field(description="The operation."))
        request: Any = (request_type, Field(description=f"The body that /v1/{name} takes."))
        result: Any = (answer_type | None, Field(default=None, description="The answer, if the status is 200."))
        items.append(generated_model(f"{stem}Item", ItemHead, op=op, request=request))
        results.append(generated_model(f"{stem}Result", ResultHead, op=op, result=result))
    item_list: Any = (_list_of("BatchItem", items), Field(min_length=1, description="The queries, of any kinds."))
    result_list: Any = (
        _list_of("BatchResult", [*results, UnknownResult]),
        Field(description="One for each item, in the same order."),
    )
    return (
        generated_model("BatchRequest", Request, items=item_list),
        generated_model("BatchAnswer", Answer, results=result_list),
    )


def _list_of(name: str, variants: list[Any]) -> Any:
    alias: Any = TypeAliasType  # made at run time, which type checkers do not follow
    return list.__class_getitem__(alias(name, Annotated[reduce(operator.or_, variants), Field(discriminator="op")]))
