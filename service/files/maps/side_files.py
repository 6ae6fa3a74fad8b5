"""What a .prj or an .aux.xml beside a map says, where GDAL does not read it for us."""

import json
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from rasterio import CRS, Affine, MemoryFile

from service.files.maps.frame import Frame
from service.files.maps.grid import unreadable

_STAND_IN = b"ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n0 \n" + b" " * 40
_BAND_NUMBERS = {"NoDataValue": "nodata", "Scale": "scale", "Offset": "offset"}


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
    """Those of `crs`, `nodata`, `scale`, `offset` and `unit` that it gives for the first band."""
    side_file = path.with_name(f"{path.name}.aux.xml")
    if not side_file.is_file():
        return {}
    found: dict[str, Any] = {}
    try:
        root = ElementTree.parse(side_file).getroot()
        if wkt := root.findtext("SRS"):
            found["crs"] = CRS.from_wkt(wkt)
        if unit := root.findtext("PAMRasterBand/UnitType"):
            found["unit"] = unit
        for tag, name in _BAND_NUMBERS.items():
            if text := root.findtext(f"PAMRasterBand/{tag}"):
                found[name] = float(text)
    except (ElementTree.ParseError, LookupError, ValueError):  # a LookupError is an unknown encoding
        raise unreadable(f"{side_file.name} is damaged. Mend it, or move it away.") from None
    return found


def aux_xml_of(crs: Any) -> bytes:
    root = ElementTree.Element("PAMDataset")
    ElementTree.SubElement(root, "SRS").text = crs.to_wkt(version="WKT2_2019")
    return bytes(ElementTree.tostring(root, "utf-8"))
