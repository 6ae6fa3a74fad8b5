"""How any layer declines a request."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from http import HTTPStatus

from api_schemas.base import FieldError, Problem
from service.numerics.work import Stopped


class Refusal(Exception):
    def __init__(self, code: str, pointer: str, detail: str, status: int = 422) -> None:
        super().__init__(detail)
        self.status = status
        self.errors = [FieldError(code=code, pointer=pointer, detail=detail)]

    @classmethod
    def of(cls, errors: list[FieldError], status: int = 422) -> "Refusal":
        refusal = cls(errors[0].code, errors[0].pointer, errors[0].detail, status)
        refusal.errors = errors
        return refusal

    def problem(self) -> Problem:
        first = self.errors[0]
        detail = f"{first.pointer}: {first.detail}" if first.pointer else first.detail
        title = HTTPStatus(self.status).phrase
        return Problem(type="about:blank", title=title, status=self.status, detail=detail, errors=self.errors)


class DeadlinePassed(Stopped):
    """Not a Refusal itself, since it is no fault of the batch item that happens to be running."""

    def __init__(self, deadline_s: float) -> None:
        detail = f"The work was stopped at the limit deadline_s = {deadline_s:g}. Ask for less at once."
        self.refusal = Refusal("deadline_exceeded", "", detail, 503)


@contextmanager
def refusals_about(subject: str) -> Iterator[None]:
    """Starts the text of any refusal with the subject, if there is one."""
    try:
        yield
    except Refusal as refusal:
        for error in refusal.errors:
            error.detail = f"{subject}: {error.detail}" if subject else error.detail
        raise


def over_limit(name: str, limit: float, found: str, pointer: str = "", status: int = 422) -> Refusal:
    return Refusal("limit_exceeded", pointer, f"{found}, over the limit {name} = {limit}.", status)


def excerpt(text: str, length: int = 60) -> str:
    """Users' text made safe to quote: short, and with no lone surrogate or control character."""
    shown = "".join(character if character.isprintable() else "?" for character in text[:length])
    return f"{shown}…" if len(text) > length else shown


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    return next(iter(get_close_matches(name[:80].lower(), list(known), n=1, cutoff=cutoff)), None)
