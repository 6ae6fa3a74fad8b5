"""The vocabulary for people: as a list for the explorer, and as the tables of the manual.

`python -m service.files.sheets.listing docs/spreadsheets.md` writes the tables again.
"""

import re
import sys
from pathlib import Path

from api_schemas.planning import LinkBudgetAnswer
from api_schemas.sheets import KnownColumn
from service.files.sheets.choices import choices_of
from service.files.sheets.results import Results
from service.files.sheets.vocabulary import COLUMNS


def known_columns() -> list[KnownColumn]:
    return [
        KnownColumn(
            name=name,
            meaning=column.meaning.replace("`", ""),
            default=column.default and column.default.replace("`", ""),
            units=[unit.name for unit in column.quantity or () if unit.name],
            choices=choices_of(name),
        )
        for name, column in COLUMNS.items()
    ]


def _columns_table() -> list[list[str]]:
    rows = [["Column", "Meaning", "If empty", "Also headed"]]
    for name, column in COLUMNS.items():
        choices = ", ".join(f"`{choice}`" for choice in choices_of(name))
        examples = ", ".join(f"`{each}`" for each in column.examples.split(", ") if each)
        rows.append([f"`{name}`", column.meaning + f": {choices}" * bool(choices), column.default or "", examples])
    return rows


def _results_table() -> list[list[str]]:
    meanings = {name: LinkBudgetAnswer.model_fields[name].description or "" for name in Results._fields}
    meanings |= {"warnings": "Each as `code: message`.", "error": "Why the row has no results."}
    rows = [[f"`{name}`", meaning.replace("Null", "Empty").rstrip(".")] for name, meaning in meanings.items()]
    return [["Result", "Meaning"], *rows]


def with_tables(page: str) -> str:
    """Each table is found by its first heading."""
    for header, *rows in (_columns_table(), _results_table()):
        lines = ["| " + " | ".join(row) + " |\n" for row in (header, *rows)]
        lines.insert(1, "|---" * len(header) + "|\n")
        before, after = re.split(rf"(?m)^\| {header[0]} \|.*\n(?:\|.*\n)*", page)
        page = before + "".join(lines) + after
    return page


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(with_tables(path.read_text(encoding="utf-8")), encoding="utf-8")
