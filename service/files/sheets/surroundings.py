"""What stands around the headings: group headings over them, sections among them, and notes beside the values."""

import re
from collections import Counter
from collections.abc import Sequence

from service.files.headings.match import Fit, Vocabulary
from service.files.headings.parse import ENDS, GROUP_MARK
from service.files.headings.unread import looks_like_radio
from service.files.headings.words import BUDGET_PARTS, words_in
from service.files.tables.quantities import is_blank, is_quantity, is_unit
from service.files.tables.reader import Row

_BOTH_WAYS = words_in("common general shared both")
_STATED = re.compile(r"([^:=]{1,60})[:=]\s*(\S.{0,40})")


def _filled(row: Row) -> list[tuple[int, str]]:
    return [(index, cell.strip()) for index, cell in enumerate(row.cells) if cell.strip()]


def is_group_row(row: Row, header: Row) -> bool:
    """Unlike a title, it has several different cells or starts further in. Unlike a note, it has no values."""
    cells = _filled(row)
    is_note = any(is_quantity(cell) or cell.endswith(":") or _STATED.fullmatch(cell) for _, cell in cells)
    is_spread = len({cell for _, cell in cells}) > 1 or cells[0][0] > _filled(header)[0][0]
    return row.number == header.number - 1 and is_spread and not is_note


def is_second_header(header: Row, below: Sequence[Row]) -> bool:
    """Whether the next row divides some of the headings, as Tx and Rx do under Antenna gain."""
    if len(below) < 2 or any(map(is_quantity, below[0].cells)):
        return False
    return any(
        index
        and header.cell(index).strip() in ("", header.cell(index - 1).strip())
        and is_quantity(below[1].cell(index))
        for index, _ in _filled(below[0])
    )


def sections_of(headings: list[str], links: Sequence[Row], vocabulary: Vocabulary) -> list[str]:
    """As a row of group headings: the lines of a budget that have no values, such as TRANSMITTER."""
    sections, direction = [], ""
    for index, text in enumerate(headings):
        heading, text = vocabulary.heading(text), text.strip()
        is_input = heading.unit or (
            any(each.fit > Fit.AMBIGUOUS for each in vocabulary.exact(text)) and not text.isupper()
        )
        is_title = not 0 < len(text.split()) <= 4 or _STATED.fullmatch(text)
        if is_input or is_title or not all(link.cell(index).strip() in ("", text) for link in links):
            sections.append("")
            continue
        if heading.direction or heading.words & _BOTH_WAYS:  # a direction lasts over the sections within it
            direction = (heading.direction or "").replace("_", " ")
        sections.append(text if heading.direction or not direction else f"{direction.capitalize()} {text}")
    return sections if sum(map(bool, sections)) > 1 or not sections[0] else []


def in_groups(headings: list[str], groups: Sequence[str], vocabulary: Vocabulary) -> list[str]:
    """Each heading as `Group: Heading` where its group matters, so that the results can be run again."""
    found, group, counts = [], "", Counter(heading.strip() for heading in headings)
    for index, own in enumerate(headings):
        starts = groups[index].strip() if index < len(groups) else ""
        group = (starts or group).rstrip(": ")
        whole = f"{group}{GROUP_MARK}{own.strip()}"
        if not own.strip() or re.fullmatch(r"\([^()]*\)", own.strip()):  # the group's heading is this column's own
            found.append(f"{starts} {own.strip()}".strip() if starts else own)
        elif group and not group.endswith(own.strip().rstrip(":")):
            matters = counts[own.strip()] > 1 or _meaning(whole, vocabulary) != _meaning(own, vocabulary)
            found.append(whole if matters or not vocabulary.exact(whole) else own)
        else:
            found.append(own)
    return found


def _meaning(text: str, vocabulary: Vocabulary) -> object:
    heading, names = vocabulary.heading(text), [each.column.name for each in vocabulary.exact(text)]
    case = (heading.group or frozenset()) - BUDGET_PARTS - ENDS if "other_losses_db" in names else None
    return names[:1], heading.station, heading.direction, heading.unit, case or None


def values_in(rows: Sequence[Row], vocabulary: Vocabulary) -> list[tuple[str, str]]:
    """The headings and values that stand outside the table, as `Frequency (MHz), 868` or as `Frequency: 868 MHz`."""
    found = []
    for row in rows:
        cells = [cell.strip() for cell in row.cells[:50]]
        for cell, beside, unit in zip(cells, [*cells[1:], ""], [*cells[2:], "", ""], strict=False):
            stated = _STATED.fullmatch(cell)
            text, value = (stated[1].strip(), stated[2]) if stated else (cell.rstrip(":= "), beside)
            if not stated and is_unit(unit) and not vocabulary.heading(text).unit:
                text = f"{text} ({unit})"
            heading = vocabulary.heading(text)
            columns = [vocabulary.columns[each] for each in vocabulary.inputs_for(text)]
            is_word = any(each.choices and each.choices.settings_in(value) for each in columns)
            is_number = is_quantity(value) or (stated and re.search(r"\d", value))
            if not is_blank(value) and (
                is_word or (is_number and heading.words and (columns or looks_like_radio(heading)))
            ):
                found.append((text, value))
    return found
