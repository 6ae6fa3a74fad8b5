"""Queries answered in this process, as JSON in and JSON out."""

import json

import pytest

from service.cache.memo import Memo
from service.problems import Refusal
from service.queries.operations import OPERATIONS
from service.settings import Settings

LIMITS = Settings()
MEMO = Memo()

RAYLEIGH = {"model": "rayleigh"}


def weibull(alpha, power_db=0):
    return {"model": "weibull", "alpha": alpha, "mean_power_db": power_db}


def nakagami(m, power_db=0):
    return {"model": "nakagami", "m": m, "mean_power_db": power_db}


def spaced(wavelengths, angle_deg=90, **more):
    return {"kind": "geometry", "spacing_wavelengths": wavelengths, "axis_angle_deg": angle_deg, **more}


def correlated(delta):
    return {"kind": "power_correlation", "coefficient": delta}


def ask(op, request=(), /, memo=MEMO, **fields):
    return json.loads(OPERATIONS[op].answer(dict(request) | fields, LIMITS, memo).model_dump_json())


def refusal(op, request=(), /, **fields):
    """The first error."""
    with pytest.raises(Refusal) as caught:
        ask(op, request, **fields)
    return caught.value.errors[0]


def doubts(answer):
    return {warning["code"] for warning in answer["warnings"] if warning["is_doubt"]}


def codes(answer):
    return {warning["code"] for warning in answer["warnings"]}


def close(expected, rel):
    """With no absolute tolerance, which would hide the tails."""
    return pytest.approx(expected, rel=rel, abs=0)
