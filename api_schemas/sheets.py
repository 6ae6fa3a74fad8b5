"""Spreadsheets of links: the options for reading one, and what was read."""

from typing import Literal

from pydantic import Field

from api_schemas.base import Answer, AnswerWarning, Reply, Request


class SheetOptions(Request):
    """Any other parameter is named as a column, and is its value for the rows that leave it empty."""

    sheet: str | None = None
    """The name of a workbook's sheet. The first that has the columns unless given."""
    rename: list[str] | None = None
    """HEADING=COLUMN reads a heading as that column, and HEADING= ignores it. COLUMN may give a unit, as in
    distance_m (km). Gain#2 stands for the second heading Gain, and #3 for the third of all."""
    accept: list[str] | None = None
    """The codes of doubts that are to stay warnings, and not make the verdict check."""


class SheetMapping(Request):
    """What to say of a kind of sheet each time. A parameter is ahead of it."""

    sheet: str | None = None
    """The name of a workbook's sheet."""
    rename: dict[str, str | None] = Field(default_factory=dict)
    """For each heading, the column to read it as; empty text to ignore it; or null to leave it undecided. A heading
    that the file lacks is passed over."""
    set: dict[str, str | float | bool] = Field(default_factory=dict)
    """For each column, the value for the rows that leave it empty."""
    accept: list[str] = Field(default_factory=list)
    """The codes of doubts that are to stay warnings."""


class LinkBudgetCsvOptions(SheetOptions):
    format: Literal["csv", "xlsx"] | None = None
    """The kind of file to answer with. Unless given, xlsx for a workbook and csv for text."""


class LinkBudgetPreviewOptions(SheetOptions):
    first_rows: int = Field(default=1000, ge=0, le=10_000)
    """The count of rows to list, from the top. With 0, only the headings are read."""
    skip_passing: bool = False
    """True lists the first rows whose verdict is not pass."""


class SheetColumn(Reply):
    """How one of the file's columns was read."""

    number: int
    """Its place, as a count from 1. `rename` takes # and this number in place of the heading."""
    heading: str
    """The heading as written."""
    status: str
    """read; unused, if it may be an input and so has a warning; ignored, by `rename`; or carried."""
    column: str | None
    """The known column that it was read as."""
    unit: str | None
    """The unit that its bare numbers were taken to be in."""
    note: str | None
    """Why it was not used, and what to do about it."""
    key: str
    """What to call it in `rename`: its heading, with #2 for the second of that name."""
    reason: str | None
    """Why it was not used, if more is known than that its heading was not understood; or how else it was used."""
    suggestions: list[str]
    """The columns that its words suggest, each as `rename` takes it."""
    is_doubt: bool
    """Whether the rows that have a value in it get the verdict check, until it is renamed or ignored."""
    direction: str | None
    """The one direction that its heading names, such as uplink."""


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
    needs_unit: bool
    """Whether its numbers are usually written in more than one unit, so that a rename should give one."""


class VerdictCounts(Reply):
    """All of a sheet's rows by their verdict."""

    passing: int
    """The count of rows that pass."""
    failing: int
    """The count of rows that fail."""
    to_check: int
    """The count of rows that have a target and a doubt."""
    no_target: int
    """The count of rows that have results, but no target."""
    errors: int
    """The count of rows that have no results."""


class SheetWarning(Reply):
    """One kind of warning or error, over all of a sheet's rows."""

    code: str
    """A stable name for its kind, which `accept` takes."""
    message: str
    """As it reads in the first row that has it."""
    is_doubt: bool
    """Whether it makes the verdict check."""
    column: str | None
    """The heading that it is about, if there is one."""
    count: int
    """The count of rows that have it."""
    rows: list[int]
    """The numbers of the first ten."""


class PreviewRow(Reply):
    """What a row has in any kind of sheet."""

    number: int
    """The row's number, as a spreadsheet counts."""
    cells: list[str]
    """The user's own cells, following `columns`."""
    warnings: list[AnswerWarning]
    """This row's own, with the doubts first. Those about the file's columns are in the answer's `warnings`."""
    error: str | None
    """Why the row has no results, naming the column."""
    verdict: str | None
    """pass or fail, as `meets_target` says; or check, if the row has a doubt. Null without a target."""
    doubts: list[str]
    """The codes of the row's doubts, whether its own or about the file's columns."""
    assumed: str | None
    """The defaults that the row rests on, in words."""
    limiting_direction: str | None
    """Where the row has both directions, the one with less to spare, which the results are of: uplink or downlink, or
    a_to_b or b_to_a."""
    other_margin_db: float | None
    """The other direction's margin, in dB."""
    spare_db: float | None
    """The margin less the required margin, in dB."""


class SheetRow(PreviewRow):
    """One link. The results are those of link-budget, and all are null in a row with an error."""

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
    """Whether the margin is at least the required margin, and the EIRP within any limit. Null without a target."""
    max_path_loss_db: float | None
    """The greatest path loss that meets the target, in dB."""
    max_distance_m: float | None
    """The greatest distance that meets the target, in metres."""
    relative_error: float | None
    """An estimate of the relative error of the worst value, as a fraction."""
    gas_loss_db: float | None = None
    """The loss in oxygen and water vapour that was counted, in dB."""
    diffraction_loss_db: float | None = None
    """The diffraction loss that was counted, in dB."""


class SheetPreviewAnswer(Answer):
    """How a spreadsheet of any kind was read, and what became of all its rows."""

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
    left_out: list[str]
    """In a budget that runs down the page, the first cell of each column that is no link, such as Symbol."""
    verdicts: VerdictCounts | None
    """Of all rows. Null if `first_rows` is 0, or if they are more work than the limit max_work allows."""
    warning_kinds: list[SheetWarning]
    """The warnings of all rows: the doubts first, and then the commonest."""
    error_kinds: list[SheetWarning]
    """The errors of all rows, the commonest first."""


class LinkBudgetPreviewAnswer(SheetPreviewAnswer):
    """How a spreadsheet was read, and its first links."""

    rows: list[SheetRow]
    """The first links."""
