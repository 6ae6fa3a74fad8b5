"""What all requests and all answers share. A field's docstring is its description in the OpenAPI document."""

from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, create_model

_Item = TypeVar("_Item")

Some = Annotated[list[_Item], Field(min_length=1, fail_fast=True)]
Level = Annotated[float, Field(ge=-3000, le=3000)]
Decibels = Annotated[float, Field(ge=-500, le=500)]
Degrees = Annotated[float, Field(ge=-1e6, le=1e6)]
Signed = Annotated[float, Field(ge=-1e100, le=1e100)]
Magnitude = Annotated[float, Field(ge=0, le=1e100)]
Values = list[float | None]
Codes = Annotated[list[str], Field(min_length=1, max_length=100, fail_fast=True)]


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


WholeNumber = BeforeValidator(_whole)  # JSON does not tell 7 from 7.0


def is_none(value: object) -> bool:
    return value is None


class Request(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


class Reply(BaseModel):
    # Refusing NaN here keeps it from being written as a silent null.
    model_config = ConfigDict(allow_inf_nan=False, use_attribute_docstrings=True)


def generated_model(name: str, base: type[BaseModel], /, **fields: Any) -> type[BaseModel]:
    # Such a class has no source, and the vain search for its docstrings would slow every start.
    return create_model(name, __base__=base, __config__={"use_attribute_docstrings": False}, **fields)


class AnswerWarning(Reply):
    """Something to know before trusting an answer."""

    code: str
    """A stable name for the kind of warning."""
    message: str
    """What happened, and what to do about it."""
    pointer: str | None = Field(default=None, exclude_if=is_none)
    """A JSON Pointer to the request field concerned, if there is one."""
    is_doubt: bool = False
    """Whether it holds back the verdict, which is then check. In a fit, whether it will hold back a network's."""


class Answer(Reply):
    warnings: list[AnswerWarning]
    """Empty when all is well."""


class ChannelAnswer(Answer):
    assumed: list[str] = Field(default_factory=list)
    """The defaults that the answer rests on, in words."""


class EstimatedAnswer(Answer):
    relative_error: float
    """An estimate of the relative error of the worst value, as a fraction."""


class FieldError(Reply):
    """One fault in a request."""

    code: str
    """A stable name for the kind of fault."""
    pointer: str
    """A JSON Pointer to the field at fault; empty for the request as a whole."""
    detail: str
    """The cause, and what would be valid."""
    choices: list[str] | None = Field(default=None, exclude_if=is_none)
    """Values for the field at fault to choose from, where a file offers several."""


class Problem(Reply):
    """Why a request was not answered (RFC 9457)."""

    type: str
    """Always about:blank. The codes in `errors` tell problems apart."""
    title: str
    """The name of the HTTP status."""
    status: int
    """The HTTP status."""
    detail: str
    """The first fault, in a sentence."""
    errors: list[FieldError]
    """Every fault found, up to 20."""
