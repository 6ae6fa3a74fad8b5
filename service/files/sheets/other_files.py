"""Files that are sent as a sheet and are something else. Each is refused as what it is."""

import re

from service.files.tables.reader import Row, Table
from service.files.tables.text import unreadable

_TO_COVERAGE = " A coverage map goes to coverage."
_STARTS = [
    (re.compile(pattern, re.DOTALL), words)
    for pattern, words in (
        (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF....WEBP|BM....\0\0\0\0", "a picture, not a table."),
        (rb"II[*+]\0|MM\0[*+]", f"a TIFF picture or map, not a table.{_TO_COVERAGE}"),
        (rb"%PDF-", "a PDF document, not a table. Copy its table into a spreadsheet."),
        (rb"(?i)\s*ncols\s+\d+\s+nrows", f"a map (an ASCII grid), not a table.{_TO_COVERAGE}"),
        (rb"(?i)\s*(<\?xml.{0,200}?)?<(kml|gpx)\b|PK\x03\x04.{26}\w+\.kml", "a map (KML, KMZ or GPX), not a table."),
        (rb"(?i)\s*<(\?xml|!doctype|html|svg)", "an XML or HTML document, not a table. Save it as xlsx or CSV."),
        (rb'\s*\{.{0,500}?"type"\s*:\s*"Feature', "a map (GeoJSON), not a table. Sites and places go to network."),
        (rb'\s*(\{\s*"[^"]*"\s*:|\[\s*[{[])', "JSON, not a table. Requests go to their own route, or to batch."),
        (rb"SQLite format 3|PAR1|\x89HDF|\x93NUMPY|MATLAB \d", "a binary data file, not a table. Save it as CSV."),
    )
]
_LEVEL = re.compile(r"rssi|rsrp|rsl|rxlev|rx.?(power|level)|signal|level", re.IGNORECASE)
_TIME = re.compile(r"time|^t\b|^t_|date|sample|seq", re.IGNORECASE)


def check_start(data: bytes) -> None:
    start = data[:2000].removeprefix(b"\xef\xbb\xbf")
    if words := next((words for pattern, words in _STARTS if pattern.match(start)), None):
        raise unreadable(f"This file is {words}")


def check_text(table: Table, header: Row) -> None:
    """Of a file that has no transmit power."""
    start = table.content[:2000]
    if sum(each < " " and not each.isspace() for each in start) > len(start) / 50:
        raise unreadable("This is a binary file, not a table. Save it as xlsx or CSV.")
    has_threshold = any(re.search(r"sens|thresh", cell, re.IGNORECASE) for cell in header.cells)
    if any(map(_LEVEL.search, header.cells)) and any(map(_TIME.search, header.cells)) and not has_threshold:
        raise unreadable("This file is a log of received levels, not a table of links. A log goes to fit.")
