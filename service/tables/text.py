"""From a file's bytes to its lines."""

import codecs
import re
from collections.abc import Iterator

from service.problems import Refusal

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_BINARY_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")
_LINE = re.compile(r"[^\r\n]*+(?:\r{0,2}\n|\r)|[^\r\n]+")
_LONGEST_LINE = 1_000_000


def unreadable(detail: str) -> Refusal:
    return Refusal("invalid_table", "", detail)


def decode(data: bytes) -> tuple[str, str]:
    """The text and its encoding."""
    if data.startswith(_BINARY_SIGNATURES):
        raise unreadable("This is a workbook or an archive, not text. Save it as CSV.")
    encoding = next((name for bom, name in _BOMS if data.startswith(bom)), None)
    head = data[:400]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[0::2].count(0) else "utf-16-be"
    for candidate in [encoding] if encoding else ["utf-8", "cp1252", "latin-1"]:
        try:
            return data.decode(candidate).lstrip("\ufeff").rstrip("\x1a\0"), candidate
        except UnicodeDecodeError as error:
            position = error.start
    raise unreadable(f"The file looks like {encoding}, but byte {position} is not. Save it again as UTF-8.")


def lines(text: str) -> Iterator[str]:
    """With their endings, and without a second copy of the text."""
    for match in _LINE.finditer(text):
        if match.end() - match.start() > _LONGEST_LINE:
            raise unreadable(f"A line has over {_LONGEST_LINE} characters, so this is not a table.")
        yield match.group()
