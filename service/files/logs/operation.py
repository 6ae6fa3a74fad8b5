"""`fit/csv`."""

import io
from collections.abc import Iterable

from api_schemas.fitting import FitCsvAnswer, FitCsvOptions
from api_schemas.network import SiteListOptions
from api_schemas.status import Limits
from service.cache.memo import Memo
from service.files.logs.reader import read_log
from service.files.networks.sites import SiteList, read_sites
from service.files.transfer import ONE_FILE, Download, FileOperation, FilePart, Upload, fields_of
from service.problems import Refusal
from service.queries.examples import LOG_CSV
from service.queries.fit.query import fit_log, fit_work
from service.queries.fit.radios import with_radios
from service.requests.estimates import WorkEstimate
from service.requests.plans import Plan
from service.requests.report import Report
from service.requests.validation import validate

SITES_PART = FilePart("sites", "For fit/csv: the sites of a network, as network/file takes them.", is_required=False)


def options_from(parameters: Iterable[tuple[str, str]], *, has_sites: bool = False) -> FitCsvOptions:
    """From query parameters or command-line flags, which are all text."""
    given = fields_of(parameters, repeatable=("filter", "missing", "site_rename"))
    if "missing" in given:
        given["missing"] = ",".join(given["missing"])
    options = validate(FitCsvOptions, given, strict=False)
    has_positions = bool(options.latitude_column or options.longitude_column)
    if options.site and (has_sites or options.site_column):
        detail = "Give site for one site, or the file sites for several. To choose one site's rows, use filter."
        raise Refusal("conflicting_fields", "/site", detail)
    if options.distance_column and (options.site or has_sites or has_positions):
        raise Refusal(
            "conflicting_fields", "/distance_column", "Give distance_column, or positions and site, not both."
        )
    if has_positions and not (options.site or has_sites):
        raise Refusal("missing_field", "/site", "Positions need the transmitter's site, as LAT,LON in degrees.")
    if options.speed_column and options.speed_kmh is not None:
        raise Refusal("conflicting_fields", "/speed_kmh", "Give speed_column or speed_kmh, not both.")
    return options


def fit_csv(data: bytes, options: FitCsvOptions, limits: Limits, listed: SiteList | None = None) -> FitCsvAnswer:
    report = Report()
    report.findings += [each._replace(pointer="/sites") for each in listed.findings] if listed else []
    for option in SiteListOptions.model_fields:
        if getattr(options, option) and not listed:
            report.warn("ignored_field", f"{option} is not used without the file sites.", f"/{option}")
    if options.distance_unit and not options.distance_column:
        report.warn("ignored_field", "distance_unit is not used without distance_column.", "/distance_unit")
    sites, options = with_radios(listed.sites if listed else [], options, report)
    log, layout, column, rows = read_log(data, options, limits, report, sites)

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

    WorkEstimate().add(Plan(finish, own_work=fit_work(log), own_work_is="fitting its readings")).check(limits.max_work)
    return finish()


def _answer(upload: Upload, limits: Limits, memo: Memo) -> Download:
    files = upload.in_part(SITES_PART.name)
    options = options_from(upload.parameters, has_sites=bool(files))
    listed = read_sites(files[0].file.read(), options, options, limits, memo) if files else None
    answer = fit_csv(upload.file.read(), options, limits, listed)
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
    parts=(*ONE_FILE, SITES_PART),
)
