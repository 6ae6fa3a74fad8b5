"""What every call of the library shares: the memo, and its errors and warnings."""

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

from pydantic import BaseModel

from service.cache.memo import Memo
from service.library.values import Values
from service.problems import Refusal, nearest
from service.queries.operations import OPERATIONS
from service.requests.local import local_limits, local_memo
from service.settings import Settings


class InputError(ValueError):
    """An input is not valid. `errors` holds an `api_schemas.base.FieldError` for each fault."""

    __module__ = "fadestat"

    def __init__(self, message: str, errors: list[Any] | None = None) -> None:
        super().__init__(message)
        self.errors = errors or []


class ModelWarning(UserWarning):
    """Something to know before trusting a result. `code` is the same as in the service's warnings."""

    __module__ = "fadestat"

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code


@cache
def limits_and_memo() -> tuple[Settings, Memo]:
    settings = Settings.from_environment(os.environ, serving=False)
    return local_limits(settings), local_memo(settings)


@contextmanager
def input_errors() -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        lines = [f"{error.pointer[1:]}: {error.detail}" if error.pointer else error.detail for error in refusal.errors]
        raise InputError("\n".join(lines), refusal.errors) from None


def warn(code: str, message: str, calls_deep: int) -> None:
    """`calls_deep` counts the library's own calls above this one, so that the warning names the user's line."""
    warnings.warn(ModelWarning(f"{code}: {message}", code), stacklevel=calls_deep + 2)


def query(operation: str, request: Mapping[str, Any] | BaseModel) -> Any:
    """Answers one request, as the service's route of that name would.

    Parameters
    ----------
    operation
        A JSON route, such as "link-budget" or "fade-margin".
    request
        The route's body, as a dict or a request of `api_schemas`. Each field's name carries its unit. A list may be
        a NumPy array or a Series.

    Returns
    -------
    The route's answer from `api_schemas`. Its warnings are in its field `warnings`.

    Raises
    ------
    InputError
        Where the service would answer 422.
    """
    if operation not in OPERATIONS:
        meant = nearest(str(operation), OPERATIONS)
        advice = f" Did you mean {meant}?" if meant else ""
        raise InputError(f"The operation must be one of {', '.join(OPERATIONS)}.{advice}")
    with input_errors():
        answer = OPERATIONS[operation].answer(Values().as_json(request), *limits_and_memo())
    # The service may answer with plain dicts in place of models, which give the same JSON.
    return OPERATIONS[operation].answer_type.model_validate(vars(answer))
