"""Logs fitted in this process."""

import json

import numpy as np

from service.files.logs.operation import fit_csv, options_from
from tests.asking import LIMITS, ask


def fit(samples_db, **more):
    lists = {name: value.tolist() for name, value in more.items() if isinstance(value, np.ndarray)}
    return ask("fit", more | lists, samples_db=np.asarray(samples_db).tolist())


def fit_file(text, **options):
    data = text if isinstance(text, bytes) else text.encode()
    options = options_from((name, str(value)) for name, value in options.items())
    return json.loads(fit_csv(data, options, LIMITS).model_dump_json())


def csv_of(header, *columns):
    return header + "\n" + "".join(";".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def law(answer, model):
    return next(each for each in answer["fits"] if each["fading"]["model"] == model)


def said(answer, code):
    return " ".join(warning["message"] for warning in answer["warnings"] if warning["code"] == code)
