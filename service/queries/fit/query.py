"""`fit`: from measured levels to a channel."""

from typing import Any

import numpy as np

from api_schemas.fitting import Distribution, FitAnswer, FitOptions, FitRequest
from api_schemas.status import Limits
from service.numerics.arrays import NEPERS_PER_DB
from service.numerics.measurement import measurements
from service.problems import Refusal
from service.queries.examples import REQUESTS
from service.queries.fit import diagnostics
from service.queries.fit.doppler import doppler_of
from service.queries.fit.laws import fit_pair, rank
from service.queries.fit.margins import margins_of
from service.queries.fit.path_loss import trend_of
from service.queries.fit.positions import distances_from
from service.queries.fit.readings import readings_of
from service.queries.fit.series import Series
from service.queries.fit.shadowing import FittedShadowing, shadowing_of
from service.queries.fit.track import Log, Track
from service.queries.verdicts import FIT_DOUBTS
from service.requests.operation import Operation
from service.requests.plans import Plan
from service.requests.report import Report
from service.requests.validation import check_paired

_PLOTTED_POINTS = 120
_LISTS = ("samples_db", "second_samples_db", "times_s", "distances_m", "latitudes_deg", "longitudes_deg")
_POSITION_FIELDS = ("latitudes_deg", "longitudes_deg", "site")


def fit(request: FitRequest, limits: Limits) -> Plan:
    lists = {name: getattr(request, name) for name in _LISTS}
    check_paired(lists)
    _check_positions(request)
    arrays = {name: np.array(values, dtype=float) for name, values in lists.items() if values is not None}
    report, distances_m = Report(), arrays.get("distances_m")
    if request.site:
        distances_m = distances_from(request.site, arrays["latitudes_deg"], arrays["longitudes_deg"], report)
    log = Log(
        {f"/{name}": values for name, values in arrays.items() if name.endswith("_db")},
        arrays.get("times_s"),
        distances_m,
        is_loss=request.quantity == "path_loss",
        has_positions=request.site is not None,
    )
    return Plan(lambda: FitAnswer(**fit_log(log, request, report)), own_work=fit_work(log))


def _check_positions(request: FitRequest) -> None:
    absent = [name for name in _POSITION_FIELDS if getattr(request, name) is None]
    if len(absent) < len(_POSITION_FIELDS) and request.distances_m is not None:
        raise Refusal("conflicting_fields", "/distances_m", "Give distances_m, or positions and a site, not both.")
    if 0 < len(absent) < len(_POSITION_FIELDS):
        detail = "Distances from positions need all of latitudes_deg, longitudes_deg and site."
        raise Refusal("missing_field", f"/{absent[0]}", detail)


def fit_work(log: Log) -> float:
    return len(log.values_db) * (100_000 + 5 * len(log))


def fit_log(log: Log, options: FitOptions, report: Report) -> dict[str, Any]:
    """The fields of a FitAnswer."""
    track = Track(log, options, report)
    first, *others = all_series = [
        Series(readings_of(pointer, track, report), pointer, track, options.resolution_db) for pointer in log.values_db
    ]
    if first.line and not first.window:
        first.choose_window()
        for other in others:
            other.remove_local_mean(first.window)
    for series in all_series:
        diagnostics.check_series(series, report)
    ranking = rank(first)
    diagnostics.check_fit(first, ranking, report)

    shadowing = shadowing_of(first, ranking.estimates[0].parameters[-1], report)
    sigma_db = shadowing.sigma_db if shadowing else None
    trend, path_loss = trend_of(first, shadowing.mean_level if shadowing else 0, options, report)
    doppler_hz = doppler_of(first, ranking, report)
    branches, separation = fit_pair(first, others[0], ranking) if others else (None, None)
    channel = {
        "branches": _relative(branches or [ranking.fits[0].fading.model_dump()], shadowing),
        "separation": separation,
        "combiner": "mrc" if others else None,
        "doppler_hz": doppler_hz,
        "shadowing_sigma_db": sigma_db,
    }
    levels, _, shares = measurements.measured_cdf(
        first.sample.levels, first.sample.sides, first.lattice_step, _PLOTTED_POINTS
    )
    return {
        "fits": ranking.fits,
        "doppler_hz": doppler_hz,
        "shadowing_sigma_db": sigma_db,
        "branches": branches,
        "separation": separation,
        "samples_used": len(first.readings_db),
        "independent_samples": round(first.independent_samples, 1),
        "resolution_db": first.resolution_db,
        "measured": Distribution(levels_db=(levels / NEPERS_PER_DB).tolist(), outage=shares.tolist()),
        "channel": channel,
        "margins": margins_of(first, ranking, shadowing, report),
        "trend": trend,
        "path_loss": path_loss,
        "sample_rate_hz": track.sample_rate_hz,
        "local_mean_window": first.window.samples if first.window else None,
        "quantity": "path_loss" if log.is_loss else "level",
        "warnings": [each._replace(is_doubt=each.code in FIT_DOUBTS).as_warning() for each in report.findings],
    }


def _relative(branches: list[dict[str, Any]], shadowing: FittedShadowing | None) -> list[dict[str, Any]]:
    """As a planning request wants them: branch 1 has the received power, and no law holds shadowing."""
    laws = [{name: value for name, value in branch.items() if name != "mean_power_db"} for branch in branches]
    if shadowing and shadowing.m:
        m = shadowing.m[0]
        laws = [{"model": "rayleigh"} if m == 1 else {"model": "nakagami", "m": m} for _ in branches]
    for law, branch in zip(laws[1:], branches[1:], strict=True):
        law["mean_power_db"] = min(max(branch["mean_power_db"] - branches[0]["mean_power_db"], -500), 500)
    return laws


OPERATIONS = [
    Operation(
        "fit", "measurement", "Fading laws fitted to measured levels", FitRequest, FitAnswer, fit, REQUESTS["fit"]
    ),
]
