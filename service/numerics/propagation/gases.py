"""Absorption by oxygen and water vapour, summed line by line as in ITU-R P.676-13, Annex 1."""

from functools import cache, lru_cache

import numpy as np

from service.numerics.arrays import Floats
from service.numerics.columns import Column, row_keys
from service.numerics.propagation.coefficients import coefficients

FREQUENCY_RANGE_MHZ = (1e3, 1e6)
_ROWS_AT_ONCE = 512  # rows times lines then stay in the processor's cache


def gas_db_per_km(
    frequency_mhz: Column,
    temperature_c: Column = 15.0,
    dry_pressure_hpa: Column = 1013.25,
    water_vapour_g_m3: Column = 7.5,
) -> Column:
    """The specific attenuation of the air, by default that of the standard atmosphere at sea level."""
    inputs = (frequency_mhz, temperature_c, dry_pressure_hpa, water_vapour_g_m3)
    varying = [column.ravel() for column in inputs if isinstance(column, np.ndarray)]
    if not varying:
        return _of_one_link(*map(float, inputs))
    # A list of links has few distinct frequencies, and the sum over 79 lines is the slow part.
    _, first_rows, places = np.unique(row_keys(varying), return_index=True, return_inverse=True)
    db_per_km = np.empty(len(first_rows))
    for start in range(0, len(first_rows), _ROWS_AT_ONCE):
        rows = first_rows[start : start + _ROWS_AT_ONCE]
        block = [column.take(rows)[:, None] if np.ndim(column) else column for column in inputs]
        db_per_km[start : start + _ROWS_AT_ONCE] = _summed_over_lines(*block)
    return db_per_km[places].reshape(np.broadcast(*inputs).shape)


@lru_cache(maxsize=4096)
def _of_one_link(*inputs: float) -> float:
    return float(_summed_over_lines(*inputs))


def _summed_over_lines(frequency_mhz: Column, temperature_c: Column, dry_hpa: Column, vapour_g_m3: Column) -> Column:
    """The spectral lines run along the last axis."""
    ghz, kelvin = frequency_mhz / 1000, temperature_c + 273.15
    state = (ghz, 300 / kelvin, dry_hpa, vapour_g_m3 * kelvin / 216.7)
    refractivity = _oxygen(*state) + _water_vapour(*state) + _dry_continuum(*state)
    return (0.182 * ghz * refractivity)[..., 0]


def _oxygen(ghz: Column, theta: Column, dry_hpa: Column, vapour_hpa: Column) -> Column:
    line_ghz, a1, a2, a3, a4, a5, a6 = _lines("p676_oxygen")
    strength = a1 * 1e-7 * dry_hpa * theta**3 * np.exp(a2 * (1 - theta))
    pressure_width = a3 * 1e-4 * (dry_hpa * theta ** (0.8 - a4) + 1.1 * vapour_hpa * theta)
    width = np.sqrt(pressure_width**2 + 2.25e-6)  # with Zeeman splitting
    overlap = (a5 + a6 * theta) * 1e-4 * (dry_hpa + vapour_hpa) * theta**0.8
    return (strength * _line_shape(ghz, line_ghz, width, overlap)).sum(axis=-1, keepdims=True)


def _water_vapour(ghz: Column, theta: Column, dry_hpa: Column, vapour_hpa: Column) -> Column:
    line_ghz, b1, b2, b3, b4, b5, b6 = _lines("p676_water")
    strength = b1 * 0.1 * vapour_hpa * theta**3.5 * np.exp(b2 * (1 - theta))
    pressure_width = b3 * 1e-4 * (dry_hpa * theta**b4 + b5 * vapour_hpa * theta**b6)
    # With Doppler broadening.
    width = 0.535 * pressure_width + np.sqrt(0.217 * pressure_width**2 + 2.1316e-12 * line_ghz**2 / theta)
    return (strength * _line_shape(ghz, line_ghz, width, 0.0)).sum(axis=-1, keepdims=True)


def _dry_continuum(ghz: Column, theta: Column, dry_hpa: Column, vapour_hpa: Column) -> Column:
    width = 5.6e-4 * (dry_hpa + vapour_hpa) * theta**0.8
    debye = 6.14e-5 * width / (width**2 + ghz**2)
    nitrogen = 1.4e-12 * dry_hpa * theta**1.5 / (1 + 1.9e-5 * ghz**1.5)
    return ghz * dry_hpa * theta**2 * (debye + nitrogen)


def _line_shape(ghz: Column, line_ghz: Floats, width: Column, overlap: Column) -> Column:
    offsets = (line_ghz - ghz, line_ghz + ghz)
    return ghz / line_ghz * sum((width - overlap * offset) / (offset**2 + width**2) for offset in offsets)


@cache
def _lines(name: str) -> Floats:
    """A row for each coefficient, and a column for each spectral line."""
    return np.array(coefficients(name).tolist()).T.copy()
