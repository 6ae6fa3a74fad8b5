"""An error that is not known is stated as 1, with a warning."""

import math
from dataclasses import replace

import numpy as np
import pytest

from service.cache.memo import Memo
from service.requests.report import Report, worst_of
from service.requests.rows import RowReport
from tests.asking import ask, codes
from tests.networks import LINK, places_at


@pytest.mark.parametrize("errors", [[math.nan], [1e-9, math.nan], [math.nan, 1e-9], [np.float64("nan")], [math.inf]])
def test_one_value(errors):
    report = Report()
    for error in errors:
        report.note_error(error)
    assert report.relative_error() == worst_of(errors) == 1
    assert [warning.code for warning in report.warnings] == ["reduced_accuracy"]


def test_a_larger_known_error_stands():
    assert worst_of([math.nan, 30.0]) == 30


def test_a_column_warns_of_those_rows_alone():
    report = RowReport(3)
    report.note_error(np.array([math.nan, 1e-9, math.inf]))
    report.note_error(1e-12)
    assert report.relative_error().tolist() == [1, 1e-9, 1]
    assert [(each.code, each.rows.tolist()) for each in report.findings] == [("reduced_accuracy", [0, 2])]


class UnsureOfDeepFades(Memo):
    """Its tables have no error estimate more than about 20 dB down."""

    def get_all(self, recipes):
        for table in super().get_all(recipes):
            errors = np.where(table.pieces.edges[:-1] < -2.3, np.nan, table.pieces.errors)
            yield replace(table, pieces=replace(table.pieces, errors=errors))


RICE = {"branches": [{"model": "rice", "k_factor_db": 3}]}
STRONG = LINK | RICE | {"shadowing_sigma_db": 0, "tx_power_dbm": 60}
REQUESTS = {
    "fade-margin": RICE | {"target_availabilities": [0.5, 0.999999]},
    "link-budget": STRONG | {"distance_m": 1000},
    "link-budget/columns": {"link": STRONG, "columns": {"distance_m": [1e5, 1000]}},
    "network": STRONG | {"sites": [{"latitude_deg": 47, "longitude_deg": 8}]} | places_at([48, 47.01], [8, 8]),
}


@pytest.mark.parametrize("op", REQUESTS)
def test_it_is_not_lost_on_its_way_to_the_answer(op):
    answer = ask(op, REQUESTS[op], memo=UnsureOfDeepFades())
    assert answer["relative_error"] == 1
    assert "reduced_accuracy" in codes(answer)
