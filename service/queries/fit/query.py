"""`fit`: from measured levels to a channel."""

from typing import Any, cast

import numpy as np

from api_schemas.fitting import Distribution, FitAnswer, FitOptions, FitRequest
from api_schemas.network import Site
from api_schemas.status import Limits
from service.numerics.arrays import NEPERS_PER_DB
from service.numerics.measurement import measurements
from service.numerics.measurement.scatter import fading_variance
from service.problems import Refusal
from service.queries.examples import REQUESTS
from service.queries.fit import diagnostics
from service.queries.fit.doppler import doppler_of
from service.queries.fit.ground import Ground
from service.queries.fit.laws import fit_pair, rank
from service.queries.fit.log import Log
from service.queries.fit.lost_packets import Losses, count_losses
from service.queries.fit.margins import margins_of
from service.queries.fit.mixtures import is_strongest_only, warn_of_strongest_cell
from service.queries.fit.path_loss import half_widths, is_uncorrectable, trend_of
from service.queries.fit.positions import with_paths, with_sites
from service.queries.fit.radios import with_radios
from service.queries.fit.readings import known_gains_db, readings_of
from service.queries.fit.sensitivity import to_sensitivity_db
from service.queries.fit.series import Series
from service.queries.fit.shadowing import FittedShadowing, shadowing_of
from service.queries.fit.track import Track
from service.queries.verdicts import FIT_DOUBTS
from service.requests.operation import Operation
from service.requests.plans import Plan
from service.requests.report import Report
from service.requests.validation import check_paired

_PLOTTED_POINTS = 120
_LISTS = {  # and their names in a log
    "samples_db": "",
    "second_samples_db": "",
    "times_s": "times_s",
    "distances_m": "distances_m",
    "latitudes_deg": "latitudes_deg",
    "longitudes_deg": "longitudes_deg",
    "snrs_db": "snrs_db",
    "counters": "packet_numbers",
}


def fit(request: FitRequest, limits: Limits) -> Plan:
    lists = {name: getattr(request, name) for name in _LISTS}
    check_paired(lists | {"site_names": cast(Any, request.site_names)})
    _check_positions(request)
    report = Report()
    sites, request = with_radios(request.sites or [], request, report)
    arrays = {name: np.array(values, dtype=float) for name, values in lists.items() if values is not None}
    columns: dict[str, Any] = {_LISTS[name]: values for name, values in arrays.items() if _LISTS[name]}
    log = Log(
        {f"/{name}": values for name, values in arrays.items() if not _LISTS[name]},
        np.zeros(len(request.samples_db), dtype=np.intp),
        sites=[Site(**request.site.model_dump())] if request.site else [],
        is_loss=request.quantity == "path_loss",
        **columns,
    )

    def finish(log: Log) -> FitAnswer:
        if request.sites or request.site_names:
            log = with_sites(log, request.site_names, sites, "/site_names", report)
        if (log.sites or request.distances_m) and is_strongest_only(log, log.site_numbers, is_cellular=False):
            warn_of_strongest_cell("The samples are of the strongest site at each place.", "/site_names", report)
        return FitAnswer(**fit_log(with_paths(log, report), request, report))

    return Plan(lambda: finish(log), own_work=fit_work(log), own_work_is="fitting its readings")


def _check_positions(request: FitRequest) -> None:
    if request.site and (request.sites or request.site_names):
        raise Refusal("conflicting_fields", "/site", "Give site for one site, or sites and site_names for several.")
    given = {
        "latitudes_deg": request.latitudes_deg,
        "longitudes_deg": request.longitudes_deg,
        "site": request.site or request.sites,
    }
    absent = [name for name, value in given.items() if value is None]
    if len(absent) < len(given) and request.distances_m is not None:
        raise Refusal("conflicting_fields", "/distances_m", "Give distances_m, or positions and a site, not both.")
    if 0 < len(absent) < len(given):
        detail = "Distances from positions need all of latitudes_deg, longitudes_deg, and site or sites."
        raise Refusal("missing_field", f"/{absent[0]}", detail)


def fit_work(log: Log) -> float:
    return len(log.values_db) * (100_000 + 5 * len(log)) + bool(log.sites) * (300_000 + 20 * len(log))


def fit_log(log: Log, options: FitOptions, report: Report) -> dict[str, Any]:
    """The fields of a FitAnswer."""
    track = Track(log, options, report)
    losses = count_losses(track, [readings_of(pointer, track, report) for pointer in log.values_db], options, report)
    first, *others = all_series = [
        Series(readings, pointer, track, options.resolution_db)
        for readings, pointer in zip(losses.readings, log.values_db, strict=True)
    ]
    ground = None
    if log.sites and first.plain_line and first.has_trend and not is_uncorrectable(report):
        limits_db = -np.inf if losses.sensitivities_db is None else losses.sensitivities_db[first.rows.sites]
        limits = (limits_db - known_gains_db(track.log, track)[first.logged]) * NEPERS_PER_DB
        ground = Ground(track.log.rows(first.logged), first.rows, first.plain_line, limits)
        if fading_variance(first.fading_m[0]) > (most_fading := ground.most_fading_variance):
            first.fit_line(most_fading)
    if first.line and not first.window and log.site_count == 1:
        first.choose_window()
        for other in others:
            other.remove_local_mean(first.window)
    for series in all_series:
        diagnostics.check_series(series, report)
    ranking = rank(first)
    diagnostics.check_fit(first, ranking, report)

    of_exponent, of_scatter = half_widths(first, ground)
    shadowing = shadowing_of(first, ranking.estimates[0].parameters[-1], of_scatter, report)
    sigma_db = shadowing.sigma_db if shadowing else None
    trend, path_loss = trend_of(first, shadowing.mean_level if shadowing else 0, of_exponent, options, report)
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
        "samples_used": losses.rows_used,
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
        "sensitivity_dbm": _sensitivity_dbm(losses, log, options),
        "packets_lost": losses.packets_lost,
        "site_gains_db": _site_gains_db(first, report),
        **(_of_ground(ground, first, shadowing.sigma) if ground and shadowing else {}),
        "warnings": [
            each._replace(is_doubt=each.code in FIT_DOUBTS and bool(each.worse_db)).as_warning()
            for each in report.findings
        ],
    }


def _sensitivity_dbm(losses: Losses, log: Log, options: FitOptions) -> float | None:
    if losses.sensitivities_db is None or (offset_db := to_sensitivity_db(log, options)) is None:
        return None
    return float(losses.sensitivities_db.min()) + offset_db


def _site_gains_db(series: Series, report: Report) -> dict[str, float] | None:
    if not (names := series.track.log.site_names) or is_uncorrectable(report):
        return None
    gains_db = series.line.gains / NEPERS_PER_DB if series.line else np.zeros(1)
    return dict(zip(names, (gains_db.clip(-500, 500).round(3) + 0.0).tolist(), strict=True))


def _of_ground(ground: Ground, series: Series, sigma: float) -> dict[str, Any]:
    line = series.plain_line
    assert line is not None
    return {
        "site_correlation": ground.site_correlation(line, sigma),
        "corrections": ground.corrections(line),
        "validation": ground.validation(line, series.fading_m[0]),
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
