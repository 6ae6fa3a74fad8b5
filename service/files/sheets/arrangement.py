"""Where the links are in a file: the header with any groups and units, and the rows below, or the columns beside."""

import re
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from api_schemas.status import Limits
from service.files.formats import Format, format_of
from service.files.headings.columns import Role
from service.files.headings.match import Vocabulary
from service.files.sheets import columns_of_links, surroundings
from service.files.sheets.options import Instructions
from service.files.tables import units
from service.files.tables.header import MOST_COLUMNS, NO_ROW, columns_of, count_of_units, find_header
from service.files.tables.quantities import is_blank, is_quantity, is_unit
from service.files.tables.reader import Row, Table, name_key, read_table
from service.files.tables.text import unreadable
from service.numerics import work
from service.problems import excerpt
from service.requests.findings import Finding

_WHAT_TO_DO = {
    Format.ARCHIVE: "Unpack it first.",
    Format.TIFF: "A coverage map goes to coverage.",
    Format.ASCII_GRID: "A coverage map goes to coverage.",
    Format.GEOJSON: "Sites and places go to network.",
    Format.JSON: "Requests go to their own route, or to batch.",
}
_LEVEL = re.compile(r"rssi|rsrp|rsl|rxlev|rx.?(power|level)|signal|level", re.IGNORECASE)
_TIME = re.compile(r"time|^t\b|^t_|date|sample|seq", re.IGNORECASE)
# With one of each of these, a table has a frequency, a path and a verdict.
_ALTERNATIVES = (
    {"frequency_mhz"},
    {"path_loss", "loss_db"},
    {"target_availability", "target_margin_db", "location_probability"},
)
_WIDEST_SHEET = 16_384


class Arrangement(NamedTuple):
    headings: list[str]
    rows: list[Row]  # the first ones; or all, if they do not simply follow the header
    last_header_row: int | None = None  # None in that case
    row_word: str = "Row"  # what messages call a row
    common: Sequence[tuple[str, str]] = ()  # the headings and values above the header that became columns
    loose: Sequence[str] = ()  # the headings of those that did not
    left_out: Sequence[str] = ()  # the columns that are no links, in a budget that runs down the page
    findings: Sequence[Finding] = ()


class Search:
    """For the header, by a kind's words and the user's renames."""

    def __init__(self, vocabulary: Vocabulary, instructions: Instructions) -> None:
        self._vocabulary, self._instructions = vocabulary, instructions
        self._renamed = {name_key(each.heading): each.target.name for each in instructions.renames if each.target}
        self._set = {source.name for source in instructions.settings}

    def table_in(self, data: bytes, limits: Limits) -> Table:
        if (found := format_of(data)) not in (Format.TEXT, Format.WORKBOOK):
            raise unreadable(
                f"This file is {found.value}, not a table. {_WHAT_TO_DO.get(found, 'Save it as xlsx or CSV.')}"
            )
        return read_table(data, self._is_known, sheet=self._instructions.sheet, limits=limits, rank=self._rank)

    def arrangement(self, table: Table, *, needs_header: bool) -> Arrangement:
        head, is_transposed = self._upright(table)
        header = find_header(head, self._count_known)
        self._check(header, needs_header=needs_header)
        above = [row for row in head if row.number < header.number]
        below = [row for row in head if row.number > header.number]
        if is_transposed:
            found = self._down_the_page(above, header, below)
        else:
            found = self._across_the_page(table, above, header, below)
        found = self._with_common_values(
            found, [] if is_transposed else surroundings.values_in(above, self._vocabulary)
        )
        least = min(3, len(self._names_in(found.headings) - self._set))
        if others := [f"'{excerpt(each.sheet or '')}'" for each in table.other_tables if self._holds_rows(each, least)]:
            text = (
                f"Only the sheet '{excerpt(table.sheet or '')}' was read. "
                f"Name each of these to read it too: {', '.join(others)}."
            )
            found = found._replace(findings=[*found.findings, Finding("other_sheets", text)])
        return found

    def _columns_for(self, cell: str) -> set[str]:
        renamed = self._renamed and self._renamed.get(name_key(cell))
        return {renamed} if renamed else self._vocabulary.inputs_for(cell)

    def _is_known(self, cell: str) -> bool:
        return bool(self._columns_for(cell))

    def _names_in(self, cells: Sequence[str]) -> set[str]:
        return self._set.union(*map(self._columns_for, cells[:MOST_COLUMNS]))

    def _count_known(self, row: Row) -> int:
        """Of the headings that are known, or at least look the part. A known one counts double."""
        work.checkpoint()
        cells = set(row.cells[:MOST_COLUMNS])
        alike = {cell for cell in cells if (each := self._vocabulary.heading(cell)).words and each.has_radio_unit}
        known = set(filter(self._is_known, cells))
        return len(known) + len(known | alike) if len(known | alike) >= (1 if self._set else 2) else 0

    def _rank(self, table: Table) -> int:
        """Of a workbook's sheets: all that have the essential columns are equal, so the first of them is taken."""
        header = find_header(self._upright(table)[0], self._count_known)
        count = self._count_known(header)
        return 2 * MOST_COLUMNS + 1 if count and not self._vocabulary.missing(self._names_in(header.cells)) else count

    def _holds_rows(self, table: Table, least_known: int) -> bool:
        head = self._upright(table)[0]
        header = find_header(head, self._count_known)
        names = self._names_in(header.cells)
        is_like = len(names - self._set) >= least_known or not self._vocabulary.missing(names)
        return is_like and self._heads_numbers(header, head, rows_searched=10)

    def _upright(self, table: Table) -> tuple[list[Row], bool]:
        """The first rows; or all the columns, if the headings run down one of them, as in a budget on paper."""
        head = table.head()
        across, down = find_header(head, self._count_known), find_header(columns_of(head, 3), self._count_known)
        known_down = set(filter(self._is_known, down.cells))
        is_down = len(known_down) > 2 and self._count_known(down) >= self._count_known(across)
        if not is_down or self._heads_numbers(across, head) or any(islice(table.rows(), len(head), None)):
            return head, False
        width = min(max(len(row.cells) for row in head), _WIDEST_SHEET)
        return [column for column in columns_of(head, width) if "".join(column.cells).strip()], True

    def _heads_numbers(self, header: Row, rows: list[Row], rows_searched: int = 2) -> bool:
        """Whether several different columns stand side by side over numbers, as under a list of common values."""
        below = [row for row in rows if row.number > header.number][:rows_searched]
        names = {
            min(self._columns_for(cell))
            for index, cell in enumerate(header.cells[:MOST_COLUMNS])
            if self._is_known(cell) and any(is_quantity(row.cell(index)) for row in below)
        }
        return len(names) > 1 and not any(map(is_quantity, header.cells[:MOST_COLUMNS]))

    def _check(self, header: Row, *, needs_header: bool) -> None:
        if len(header.cells) > MOST_COLUMNS:
            raise unreadable(f"The header has over {MOST_COLUMNS} columns.")
        essentials = ", ".join(self._vocabulary.essentials)
        if header is NO_ROW:
            raise unreadable(f"The header is missing. Add a first row that names the columns, such as {essentials}.")
        if self._instructions.renames:
            return
        lacks_radios = {"tx_power_dbm", "sensitivity_dbm"} <= {*self._vocabulary.missing(self._names_in(header.cells))}
        if lacks_radios and any(map(_LEVEL.search, header.cells)) and any(map(_TIME.search, header.cells)):
            raise unreadable("This file is a log of received levels, not a table of links. A log goes to fit.")
        if needs_header and not self._count_known(header):
            raise unreadable(
                f"No header row was found. It needs columns such as {essentials}, separated by commas, semicolons or "
                f"tabs. Row {header.number} has: {', '.join(excerpt(cell, 30) for cell in header.cells[:12])}. Rename "
                "those that are in other words, as HEADING=COLUMN."
            )

    def _across_the_page(self, table: Table, above: list[Row], header: Row, below: list[Row]) -> Arrangement:
        groups = NO_ROW
        if surroundings.is_second_header(header, below) and not count_of_units(below[0]):
            groups, header = header, below.pop(0)
        elif above and surroundings.is_group_row(above[-1], header):
            groups = above[-1]
        units_row = below.pop(0) if below and count_of_units(below[0]) else NO_ROW
        last, width = max(header.number, units_row.number), max(len(header.cells), len(groups.cells))
        # A workbook's rows cannot be shifted, so a cell with no heading is harmless.
        if table.worksheet and table.worksheet.width > width:
            width = max(width, min(max((len(row.cells) for row in table.rows(last)), default=0), MOST_COLUMNS))
        own = [self._with_unit(header.cell(index), units_row.cell(index)) for index in range(width)]
        return Arrangement(surroundings.in_groups(own, groups.cells, self._vocabulary), below, last)

    def _down_the_page(self, before: list[Row], header: Row, after: list[Row]) -> Arrangement:
        if not any(is_quantity(cell) for column in after for cell in column.cells):
            before, after = after[::-1], before  # it is written from right to left
        units_column = max(filter(count_of_units, [*after, *before]), key=count_of_units, default=NO_ROW)
        own = [self._with_unit(cell, units_column.cell(index)) for index, cell in enumerate(header.cells)]
        columns = [column for column in after if column is not units_column]
        links = columns_of_links.links_among(columns, own, self._vocabulary)
        has_sections = bool(before) and surroundings.is_group_row(before[-1], header)
        titles = before[-1].cells if has_sections else surroundings.sections_of(own, links, self._vocabulary)
        headings = surroundings.in_groups(own, titles, self._vocabulary)
        left_out = [next(filter(str.strip, each.cells)).strip() for each in columns if each not in links]
        headings, links, findings = columns_of_links.ends_joined(headings, links, self._vocabulary, self._renamed)
        return Arrangement(headings, links, row_word="Column", left_out=left_out, findings=findings)

    def _with_unit(self, heading: str, cell: str) -> str:
        unit, matches = cell.strip(" ()[]"), self._vocabulary.exact(heading)
        takes_one = any(
            each.column.role is Role.INPUT and each.column.quantity not in (None, units.NUMBER) for each in matches
        )
        has_it = unit == heading.strip() or self._vocabulary.heading(heading).unit == units.spelling_of(unit)
        return (
            heading if is_blank(unit) or has_it or not (takes_one or is_unit(unit)) else f"{heading.strip()} ({unit})"
        )

    def _with_common_values(self, found: Arrangement, values: list[tuple[str, str]]) -> Arrangement:
        """Values above the header become columns, where the table has no answer or no verdict without them."""
        names, keys = self._names_in(found.headings), set(map(name_key, found.headings))
        lacking = set(self._vocabulary.missing(names)).union(*[group for group in _ALTERNATIVES if not group & names])
        single = {name for name in names if not self._vocabulary.columns[name].adds_up} | self._set
        new = [
            (text, cell) for text, cell in values if not self._columns_for(text) & single and name_key(text) not in keys
        ]
        stand_ins = lacking.union(*(self._vocabulary.essentials.get(name, ()) for name in lacking))
        if any(self._columns_for(text) & stand_ins for text, _ in new):
            return found._replace(common=new)
        return found._replace(loose=[text for text, _ in new])
