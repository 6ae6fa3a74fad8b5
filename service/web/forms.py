"""A multipart form, as `curl -F` and browsers send it: files, and options beside them.

Starlette's parser takes a part without a file name for text, and generated clients send files that way.
"""

import json
import logging
from collections.abc import Callable, Collection, Sequence
from typing import IO

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header

from service.files.transfer import FILE, Attachment, FilePart, Parameters, check_attachments, check_count
from service.problems import Refusal
from service.requests.documents import step

FORM = "multipart/form-data"
MIXED_FORM = "multipart/mixed"  # what OkHttp and Jersey call a form unless told otherwise

# Options are held in memory. Both bounds are far above what any route has a use for.
_MOST_PARTS = 1000
_MOST_OPTION_BYTES = 2**20

logging.getLogger("python_multipart").setLevel(logging.CRITICAL)  # it would log pieces of bad bodies


def boundary_in(content_type: bytes) -> bytes | None:
    """None for anything but a form."""
    media_type, parameters = parse_options_header(content_type)
    return parameters.get(b"boundary") if media_type.lower() in (FORM.encode(), MIXED_FORM.encode()) else None


def _malformed(cause: str) -> Refusal:
    return Refusal("invalid_form", "", f"The body cannot be read as {FORM}: {cause}.")


class FormReader:
    """Writes each file to storage as it comes. A lone attachment of an unknown name is taken as the part `file`."""

    def __init__(
        self,
        boundary: bytes,
        parts: Sequence[FilePart],
        option_names: Collection[str],
        storage: Callable[[], IO[bytes]],
    ) -> None:
        self._parts, self._option_names, self._storage = parts, option_names, storage
        self._by_name = {part.list_name: part for part in parts if part.most > 1} | {part.name: part for part in parts}
        self._attachments: list[Attachment] = []
        self._open_file: IO[bytes] | None = None
        self._misnamed: str | None = None
        self._options: list[tuple[str, bytearray]] = []
        self._option_bytes = self._part_count = 0
        self._headers = bytearray()
        self._is_blank_if_empty = self._ended = False
        try:
            self._parser = MultipartParser(
                boundary,
                {
                    "on_header_field": self._on_header_text,
                    "on_header_value": self._on_header_text,
                    "on_header_end": lambda: self._headers.extend(b"\n"),
                    "on_headers_finished": self._begin_part,
                    "on_part_data": self._on_data,
                    "on_part_end": self._end_part,
                    "on_end": self._on_end,
                },
            )
        except FormParserError:
            raise _malformed("its boundary is not valid") from None

    def write(self, chunk: bytes) -> None:
        try:
            self._parser.write(chunk)
        except FormParserError:
            raise _malformed("it does not keep to the boundary in its Content-Type") from None

    def contents(self) -> tuple[list[Attachment], Parameters]:
        """Once all is written. Browsers send the boxes that were left empty too; those are left out."""
        if not self._ended:
            raise _malformed("it ends before its closing boundary")
        check_attachments(self._attachments, self._parts)
        in_order = [each for part in self._parts for each in self._attachments if each.part == part.name]
        return in_order, [(name, _text(value, name)) for name, value in self._options if value]

    def _on_header_text(self, data: bytes, start: int, end: int) -> None:
        self._headers += data[start:end]

    def _begin_part(self) -> None:
        heading = b"content-disposition"
        found = [line[len(heading) :] for line in self._headers.split(b"\n") if line.lower().startswith(heading)]
        self._headers.clear()
        disposition = parse_options_header(bytes(found[0]))[1] if found else {}
        if b"name" not in disposition:
            raise _malformed("a part has no name")
        name = disposition[b"name"].decode(errors="replace")
        file_name = disposition.get(b"filename")
        self._part_count += 1
        if self._part_count > _MOST_PARTS:
            raise Refusal("limit_exceeded", "", f"The form has more than {_MOST_PARTS} fields.", 413)
        if name in self._by_name or (file_name and name not in self._option_names):
            self._begin_file(name, file_name)
        else:
            self._options.append((name, bytearray()))

    def _begin_file(self, name: str, file_name: bytes | None) -> None:
        part = self._by_name.get(name) or self._by_name.get(FILE)
        if part is None:
            known = " and ".join(each.name for each in self._parts)
            raise Refusal("unknown_field", step("", name), f"The form's files go in the parts {known}.")
        count = 1 + sum(each.part == part.name for each in self._attachments)
        if name not in self._by_name:
            self._misnamed = name
        if self._misnamed is not None and part.name == FILE and count > 1:
            known = ", ".join([*(each.name for each in self._parts), *self._option_names])
            detail = f"The form holds a second file, and one is in a part of an unknown name. The parts are {known}."
            raise Refusal("duplicate_key", step("", self._misnamed), detail)
        check_count(part, count)
        self._open_file = self._storage()
        self._is_blank_if_empty = file_name == b"" or (file_name is None and not part.is_required)
        self._attachments.append(Attachment(part.name, self._open_file, (file_name or b"").decode(errors="replace")))

    def _end_part(self) -> None:
        if self._open_file and self._is_blank_if_empty and not self._open_file.tell():
            self._attachments.pop()
            self._open_file.close()
        self._open_file = None

    def _on_data(self, data: bytes, start: int, end: int) -> None:
        if self._open_file:
            self._open_file.write(data[start:end])
            return
        name, value = self._options[-1]
        value += data[start:end]
        self._option_bytes += end - start
        if self._option_bytes > _MOST_OPTION_BYTES:
            first = self._parts[0].name
            detail = f"The form's options have over {_MOST_OPTION_BYTES} bytes. A file goes in the part named {first}."
            raise Refusal("limit_exceeded", step("", name), detail, 413)

    def _on_end(self) -> None:
        self._ended = True


def _text(value: bytearray, name: str) -> str:
    try:
        return value.decode(json.detect_encoding(value))
    except UnicodeDecodeError:
        raise Refusal("invalid_encoding", step("", name), "This field is not UTF-8 or UTF-16 text.") from None
