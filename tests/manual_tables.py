"""Writes the tables of columns and results in docs/spreadsheets.md again: `python -m tests.manual_tables`."""

import re
from typing import get_args

from service.files.kinds.links.kind import KIND
from tests.servers import ROOT

PAGE = ROOT / "docs/spreadsheets.md"


def _columns_table():
    rows = [["Column", "Meaning", "If empty", "Also headed"]]
    for name, column in KIND.vocabulary.columns.items():
        choices = ", ".join(f"`{choice}`" for choice in column.choices.values) if column.choices else ""
        meaning = f"{column.meaning}: {choices}" if choices else column.meaning
        examples = ", ".join(f"`{each}`" for each in column.examples.split(", ") if each)
        rows.append([f"`{name}`", meaning, column.default or "", examples])
    return rows


def _results_table():
    (row_model,) = get_args(KIND.preview.model_fields["rows"].annotation)
    meanings = {name: " ".join(row_model.model_fields[name].description.split()) for name in KIND.results}
    meanings["warnings"] = "Each as `code: message`, with the doubts first."
    rows = [[f"`{name}`", meaning.replace("Null", "Empty").rstrip(".")] for name, meaning in meanings.items()]
    return [["Result", "Meaning"], *rows]


def with_tables(page):
    """Each table is found by its first heading."""
    for header, *rows in (_columns_table(), _results_table()):
        lines = ["| " + " | ".join(row) + " |\n" for row in (header, *rows)]
        lines.insert(1, "|---" * len(header) + "|\n")
        before, after = re.split(rf"(?m)^\| {header[0]} \|.*\n(?:\|.*\n)*", page)
        page = before + "".join(lines) + after
    return page


if __name__ == "__main__":
    PAGE.write_text(with_tables(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
