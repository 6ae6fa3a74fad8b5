"""Telling a file's format by its first bytes. Its name is not trusted."""

import re
from enum import Enum

from service.files.tables.text import decode

HEAD_BYTES = 4096  # all that is looked at


class Format(Enum):
    """Each value says what such a file is, to end the sentence "This file is ..."."""

    TEXT = "text"
    WORKBOOK = "a workbook or an archive"
    ARCHIVE = "a compressed archive"
    PICTURE = "a picture"
    TIFF = "a TIFF picture or map"
    PDF = "a PDF document"
    ASCII_GRID = "a map (an ASCII grid)"
    KML = "a map (KML, KMZ or GPX)"
    XML = "an XML or HTML document"
    GEOJSON = "a map (GeoJSON)"
    JSON = "JSON"
    CAPTURE = "a packet capture"
    BINARY = "binary (or UTF-16 without its byte order mark)"


_SIGNATURES = {
    Format.KML: rb"PK\x03\x04.{26}\w+\.kml",
    Format.WORKBOOK: rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    Format.ARCHIVE: rb"\x1f\x8b",
    Format.PICTURE: rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF....WEBP|BM....\0\0\0\0|P6\n",
    Format.TIFF: rb"II[*+]\0|MM\0[*+]",
    Format.PDF: rb"%PDF-",
    Format.CAPTURE: rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x4d\x3c\xb2\xa1|\n\r\r\n",
    Format.BINARY: rb"SQLite format 3|PAR1\x15|\x89HDF|\x93NUMPY|MATLAB \d\.\d",
}
_OPENINGS = {
    Format.ASCII_GRID: r"ncols\s+\d+\s+nrows",
    Format.KML: r"(<\?xml.{0,200}?)?<(kml|gpx)\b",
    Format.XML: r"<(\?xml|!doctype|html|svg)",
    Format.GEOJSON: r'\{.*?"(type"\s*:\s*"Feature|features"\s*:)',
    Format.JSON: r'\{\s*("[^"\n]*"\s*:|\})|\[\s*[{[]|\[[-+\d.e,\s]+(\] *[\r\n]|\]?\Z)',
}
# A serial capture may hold a few bytes of noise, or a run of NULs where the power failed.
_NOISE = re.compile(r"\0{8,}|[\x00-\x08\x0e-\x19\x1c-\x1e]")


def format_of(data: bytes) -> Format:
    for found, signature in _SIGNATURES.items():
        if re.match(signature, data, re.DOTALL):
            return found
    return format_of_text(decode(data[:HEAD_BYTES])[0])


def format_of_text(head: str) -> Format:
    head = head.lstrip()
    has_no_lines = len(head) > 100 and not any(map(str.isascii, head))  # as levels of one byte each
    if has_no_lines or len(_NOISE.findall(head)) > max(len(head) / 25, 3):
        return Format.BINARY
    openings = (found for found, start in _OPENINGS.items() if re.match(start, head, re.DOTALL | re.IGNORECASE))
    return next(openings, Format.TEXT)
