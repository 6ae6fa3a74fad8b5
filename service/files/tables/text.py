"""From a file's bytes to its lines."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import chain

from service.problems import Refusal

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_GZIP = b"\x1f\x8b"
_LINE = re.compile(r"[^\r\n]*+(?:\r{0,2}\n|\r)|[^\r\n]+")
_LONGEST_LINE = 1_000_000
_BLOCK = 30_000  # characters that are split into lines at once
_STRAY = re.compile("[\udc80-\udcff]")
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
_NOT_WESTERN = re.compile(r"[\x80-\x9f]|[^\x00-\x7f]{4}|(?:ƒ.){3}")

GUESSED = "cp1252"


def unreadable(detail: str) -> Refusal:
    return Refusal("invalid_table", "", detail)


def decode(data: bytes) -> tuple[str, str]:
    """The text and its encoding."""
    if data.startswith(_GZIP):
        raise unreadable("This is a compressed archive, not a table. Unpack it first.")
    encoding = next((name for bom, name in _BOMS if data.startswith(bom)), None)
    head = data[:400]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[0::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding and encoding != "utf-8-sig":
            raise unreadable(
                f"The file looks like {encoding}, but byte {error.start} is not. Save it as UTF-8."
            ) from None
        text, encoding = _decode_legacy(data), GUESSED
    return text.lstrip("\ufeff").rstrip("\x1a\0"), encoding or "utf-8"


def _decode_legacy(data: bytes) -> str:
    """Windows-1252, unless the file is UTF-8 with a few bytes of Windows-1252 pasted in."""
    mixed = data.decode("utf-8", "surrogateescape")
    stray = sum(1 for _ in _STRAY.finditer(mixed, 0, 100_000))
    is_mostly_utf8 = sum(not character.isascii() for character in mixed[:100_000]) >= 2 * stray
    return (mixed if is_mostly_utf8 else data.decode("ascii", "surrogateescape")).translate(_WINDOWS_1252)


def looks_garbled(text: str) -> bool:
    """Whether text read as Windows-1252 was more likely saved in another script's code page."""
    return bool(_NOT_WESTERN.search(text))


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
