"""A multipart form, as `curl -F` and browsers send it: one file, and options beside it."""

import json
import logging
from collections.abc import Collection
from typing import IO

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header

from service.files.transfer import Parameters
from service.problems import Refusal
from service.requests.documents import step

FORM = "multipart/form-data"
MIXED_FORM = "multipart/mixed"  # what OkHttp and Jersey call a form unless told otherwise
FILE = "file"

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
    """Writes the file on as it comes. That is the part named `file`, or an attachment that is no option."""

    def __init__(self, boundary: bytes, file: IO[bytes], option_names: Collection[str]) -> None:
        self._file, self._option_names = file, option_names
        self._options: list[tuple[str, bytearray]] = []
        self._option_bytes = 0
        self._headers = bytearray()
        self._file_name: bytes | None = None
        self._in_file = self._has_file = self._ended = False
        try:
            self._parser = MultipartParser(
                boundary,
                {
                    "on_header_field": self._on_header_text,
                    "on_header_value": self._on_header_text,
                    "on_header_end": lambda: self._headers.extend(b"\n"),
                    "on_headers_finished": self._begin_part,
                    "on_part_data": self._on_data,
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

    def options(self) -> Parameters:
        """Once all is written. Browsers send the boxes that were left empty too; those are left out."""
        if not self._ended:
            raise _malformed("it ends before its closing boundary")
        if not self._has_file or (self._file_name == b"" and not self._file.tell()):
            raise Refusal("missing_field", f"/{FILE}", f"The form holds no file. With curl, add -F {FILE}=@PATH.")
        return [(name, _text(value, name)) for name, value in self._options if value]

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
        self._in_file = name == FILE or (bool(disposition.get(b"filename")) and name not in self._option_names)
        if self._in_file:
            if self._has_file:
                raise Refusal("duplicate_key", step("", name), "The form holds a second file; send one at a time.")
            self._has_file, self._file_name = True, disposition.get(b"filename")
        elif len(self._options) < _MOST_PARTS:
            self._options.append((name, bytearray()))
        else:
            raise Refusal("limit_exceeded", "", f"The form has more than {_MOST_PARTS} fields.", 413)

    def _on_data(self, data: bytes, start: int, end: int) -> None:
        if self._in_file:
            self._file.write(data[start:end])
            return
        name, value = self._options[-1]
        value += data[start:end]
        self._option_bytes += end - start
        if self._option_bytes > _MOST_OPTION_BYTES:
            detail = f"The form's options have over {_MOST_OPTION_BYTES} bytes. The file goes in the part named {FILE}."
            raise Refusal("limit_exceeded", step("", name), detail, 413)

    def _on_end(self) -> None:
        self._ended = True


def _text(value: bytearray, name: str) -> str:
    try:
        return value.decode(json.detect_encoding(value))
    except UnicodeDecodeError:
        raise Refusal("invalid_encoding", step("", name), "This field is not UTF-8 or UTF-16 text.") from None
