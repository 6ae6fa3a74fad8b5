import gzip
import io
import json
import zipfile

import numpy as np
import pytest

from service.files.formats import HEAD_BYTES, Format, format_of

TABLE = "site,power\nZürich,14\n"
LEVELS = np.arange(-120, -60).repeat(5)


def archive_of(name):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(name, "x")
    return file.getvalue()


@pytest.mark.parametrize(
    ("found", "files"),
    [
        (Format.TEXT, [TABLE.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "cp1252")]),
        (Format.TEXT, [b"", b"[0.5] -80\n", b"[10:00:01] -80\n", b"{a},b\n", b"<-120\n-80\n", b"BMX,PAR1\n"]),
        (Format.TEXT, ["地点,功率\n山顶,14\n".encode() * 20, b"-80\n" * 50 + bytes(500) + b"-81\n"]),
        (Format.TEXT, [b"a" * (HEAD_BYTES - 1) + "ü".encode()]),
        (Format.WORKBOOK, [archive_of("xl/workbook.xml"), b"\xd0\xcf\x11\xe0\xa1\xb1"]),
        (Format.ARCHIVE, [gzip.compress(TABLE.encode())]),
        (Format.PICTURE, [b"\x89PNG\r\n\x1a\n", b"\xff\xd8\xff\xe0", b"GIF89a"]),
        (Format.TIFF, [b"II*\0", b"MM\0*", b"II+\0"]),
        (Format.PDF, [b"%PDF-1.7"]),
        (Format.ASCII_GRID, [b"NCOLS 3\r\nNROWS 2\r\n", "ncols 3\nnrows 2\n".encode("utf-16")]),
        (Format.KML, [b"<?xml version='1.0'?>\n<kml>", b"<gpx version='1.1'>", archive_of("doc.kml")]),
        (Format.XML, [b"<?xml version='1.0'?>\n<Workbook>", b"\n<!DOCTYPE html>"]),
        (Format.GEOJSON, [b'{"type": "FeatureCollection"', '{"name": "x",\n"features": []}'.encode("utf-8-sig")]),
        (Format.JSON, [b'{"a": 1}', b"{}", b'[{"a": 1}]', b"[-80, -81.5]", json.dumps([-80.5] * 1000).encode()]),
        (Format.CAPTURE, [b"\xd4\xc3\xb2\xa1", b"\n\r\r\n\x1c\0\0\0"]),
        (Format.BINARY, [b"SQLite format 3\0", TABLE.encode("utf-16-le"), TABLE.encode("utf-16-be")]),
        (Format.BINARY, [LEVELS.astype(kind).tobytes() for kind in ("i1", "f4", "f8")]),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_a_file_is_known_by_its_first_bytes(found, files):
    assert [format_of(data) for data in files] == [found] * len(files)
