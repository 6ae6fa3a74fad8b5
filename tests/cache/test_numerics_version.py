"""Redis outlives an upgrade, so a table may change only together with NUMERICS_VERSION."""

import importlib
import json
import pkgutil

import numpy as np
import pytest

import service.numerics
from service.numerics import NUMERICS_VERSION
from service.numerics.curves.signals import Recipe
from tests.recorded_tables import CHANNELS, RECORD, layout_reading, reading_of, recipe_of, table_of

RECORDED = json.loads(RECORD.read_text())
TO_RECORD = "run `python -m tests.recorded_tables`."
CHANGED = f"Tables have changed. Raise NUMERICS_VERSION, and {TO_RECORD}"
LEAST_ERROR = 1e-8  # stated errors below this are rounding, which differs between processors


def kinds_of(base):
    return {kind for child in base.__subclasses__() for kind in (child, *kinds_of(child))}


def test_the_record_is_of_this_version():
    assert RECORDED["version"] == NUMERICS_VERSION, f"Please {TO_RECORD}"
    assert set(CHANNELS) <= set(RECORDED), f"Please {TO_RECORD}"


def test_every_kind_of_table_has_a_case():
    for module in pkgutil.walk_packages(service.numerics.__path__, "service.numerics."):
        importlib.import_module(module.name)
    kinds = {kind for kind in kinds_of(Recipe) if kind.__module__.startswith("service.")}
    assert {type(recipe_of(name)) for name in CHANNELS} == {kind for kind in kinds if kind.tabulate != Recipe.tabulate}


def test_an_old_entry_is_read_as_it_was():
    np.testing.assert_allclose(layout_reading(), RECORDED["layout"], rtol=1e-10, err_msg=CHANGED)


@pytest.mark.parametrize("name", CHANNELS)
def test_a_table_is_as_it_was_within_its_stated_error(name):
    """Another processor or BLAS may turn an eigenvector, and so draw other samples. That stays within the error."""
    old = RECORDED[name]
    new = reading_of(name, table_of(name), old["levels"])
    errors = np.maximum([old["error"], new.pop("error")], LEAST_ERROR)
    for key, logs in new.items():
        assert (np.abs(logs - old[key]) <= 2 * errors.min(axis=0)).all(), f"{key}: {CHANGED}"
    assert (errors.max(axis=0) <= 3 * errors.min(axis=0)).all(), f"error: {CHANGED}"
