"""Columns that are read at once hold what the same cells hold one by one."""

import math
import random

import numpy as np
import pytest

from service.files.tables import text
from service.files.tables.batches import batches_of
from service.files.tables.numbers import NumberFormat
from service.files.tables.reader import Table

LINES = ["1,2,3\n"] * 30 + [
    "a b,,\r\n",
    "\n",
    ",,\n",
    " ,5,6\n",
    "1, 2,3\n",
    "1,2\n",
    "1,2,3,4\n",
    "7,8,9\r",
    "1,2,3\r\r\n",
]


@pytest.mark.parametrize("seed", range(20))
def test_batches_hold_the_rows(seed, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 20)
    draw = random.Random(seed)
    table = Table("".join(draw.choices(LINES, k=80)) + draw.choice(["", "4,5,6"]), "utf-8", ",")
    found = [
        (number, list(cells), batch.surplus.get(place, []))
        for batch in batches_of(table, seed % 7, 3)
        for place, (number, *cells) in enumerate(zip(batch.numbers, *batch.columns, strict=True))
    ]
    assert found == [(number, [*cells, ""][:3], cells[3:]) for number, cells in table.rows(seed % 7)]


@pytest.mark.parametrize("number_format", [NumberFormat(mark, certain) for mark in ".," for certain in (True, False)])
def test_a_column_read_at_once_has_the_numbers_of_its_cells(number_format):
    cells = ["", "", "7", "-0.25", "1,5", "1.500", "1,500", "2e3", " 4", "1 200", "1;2", "007", "-", " ", "9" * 400]
    draw, read_at_once = random.Random(1), 0
    for column in (draw.choices(cells, k=draw.randint(1, 4)) for _ in range(1500)):
        if (numbers := number_format.read_all(column)) is not None:
            np.testing.assert_array_equal(numbers, [number_format.read(cell) if cell else math.nan for cell in column])
            read_at_once += 1
    assert read_at_once > 100
