"""A sheet to start from, for each kind: its usual columns, and one example row."""

import io
from typing import Literal

from pydantic import Field

from api_schemas.base import Request
from service.files.sheets.workbook_output import XLSX
from service.files.transfer import Download

MEDIA_TYPES = {"csv": "text/csv", "xlsx": XLSX}
# Each heading with its example. None needs quotes in a CSV.
TEMPLATES: dict[str, dict[str, str | float]] = {
    "link-budget": {
        "Link": "Example",
        "Frequency (MHz)": 900,
        "Distance (km)": 2,
        "Path loss model": "hata",
        "Environment": "suburban",
        "Base height (m)": 30,
        "Terminal height (m)": 1.5,
        "Tx power (dBm)": 43,
        "Tx antenna gain (dBi)": 15,
        "Tx cable loss (dB)": 2,
        "Rx antenna gain (dBi)": 0,
        "Rx cable loss (dB)": 0,
        "Other losses (dB)": 0,
        "Sensitivity (dBm)": -104,
        "Fading": "rayleigh",
        "Shadowing sigma (dB)": 8,
        "Target availability (%)": 99,
    },
    "fixed-link": {
        "Hop": "Example",
        "Frequency (GHz)": 18,
        "Distance (km)": 6,
        "Polarization": "vertical",
        "Tx height (m)": 30,
        "Rx height (m)": 30,
        "Tx power (dBm)": 18,
        "Tx antenna gain (dBi)": 38,
        "Tx feeder loss (dB)": 0.5,
        "Rx antenna gain (dBi)": 38,
        "Rx feeder loss (dB)": 0.5,
        "Other losses (dB)": 0,
        "Sensitivity (dBm)": -72,
        "Rain rate (mm/h)": 42,
        "Climate factor": 1,
        "Target availability (%)": 99.99,
    },
    "sites": {
        "Site": "Example",
        "Latitude (deg)": 47.2,
        "Longitude (deg)": 8.5,
        "Antenna height (m)": 30,
        "Gain (dB)": 0,
        "Azimuth (deg)": "",
        "Beamwidth (deg)": "",
        "Tx power (dBm)": "",
        "Antenna gain (dBi)": "",
        "Frequency (MHz)": "",
        "In service": "",
    },
    "places": {
        "Place": "Example",
        "Latitude (deg)": 47.21,
        "Longitude (deg)": 8.5,
        "Antenna height (m)": 1.5,
        "Other losses (dB)": 0,
        "Indoor": "",
    },
}


class TemplateOptions(Request):
    kind: Literal["link-budget", "fixed-link", "sites", "places"] = Field(examples=["link-budget"])
    """What the rows are: the links of link-budget/csv or fixed-link/csv, or the sites or places of network/file."""
    format: Literal["csv", "xlsx"] = "csv"
    """The kind of file to answer with."""


def template(options: TemplateOptions) -> Download:
    cells = TEMPLATES[options.kind]
    if options.format == "xlsx":
        data = _workbook(options.kind, cells)
    else:
        data = "".join(",".join(map(str, row)) + "\n" for row in (cells, cells.values())).encode()
    headers = {"Content-Disposition": f'attachment; filename="{options.kind}.{options.format}"'}
    return Download(io.BytesIO(data), MEDIA_TYPES[options.format], headers)


def _workbook(name: str, cells: dict[str, str | float]) -> bytes:
    import xlsxwriter

    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        sheet = book.add_worksheet(name)
        sheet.write_row(0, 0, cells, book.add_format({"bold": True}))
        sheet.write_row(1, 0, cells.values())
        sheet.freeze_panes(1, 1)
        sheet.autofit()
    return data.getvalue()
