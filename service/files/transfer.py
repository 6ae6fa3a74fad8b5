"""What an operation on a file takes and gives, the same over HTTP and from the command."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import IO, NamedTuple

from pydantic import BaseModel

from api_schemas.status import Limits
from service.cache.memo import Memo

Parameters = list[tuple[str, str]]  # query parameters, form fields or flags
Progress = Callable[[int, int], None]  # steps just done, of how many


class Upload(NamedTuple):
    file: IO[bytes]  # seekable, and at its start; the sender closes it
    parameters: Parameters
    progress: Progress = lambda done, total: None


class Download(NamedTuple):
    file: IO[bytes]  # at its start; the receiver closes it
    media_type: str
    headers: Mapping[str, str] = {}


@dataclass(frozen=True)
class FileOperation:
    name: str  # the route, under /v1/
    topic: str
    summary: str
    description: str
    answer: Callable[[Upload, Limits, Memo], Download]
    body_types: tuple[str, ...]  # media types of a bare body; none where only a form will do
    answer_type: type[BaseModel] | tuple[str, ...]  # a model that is sent as JSON, or media types
    options: type[BaseModel] | None = None  # for the OpenAPI document; `answer` checks the parameters itself
    example: str | None = None
    headers: tuple[str, ...] = ()  # that an answer may carry
    size_limit: str = "max_body_bytes"
    free_options: str = ""  # what parameters mean that `options` does not name, if any are taken
    problems: Mapping[int, str] = field(default_factory=dict)  # statuses that not every route can give
