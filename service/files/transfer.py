"""What an operation on a file takes and gives, the same over HTTP and from the command."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import IO, Any, NamedTuple

from pydantic import BaseModel

from api_schemas.status import Limits
from service.cache.memo import Memo
from service.problems import Refusal
from service.requests.documents import step

Parameters = list[tuple[str, str]]  # query parameters, form fields or flags
Progress = Callable[[int, int], None]  # steps just done, of how many

FILE = "file"


def fields_of(parameters: Iterable[tuple[str, str]], repeatable: Collection[str] = ()) -> dict[str, Any]:
    """By name, with a list for each that may be repeated."""
    fields: dict[str, Any] = {}
    for name, text in parameters:
        if name in repeatable:
            fields.setdefault(name, []).append(text)
        elif name in fields:
            raise Refusal("duplicate_key", step("", name), "This parameter is a duplicate; give it once.")
        else:
            fields[name] = text
    return fields


def codes_in(texts: Iterable[str]) -> list[str]:
    """Those of the parameter `accept`, which may be repeated and may hold several."""
    return [code.strip() for text in texts for code in text.split(",")]


class FilePart(NamedTuple):
    """A part of a form that holds a file."""

    name: str
    description: str = "The file."
    is_required: bool = True
    most: int = 1  # how often it may be given
    example: str | None = None

    @property
    def list_name(self) -> str:
        """A second name for a repeated part, since generated clients need a list beside the single file."""
        return f"more_{self.name}s"


ONE_FILE = (FilePart(FILE),)


class Attachment(NamedTuple):
    part: str
    file: IO[bytes]  # seekable, and at its start; the sender closes it
    file_name: str = ""  # as the user gave it: for messages and for its suffix, never as a path


def _no_progress(done: int, total: int) -> None:
    pass


@contextmanager
def progress_bar(unit: str) -> Iterator[Progress]:
    """Shown only on a terminal, and only once the work has taken a while."""
    from tqdm import tqdm

    with tqdm(unit=f" {unit}", disable=None, delay=0.5, leave=False) as bar:

        def progress(done: int, total: int) -> None:
            bar.total = total
            bar.update(done)

        yield progress


class Upload(NamedTuple):
    """`Upload(file, parameters)` is one nameless file in the part `file`. For more, use `Upload.of`."""

    file: IO[bytes]  # the first attachment
    parameters: Parameters
    progress: Progress = _no_progress
    attachments: Sequence[Attachment] = ()

    @classmethod
    def of(
        cls, attachments: Sequence[Attachment], parameters: Parameters, progress: Progress = _no_progress
    ) -> "Upload":
        """`attachments` come in the order of the operation's parts."""
        return cls(attachments[0].file, parameters, progress, attachments)

    def all_attachments(self) -> Sequence[Attachment]:
        return self.attachments or [Attachment(FILE, self.file)]

    def in_part(self, name: str) -> list[Attachment]:
        return [each for each in self.all_attachments() if each.part == name]


def check_count(part: FilePart, count: int) -> None:
    if count > part.most == 1:
        raise Refusal("duplicate_key", f"/{part.name}", f"A second file is given as {part.name}; send one at a time.")
    if count > part.most:
        raise Refusal("wrong_length", f"/{part.name}", f"At most {part.most} files can be given as {part.name}.")


def check_attachments(attachments: Sequence[Attachment], parts: Sequence[FilePart]) -> None:
    for part in parts:
        count = sum(each.part == part.name for each in attachments)
        check_count(part, count)
        if part.is_required and not count:
            detail = f"The form holds no file named {part.name}. With curl, add -F {part.name}=@PATH."
            raise Refusal("missing_field", f"/{part.name}", detail)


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
    body_types: tuple[str, ...]  # media types of a bare body; none where generated clients are to send a form
    answer_type: type[BaseModel] | tuple[str, ...]  # a model that is sent as JSON, or media types
    options: type[BaseModel] | None = None  # for the OpenAPI document; `answer` checks the parameters itself
    example: str | None = None
    headers: tuple[str, ...] = ()  # that an answer may carry
    size_limit: str = "max_body_bytes"
    free_options: str = ""  # what parameters mean that `options` does not name, if any are taken
    problems: Mapping[int, str] = field(default_factory=dict)  # statuses that not every route can give
    parts: tuple[FilePart, ...] = ONE_FILE  # the first is required, and is what a bare body holds

    @property
    def needs_form(self) -> bool:
        """Whether it requires more than the one file that a bare body can be."""
        options = self.options.model_fields.values() if self.options else ()
        return any(part.is_required for part in self.parts[1:]) or any(each.is_required() for each in options)
