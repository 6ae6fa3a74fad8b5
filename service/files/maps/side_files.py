"""What a .prj, an .aux.xml or a .msk beside a map says, where GDAL does not read it for us."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import rasterio
from rasterio import CRS, Affine, MemoryFile

from service.files.maps.frame import Frame, Window
from service.files.maps.gdal import gdal_errors
from service.files.maps.grid import Flags, unreadable
from service.problems import Refusal

_STAND_IN = b"ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n0 \n" + b" " * 40
_BAND_NUMBERS = {"NoDataValue": "nodata", "Scale": "scale", "Offset": "offset"}
_BAND_LABELS = {"UnitType": "unit", "Description": "description"}


def text_of(data: bytes) -> str:
    return data.decode(json.detect_encoding(data), "ignore")


def placed_by_prj(frame: Frame, path: Path) -> Frame:
    """GDAL reads every dialect of a .prj, but only beside an ASCII grid that it can open: so it is given a stand-in."""
    found = next((each for each in map(path.with_suffix, (".prj", ".PRJ")) if each.is_file()), None)
    if found is None or frame.crs or not frame.transform:
        return frame
    with MemoryFile(_STAND_IN, filename="grid.asc") as grid:
        folder = Path(grid.name).parent.name
        with MemoryFile(text_of(found.read_bytes()).encode(), folder, "grid.prj"), grid.open(driver="AAIGrid") as read:
            if read.crs is None:
                raise unreadable(f"{found.name} names no coordinate system that is known. Mend it, or move it away.")
            # GDAL turns arc seconds into degrees, which shows in the size of the stand-in's cell.
            return frame._replace(crs=read.crs, transform=Affine.scale(read.transform.a) @ frame.transform)


def aux_xml_beside(path: Path) -> dict[str, Any]:
    """Those of `crs`, `nodata`, `scale`, `offset`, `unit` and `description` that it gives for the first band."""
    side_file = path.with_name(f"{path.name}.aux.xml")
    if not side_file.is_file():
        return {}
    found: dict[str, Any] = {}
    try:
        root = ElementTree.parse(side_file).getroot()
        if wkt := root.findtext("SRS"):
            found["crs"] = CRS.from_wkt(wkt)
        for tag, name in (_BAND_NUMBERS | _BAND_LABELS).items():
            if text := root.findtext(f"PAMRasterBand/{tag}"):
                found[name] = text if tag in _BAND_LABELS else float(text)
    except (ElementTree.ParseError, LookupError, ValueError):  # a LookupError is an unknown encoding
        raise damaged(side_file) from None
    return found


def mask_beside(path: Path) -> Path | None:
    return next((each for end in (".msk", ".MSK") if (each := path.with_name(path.name + end)).is_file()), None)


@contextmanager
def open_mask(path: Path, frame: Frame) -> Iterator[Callable[[Window], Flags | None]]:
    """Gives the function that reads which pixels of the map have data, by its .msk."""
    if (side_file := mask_beside(path)) is None:
        yield lambda window: None
        return

    def read(window: Window) -> Any:
        with gdal_errors(damaged(side_file)):
            return mask.read(1, window=window) > 0

    with gdal_errors(damaged(side_file)):
        mask = rasterio.open(side_file, driver="GTiff")
    with mask:
        if mask.shape != (frame.height, frame.width):
            raise damaged(side_file)
        yield read


def damaged(side_file: Path) -> Refusal:
    return unreadable(f"{side_file.name} is damaged, or is another map's. Mend it, or move it away.")


def aux_xml_of(crs: Any) -> bytes:
    root = ElementTree.Element("PAMDataset")
    ElementTree.SubElement(root, "SRS").text = crs.to_wkt(version="WKT2_2019")
    return bytes(ElementTree.tostring(root, "utf-8"))
