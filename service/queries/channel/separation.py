"""From a request's separation to the antennas' places and correlation."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import cosdg, sindg

from api_schemas import channel as schema
from service.numerics.arrays import Complexes
from service.numerics.fading.correlation import correlation_coefficient, power_correlation_for
from service.numerics.fading.reception import Antennas
from service.problems import Refusal
from service.queries.channel.branches import Branch
from service.queries.channel.motion import required_doppler_of, wavelength_m
from service.requests.findings import NO_EFFECT
from service.requests.report import Report

# Matrices are printed to about four decimals, so they may miss symmetry and definiteness by this much.
_PRINTING_ERROR = 1e-3


def antennas_of(
    separation: schema.Separation | None, branches: Sequence[Branch], request: schema.Scattered, report: Report
) -> Antennas:
    count = len(branches)
    if count == 1:
        if separation is not None:
            report.warn("ignored_field", "separation is not used with one branch.", "/separation", worse_db=0.0)
        return Antennas()
    if separation is None:
        kinds = "independent, power_correlation, envelope_correlation, geometry, array or matrix"
        raise Refusal("missing_field", "/separation", f"{count} branches need a separation: {kinds}.")
    if separation.kind == "geometry" or separation.kind == "array":
        return _placed(separation, count, request, report)
    if separation.kind == "matrix":
        return _with_matrix(separation, count, report)
    if separation.kind == "envelope_correlation":
        return Antennas.with_correlation(count, _delta_for(separation.coefficient, branches))
    return Antennas.with_correlation(count, 0.0 if separation.kind == "independent" else float(separation.coefficient))


def _placed(
    separation: schema.GeometrySeparation | schema.ArraySeparation,
    count: int,
    request: schema.Scattered,
    report: Report,
) -> Antennas:
    if separation.cross_polar and count % 2:
        detail = f"Cross-polar antennas come in pairs, so the count of branches must be even, not {count}."
        raise Refusal("conflicting_fields", "/separation/cross_polar", detail)
    places = count // 2 if separation.cross_polar else count
    if separation.kind == "geometry":
        antennas = _in_a_row(separation, places, request, report)
    else:
        antennas = _at_places(separation, places, request)
    if not separation.cross_polar:
        return antennas
    if places == 1:
        return Antennas.with_correlation(2, 0.0)
    x, y = (tuple(place for place in axis for _ in range(2)) for axis in (antennas.x, antennas.y))
    return antennas._replace(x=x, y=y, cross_polar=True)


def _wavelength_m(request: schema.Moving, field: str) -> float:
    if request.frequency_mhz is None:
        raise Refusal("missing_field", "/frequency_mhz", f"{field} needs frequency_mhz to give wavelengths.")
    return wavelength_m(request.frequency_mhz)


def _check_length(wavelengths: float, field: str) -> None:
    if abs(wavelengths) > schema.MOST_WAVELENGTHS:
        detail = f"This is over {schema.MOST_WAVELENGTHS:g} wavelengths. Use less, or the kind independent."
        raise Refusal("out_of_range", f"/separation/{field}", detail)


def _in_a_row(separation: schema.GeometrySeparation, count: int, request: schema.Scattered, report: Report) -> Antennas:
    if separation.time_lag_s and request.antennas_at == "base":
        detail = "A time lag needs antennas_at terminal. At the base, give a spacing or a frequency offset."
        raise Refusal("conflicting_fields", "/separation/time_lag_s", detail)
    spacing = separation.spacing_wavelengths or 0.0
    has_spacing = separation.spacing_wavelengths is not None or separation.spacing_m is not None
    has_step = has_spacing or separation.time_lag_s or separation.frequency_offset_hz
    if count == 1 and has_step:
        message = "The step from pair to pair is not used: two branches are one cross-polar pair."
        report.warn("ignored_field", message, "/separation", **NO_EFFECT)
    elif count > 1 and not has_step:
        alike = "pairs" if separation.cross_polar else "branches"
        message = f"No spacing, time lag or frequency offset is given, so the {alike} all fade as one."
        report.warn("identical_branches", message, "/separation/spacing_wavelengths")
    if separation.spacing_m is not None:
        if separation.spacing_wavelengths is not None:
            detail = "Give spacing_wavelengths or spacing_m, not both."
            raise Refusal("conflicting_fields", "/separation/spacing_m", detail)
        spacing = separation.spacing_m / _wavelength_m(request, "spacing_m")
        _check_length(spacing, "spacing_m")
    travel = 0.0
    if separation.time_lag_s:
        travel = required_doppler_of(request, "time_lag_s", may_rest=True) * separation.time_lag_s
        _check_length(travel, "time_lag_s")
        travel = float(f"{travel:.14g}")  # equal products of Doppler and lag then share a table
    if separation.frequency_offset_hz and separation.delay_spread_s is None:
        raise Refusal("missing_field", "/separation/delay_spread_s", "frequency_offset_hz needs delay_spread_s.")
    dx = spacing * float(cosdg(separation.axis_angle_deg)) - travel
    dy = spacing * float(sindg(separation.axis_angle_deg))
    x, y = (tuple([0.0 - index * step for index in range(count)]) for step in (dx, dy))
    delay_phase = 2 * math.pi * separation.frequency_offset_hz * (separation.delay_spread_s or 0)
    return Antennas(x, y, delay_phase, is_geometry=True)


def _at_places(separation: schema.ArraySeparation, count: int, request: schema.Moving) -> Antennas:
    choice = "Give x_wavelengths and y_wavelengths, or x_m and y_m"
    in_metres = bool(separation.x_m or separation.y_m)
    if in_metres and (separation.x_wavelengths or separation.y_wavelengths):
        raise Refusal("conflicting_fields", f"/separation/{'x_m' if separation.x_m else 'y_m'}", f"{choice}; not both.")
    axes = []
    for field in ("x_m", "y_m") if in_metres else ("x_wavelengths", "y_wavelengths"):
        places = getattr(separation, field)
        if places is None:
            raise Refusal("missing_field", f"/separation/{field}", f"{choice}.")
        if len(places) != count:
            each = "cross-polar pair" if separation.cross_polar else "branch"
            detail = f"Give one place for each {each}: that is {count}, not {len(places)}."
            raise Refusal("length_mismatch", f"/separation/{field}", detail)
        unit = _wavelength_m(request, field) if in_metres else 1.0
        axes.append(tuple((place - places[0]) / unit for place in places))
        _check_length(max(map(abs, axes[-1])), field)
    return Antennas(axes[0], axes[1], is_geometry=True)


def _with_matrix(separation: schema.MatrixSeparation, count: int, report: Report) -> Antennas:
    matrix = _hermitian(separation, count)
    if not np.count_nonzero(matrix - np.eye(count)):
        return Antennas.with_correlation(count, 0.0)
    powers, modes = np.linalg.eigh(matrix)
    if powers[0] < -_PRINTING_ERROR:
        detail = (
            f"No branches can have these correlations together: the matrix has the eigenvalue {powers[0]:.3g}, "
            f"and none may be below {-_PRINTING_ERROR:g}."
        )
        raise Refusal("out_of_range", "/separation/real", detail)
    if powers[0] < -1e-12:
        message = f"The matrix has the eigenvalue {powers[0]:.2g}, as rounded ones may. It was taken as 0."
        report.warn("matrix_adjusted", message, "/separation/real")
        root = modes * np.sqrt(np.maximum(powers, 0))
        root /= np.linalg.norm(root, axis=1, keepdims=True)
        matrix = root @ root.conj().T
    return Antennas((0.0,) * count, (0.0,) * count, matrix=tuple(map(tuple, matrix.tolist())))


def _hermitian(separation: schema.MatrixSeparation, count: int) -> Complexes:
    matrix = np.zeros((count, count), dtype=complex)
    for field, unit, sign, diagonal in (("real", 1, 1, 1), ("imag", 1j, -1, 0)):
        if (rows := getattr(separation, field)) is None:
            continue
        pointer = f"/separation/{field}"
        if {len(rows), *map(len, rows)} != {count}:
            raise Refusal("length_mismatch", pointer, f"There are {count} branches: give {count} rows of {count}.")
        part = np.array(rows, dtype=float)
        for index in np.flatnonzero(np.abs(part.diagonal() - diagonal) > _PRINTING_ERROR):
            detail = f"The diagonal must be {diagonal}. Powers belong in each branch's mean_power_db."
            raise Refusal("invalid_value", f"{pointer}/{index}/{index}", detail)
        for row, column in np.argwhere(np.abs(part - sign * part.T) > _PRINTING_ERROR):
            mirror = f"{sign * part[column, row] + 0:g} to match {field}[{column}][{row}]"
            raise Refusal(
                "invalid_value", f"{pointer}/{row}/{column}", f"The matrix is Hermitian: this must be {mirror}."
            )
        matrix += unit * (part + sign * part.T) / 2
    np.fill_diagonal(matrix, 1)
    return matrix


def _delta_for(coefficient: float, branches: Sequence[Branch]) -> float:
    first, second, *others = laws = [branch.alpha_mu("with envelope_correlation") for branch in branches]
    for branch, law in zip(branches, laws, strict=True):
        if law.mu != first.mu or (others and law.alpha != first.alpha):
            shared = "α and μ" if others else "μ"
            detail = f"With envelope_correlation the branches must share {shared}. Give power_correlation instead."
            raise Refusal("mismatched_branches", branch.pointer, detail)
    delta = power_correlation_for(coefficient, first.mu, first.alpha, second.alpha)
    if delta == 1:
        largest = correlation_coefficient(first.mu, 1 / first.alpha, 1 / second.alpha, 1)
        if coefficient > largest * (1 + 1e-12):
            detail = f"The envelopes of these branches can have a correlation of at most {largest:.12g}."
            raise Refusal("out_of_range", "/separation/coefficient", detail)
    return delta
