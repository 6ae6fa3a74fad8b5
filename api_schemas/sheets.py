"""Spreadsheets of links: the options for reading one, and what was read."""

from typing import Literal

from pydantic import Field

from api_schemas.base import Answer, AnswerWarning, Reply, Request


class SheetOptions(Request):
    """Any other parameter is named as a column, and is its value for the rows that leave it empty."""

    sheet: str | None = None
    """The name of a workbook's sheet. The first that has the columns unless given."""
    rename: list[str] | None = None
    """HEADING=COLUMN reads a heading as that column, and HEADING= ignores it. #3 stands for the third heading."""


class LinkBudgetCsvOptions(SheetOptions):
    format: Literal["csv", "xlsx"] | None = None
    """The kind of file to answer with. Unless given, xlsx for a workbook and csv for text."""


class LinkBudgetPreviewOptions(SheetOptions):
    first_rows: int = Field(default=1000, ge=0, le=10_000)
    """The count of rows to answer, from the top. With 0, only the headings are read."""


class SheetColumn(Reply):
    """How one of the file's columns was read."""

    number: int
    """Its place, as a count from 1. `rename` takes # and this number in place of the heading."""
    heading: str
    """The heading as written."""
    status: str
    """read; unused, if it looks like a radio quantity and so has a warning; ignored, by `rename`; or carried."""
    column: str | None
    """The known column that it was read as."""
    unit: str | None
    """The unit that its bare numbers were taken to be in."""
    note: str | None
    """Why it was not used, and what to do about it."""


class KnownColumn(Reply):
    """A column that a heading can be read as."""

    name: str
    """The name, for `rename` and as a parameter."""
    meaning: str
    """What it holds."""
    default: str | None
    """What stands for an empty cell, in words."""
    units: list[str]
    """The units that a heading or a cell may give, with the name's own first."""
    choices: list[str]
    """Its values, if they are words."""


class SheetRow(Reply):
    """One link. The results are those of link-budget, and all are null in a row with an error."""

    number: int
    """The row's number, as a spreadsheet counts."""
    cells: list[str]
    """The user's own cells, following `columns`."""
    eirp_dbm: float | None
    """Effective isotropic radiated power in dBm."""
    path_loss_db: float | None
    """The median path loss in dB."""
    rx_power_dbm: float | None
    """The mean received power in dBm."""
    sensitivity_dbm: float | None
    """The sensitivity that was used, in dBm."""
    margin_db: float | None
    """Received power over sensitivity, in dB."""
    doppler_hz: float | None
    """The maximum Doppler shift in Hz."""
    shadowing_sigma_db: float | None
    """The shadowing that was used, in dB."""
    outage: float | None
    """The share of time below the sensitivity, as a fraction."""
    availability: float | None
    """The share of time above the sensitivity, as a fraction."""
    lcr_hz: float | None
    """Outages per second (Hz)."""
    afd_s: float | None
    """The average length of an outage in seconds."""
    required_margin_db: float | None
    """The margin that the target needs, in dB."""
    meets_target: bool | None
    """The verdict. Null without a target."""
    max_path_loss_db: float | None
    """The greatest path loss that meets the target, in dB."""
    max_distance_m: float | None
    """The greatest distance that meets the target, in metres."""
    relative_error: float | None
    """An estimate of the relative error of the worst value, as a fraction."""
    warnings: list[AnswerWarning]
    """This row's own. Those that hold for every row are in the answer's `warnings`."""
    error: str | None
    """Why the row has no results, naming the column."""


class LinkBudgetPreviewAnswer(Answer):
    """How a spreadsheet was read, and its first links."""

    sheet: str | None
    """The sheet that was read. Null for text."""
    sheets: list[str]
    """All the sheets of a workbook."""
    columns: list[SheetColumn]
    """The file's columns, without the results of an earlier run."""
    known_columns: list[KnownColumn]
    """All that a heading can be read as."""
    row_count: int
    """The count of links in the whole file."""
    rows: list[SheetRow]
    """The first links."""
