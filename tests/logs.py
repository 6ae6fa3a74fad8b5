"""Logs fitted in this process."""

import json

import numpy as np

from service.files.logs.operation import fit_csv, options_from
from service.files.logs.reader import read_log
from service.requests.report import Report
from tests.asking import LIMITS, ask


def fit(samples_db, **more):
    lists = {name: value.tolist() for name, value in more.items() if isinstance(value, np.ndarray)}
    return ask("fit", more | lists, samples_db=np.asarray(samples_db).tolist())


def fit_file(text, **options):
    data = text if isinstance(text, bytes) else text.encode()
    return json.loads(fit_csv(data, _options(options), LIMITS).model_dump_json())


def csv_of(header, *columns):
    return header + "\n" + "".join(";".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def law(answer, model):
    return next(each for each in answer["fits"] if each["fading"]["model"] == model)


def said(answer, code):
    return " ".join(warning["message"] for warning in answer["warnings"] if warning["code"] == code)


def read(text, **options):
    """The log as it is read, without a fit, and the warnings by their codes."""
    report = Report()
    log = read_log(text if isinstance(text, bytes) else text.encode(), _options(options), LIMITS, report).log
    return log, {warning.code: warning.message for warning in report.warnings}


def _options(options):
    """A list stands for a repeated option."""
    lists = {name: value if isinstance(value, list) else [value] for name, value in options.items()}
    return options_from((name, str(value)) for name, values in lists.items() for value in values)
