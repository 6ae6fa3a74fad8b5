"""From a file's bytes to its lines."""

import io
import re
from collections.abc import Iterator
from itertools import chain

from service.problems import Refusal

_LINE = re.compile(r"[^\r\n]*+(?:\r{0,2}\n|\r)|[^\r\n]+")
_LONGEST_LINE = 1_000_000
_BLOCK = 30_000  # characters that are split into lines at once


def unreadable(detail: str) -> Refusal:
    return Refusal("invalid_table", "", detail)


def decode(data: bytes) -> tuple[str, str]:
    """The text and its encoding."""
    from bs4 import UnicodeDammit  # so that a command that reads no table starts sooner

    if not data:  # which the library would log as a failure
        return "", "utf-8"
    decoded = UnicodeDammit(data, user_encodings=["utf-8", "windows-1252"])
    return decoded.unicode_markup or "", decoded.original_encoding or "utf-8"


def lines(text: str) -> Iterator[str]:
    """With their endings, and without a second copy of the text."""
    return chain.from_iterable(blocks_of_lines(text))


def blocks_of_lines(text: str) -> Iterator[list[str]]:
    start = 0
    while start < len(text):
        last = _LINE.match(text, start + _BLOCK)
        end = last.end() if last else len(text)
        part = text[start:end]
        block = _LINE.findall(part) if "\r\r" in part else io.StringIO(part, newline="").readlines()
        if len(block[-1]) > _LONGEST_LINE:
            raise unreadable(f"A line has over {_LONGEST_LINE} characters, so this is not a table.")
        yield block
        start = end
