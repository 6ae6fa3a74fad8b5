"""What stands around the headings: group headings over them, sections among them, and notes beside the values."""

import re
from collections import Counter
from collections.abc import Sequence

from service.files.sheets import hints
from service.files.sheets.headings import words_in
from service.files.sheets.sources import is_blank, is_quantity
from service.files.sheets.vocabulary import GROUP_MARK, Heading, Vocabulary
from service.files.tables.reader import Row

_ANNOTATIONS = words_in(
    "symbol symbols variable notation formula formulas equation calculation comment comments note notes remark remarks "
    "description source reference explanation unit units simbolo symbole formule formel einheit unidade unidad unite "
    "observacoes observaciones remarque remarques bemerkung kommentar"
)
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


def links_among(columns: list[Row], header: Row, vocabulary: Vocabulary) -> list[Row]:
    """Of a budget that runs down the page: without its columns of symbols, formulas and comments."""
    first_value = next((index for index, cell in _filled(header) if vocabulary.heading(cell).candidates), 0)

    def is_link(column: Row) -> bool:
        titles = [vocabulary.heading(cell).words for cell in column.cells[:first_value] if cell.strip()]
        return any(map(is_quantity, column.cells[first_value:])) and not (
            titles and titles[-1] and titles[-1] <= _ANNOTATIONS
        )

    return list(filter(is_link, columns)) or columns


def sections_of(headings: list[str], links: Sequence[Row], vocabulary: Vocabulary) -> list[str]:
    """As a row of group headings: the lines of a budget that have no values, such as TRANSMITTER."""
    sections, direction = [], ""
    for index, text in enumerate(headings):
        heading, text = vocabulary.heading(text), text.strip()
        is_input = heading.unit or (any(not each.is_weak for each in heading.candidates) and not text.isupper())
        if is_input or not text or not all(link.cell(index).strip() in ("", text) for link in links):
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
            read = vocabulary.heading(whole)
            is_case = read.case and any(each.column.name == "other_losses_db" for each in read.candidates)
            matters = is_case or counts[own.strip()] > 1 or _meaning(read) != _meaning(vocabulary.heading(own))
            found.append(whole if matters or not read.candidates else own)
        else:
            found.append(own)
    return found


def _meaning(heading: Heading) -> object:
    return [each.column.name for each in heading.candidates], heading.station, heading.direction, heading.unit


def values_in(rows: Sequence[Row], vocabulary: Vocabulary) -> list[tuple[str, str]]:
    """The headings and values that stand above the header, as `Frequency (MHz), 868` or as `Frequency: 868 MHz`."""
    found = []
    for row in rows:
        cells = [cell.strip() for cell in row.cells[:50]]
        for cell, beside, unit in zip(cells, [*cells[1:], ""], [*cells[2:], "", ""], strict=False):
            stated = _STATED.fullmatch(cell)
            text, value = (stated[1].strip(), stated[2]) if stated else (cell.rstrip(":= "), beside)
            if not stated and unit and not vocabulary.heading(text).unit and vocabulary.heading(f"x ({unit})").unit:
                text = f"{text} ({unit})"
            heading = vocabulary.heading(text)
            is_word = any(each.column.choices and each.column.choices.settings_in(value) for each in heading.candidates)
            is_radio = heading.words and (heading.candidates or hints.looks_like_radio(heading))
            if not is_blank(value) and (
                is_word or (is_radio and (is_quantity(value) or (stated and re.search(r"\d", value))))
            ):
                found.append((text, value))
    return found
