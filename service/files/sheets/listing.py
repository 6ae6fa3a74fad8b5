"""A kind's vocabulary for people: as a list for the explorer, and as the tables of the manual.

`python -m service.files.sheets.listing docs/spreadsheets.md` writes the tables of link budgets again.
"""

import re
import sys
from pathlib import Path
from typing import get_args

from api_schemas.sheets import KnownColumn
from service.files.headings.match import Vocabulary
from service.files.sheets.kind import Kind


def known_columns(vocabulary: Vocabulary) -> list[KnownColumn]:
    return [
        KnownColumn(
            name=name,
            meaning=column.meaning.replace("`", ""),
            default=column.default and column.default.replace("`", ""),
            units=[unit.name for unit in column.quantity or () if unit.name],
            choices=list(column.choices.values) if column.choices else [],
            needs_unit=column.needs_unit,
        )
        for name, column in vocabulary.columns.items()
    ]


def _columns_table(kind: Kind) -> list[list[str]]:
    rows = [["Column", "Meaning", "If empty", "Also headed"]]
    for name, column in kind.vocabulary.columns.items():
        choices = ", ".join(f"`{choice}`" for choice in column.choices.values) if column.choices else ""
        examples = ", ".join(f"`{each}`" for each in column.examples.split(", ") if each)
        rows.append(
            [f"`{name}`", f"{column.meaning}: {choices}" if choices else column.meaning, column.default or "", examples]
        )
    return rows


def _results_table(kind: Kind) -> list[list[str]]:
    (row_model,) = get_args(kind.preview.model_fields["rows"].annotation)
    meanings = {name: " ".join(row_model.model_fields[name].description.split()) for name in kind.results}
    meanings["warnings"] = "Each as `code: message`, with the doubts first."
    rows = [[f"`{name}`", meaning.replace("Null", "Empty").rstrip(".")] for name, meaning in meanings.items()]
    return [["Result", "Meaning"], *rows]


def with_tables(page: str, kind: Kind) -> str:
    """Each table is found by its first heading."""
    for header, *rows in (_columns_table(kind), _results_table(kind)):
        lines = ["| " + " | ".join(row) + " |\n" for row in (header, *rows)]
        lines.insert(1, "|---" * len(header) + "|\n")
        before, after = re.split(rf"(?m)^\| {header[0]} \|.*\n(?:\|.*\n)*", page)
        page = before + "".join(lines) + after
    return page


if __name__ == "__main__":
    from service.files.kinds.links.kind import KIND

    path = Path(sys.argv[1])
    path.write_text(with_tables(path.read_text(encoding="utf-8"), KIND), encoding="utf-8")
