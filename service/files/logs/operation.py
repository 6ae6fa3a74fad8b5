"""`fit/csv`."""

import io
from collections.abc import Iterable

from api_schemas.fitting import FitCsvAnswer, FitCsvOptions
from api_schemas.status import Limits
from service.cache.memo import Memo
from service.files.logs.reader import read_log
from service.files.transfer import Download, FileOperation, Upload, fields_of
from service.problems import Refusal
from service.queries.examples import LOG_CSV
from service.queries.fit.query import fit_log, fit_work
from service.requests.plans import Plan, WorkEstimate
from service.requests.report import Report
from service.requests.validation import validate


def options_from(parameters: Iterable[tuple[str, str]]) -> FitCsvOptions:
    """From query parameters or command-line flags, which are all text."""
    given = fields_of(parameters, repeatable=("filter", "missing"))
    if "missing" in given:
        given["missing"] = ",".join(given["missing"])
    options = validate(FitCsvOptions, given, strict=False)
    if options.distance_column and (options.site or options.latitude_column or options.longitude_column):
        raise Refusal(
            "conflicting_fields", "/distance_column", "Give distance_column, or positions and site, not both."
        )
    if not options.site and (options.latitude_column or options.longitude_column):
        raise Refusal("missing_field", "/site", "Positions need the transmitter's site, as LAT,LON in degrees.")
    if options.speed_column and options.speed_kmh is not None:
        raise Refusal("conflicting_fields", "/speed_kmh", "Give speed_column or speed_kmh, not both.")
    return options


def fit_csv(data: bytes, options: FitCsvOptions, limits: Limits) -> FitCsvAnswer:
    report = Report()
    if options.distance_unit and not options.distance_column:
        report.warn("ignored_field", "distance_unit is not used without distance_column.", "/distance_unit")
    log, layout, column, rows = read_log(data, options, limits, report)

    def finish() -> FitCsvAnswer:
        fields = fit_log(log, options, report)
        return FitCsvAnswer(
            **fields,
            rows_used=fields["samples_used"],
            rows_skipped=rows - fields["samples_used"],
            column=column,
            columns=layout.columns,
            sheet=layout.table.sheet,
        )

    WorkEstimate().add(Plan(finish, own_work=fit_work(log))).check(limits.max_work)
    return finish()


def _answer(upload: Upload, limits: Limits, memo: Memo) -> Download:
    answer = fit_csv(upload.file.read(), options_from(upload.parameters), limits)
    return Download(io.BytesIO(answer.model_dump_json().encode()), "application/json")


FIT_CSV = FileOperation(
    "fit/csv",
    "measurement",
    "Fading laws fitted to a column of a log file",
    "The body is the file as it was saved: text or a workbook, with or without a header.",
    _answer,
    body_types=("text/csv",),
    answer_type=FitCsvAnswer,
    options=FitCsvOptions,
    example=LOG_CSV,
)
