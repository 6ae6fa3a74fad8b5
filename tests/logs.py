"""Logs fitted in this process."""

import json

import numpy as np

from service.files.logs.operation import FIT_CSV, options_from
from service.files.logs.reader import read_log
from service.requests.report import Report
from tests.asking import LIMITS, ask
from tests.drives import degrees_of
from tests.networks import answer_files


def fit(samples_db, **more):
    """NaN is sent as null."""
    arrays = {name: value for name, value in more.items() if isinstance(value, np.ndarray)}
    arrays["samples_db"] = np.asarray(samples_db)
    return ask("fit", more | {name: np.where(each == each, each, None).tolist() for name, each in arrays.items()})


def fit_file(text, sites=None, **options):
    files = {"file": text} | ({"sites": sites} if sites else {})
    return json.loads(answer_files(FIT_CSV, [], _parameters(options), **files)[0])


def csv_of(header, *columns):
    return header + "\n" + "".join(";".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def law(answer, model):
    return next(each for each in answer["fits"] if each["fading"]["model"] == model)


def said(answer, code):
    return " ".join(warning["message"] for warning in answer["warnings"] if warning["code"] == code)


def read(text, **options):
    """The log as it is read, without a fit, and the warnings by their codes."""
    report = Report()
    log = read_log(
        text if isinstance(text, bytes) else text.encode(), options_from(_parameters(options)), LIMITS, report
    ).log
    return log, {warning.code: warning.message for warning in report.warnings}


def _parameters(options):
    """A list stands for a repeated option."""
    lists = {name: value if isinstance(value, list) else [value] for name, value in options.items()}
    return [(name, str(value)) for name, values in lists.items() for value in values]


def site_list(sites_m, **more):
    """Sites named A, B and so on. Each further field has a value for each."""
    rows = zip(*(each.tolist() for each in degrees_of(np.array(sites_m, dtype=complex))), *more.values(), strict=True)
    fields = ("latitude_deg", "longitude_deg", *more)
    return [{"name": chr(65 + index), **dict(zip(fields, row, strict=True))} for index, row in enumerate(rows)]


def sites_csv(sites):
    return csv_of(";".join(sites[0]), *zip(*(site.values() for site in sites), strict=True))


def packet_log(points_m, levels_db, kept=True, heading="gateway"):
    """Packet by packet, from levels that have a row for each site. NaN is a blank."""
    packets, sites = np.broadcast_to(kept, levels_db.shape).T.nonzero()
    cells = [str(each).replace("nan", "") for each in levels_db[sites, packets]]
    return csv_of(
        f"{heading};lat;lon;rssi",
        [chr(65 + each) for each in sites],
        *np.round(degrees_of(points_m[packets]), 6),
        cells,
    )
