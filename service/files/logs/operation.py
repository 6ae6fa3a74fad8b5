"""`fit/csv`."""

import io
from collections.abc import Iterable

import numpy as np

from api_schemas.fitting import FEWEST_SAMPLES, FitCsvAnswer, FitCsvOptions
from api_schemas.status import Limits
from service.cache.memo import Memo
from service.files.logs.reader import read_log
from service.files.transfer import Download, FileOperation, Upload
from service.problems import Refusal
from service.queries.examples import LOG_CSV
from service.queries.fit.query import fit_columns, fit_work
from service.requests.documents import step
from service.requests.plans import Plan, WorkEstimate
from service.requests.report import Report
from service.requests.validation import validate


def options_from(parameters: Iterable[tuple[str, str]]) -> FitCsvOptions:
    """From query parameters or command-line flags, which are all text."""
    given: dict[str, str] = {}
    for name, value in parameters:
        if name in given and name != "missing":
            raise Refusal("duplicate_key", step("", name), "This parameter is a duplicate; give it once.")
        given[name] = f"{given[name]},{value}" if name in given else value
    options = validate(FitCsvOptions, given, strict=False)
    if (options.filter_column is None) != (options.filter_value is None):
        absent = "filter_value" if options.filter_column else "filter_column"
        raise Refusal("missing_field", f"/{absent}", "Give both filter_column and filter_value, or neither.")
    return options


def fit_csv(data: bytes, options: FitCsvOptions, limits: Limits) -> FitCsvAnswer:
    report, readings = Report(), read_log(data, options, limits.max_samples)
    columns = {f"/{name}": np.array(values) for name, values in readings.columns.items()}
    faults = " ".join(readings.faults)
    for pointer, values in columns.items():
        if (count := int(np.count_nonzero(~np.isnan(values)))) < FEWEST_SAMPLES:
            detail = f"The column has {count} usable numbers; a fit needs at least {FEWEST_SAMPLES}. {faults}"
            raise Refusal("wrong_length", pointer, detail.strip())
    if readings.fault_count:
        report.warn("unreadable_rows", f"{readings.fault_count} cells could not be read and were skipped. {faults}")

    def finish() -> FitCsvAnswer:
        fields = fit_columns(columns, options, report)
        return FitCsvAnswer(
            **fields, rows_used=fields["samples_used"], rows_skipped=readings.rows - fields["samples_used"]
        )

    WorkEstimate().add(Plan(finish, own_work=fit_work(columns))).check(limits.max_work)
    return finish()


def _answer(upload: Upload, limits: Limits, memo: Memo) -> Download:
    answer = fit_csv(upload.file.read(), options_from(upload.parameters), limits)
    return Download(io.BytesIO(answer.model_dump_json().encode()), "application/json")


FIT_CSV = FileOperation(
    "fit/csv",
    "measurement",
    "Fading laws fitted to a column of a log file",
    "The body is the file as it was saved, with or without a header.",
    _answer,
    body_types=("text/csv",),
    answer_type=FitCsvAnswer,
    options=FitCsvOptions,
    example=LOG_CSV,
)
