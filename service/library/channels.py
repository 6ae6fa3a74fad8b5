"""A planning channel's statistics, on arrays."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic.fields import FieldInfo

from api_schemas import margins
from api_schemas.base import Level
from service.library.calls import InputError, input_errors, limits_and_memo, warn
from service.library.values import Values
from service.numerics.arrays import Flags, Floats
from service.numerics.diversity.gamma_series import mrc_outage
from service.queries.budget import check_target
from service.queries.channel.link import link_of
from service.queries.channel.readings import lcr_and_afd, warn_of_nulls
from service.requests.plans import ColumnDemand, Plan, Reading, finished
from service.requests.report import Report
from service.requests.rows import RowReport
from service.requests.validation import checked_column, validate

_POINTS = {
    "margins_db": FieldInfo.from_annotation(Level),
    "availabilities": FieldInfo.from_annotation(margins.Share),
}


class Channel:
    """A fading channel, made by `fadestat.channel`.

    A margin is branch 1's mean power over the receiver's sensitivity, in dB. Each method takes a number or an array
    of any shape, and gives the same shape, with NaN for a masked value. Shadowing is averaged, unless the channel has a
    `location_probability`.
    """

    __module__ = "fadestat"

    def __init__(self, **fields: Any) -> None:
        with input_errors():
            self._request, report = validate(margins.Channel, Values().as_json(fields)), Report()
            self._link = link_of(self._request, report)
        for finding in report.findings:
            if finding.code != "rate_unavailable":  # that is said when a rate is asked for
                warn(finding.code, finding.message(), calls_deep=2)

    def __repr__(self) -> str:
        fields = self._request.model_dump(exclude_unset=True)
        return f"fadestat.channel({', '.join(f'{name}={value!r}' for name, value in fields.items())})"

    def outage(self, margins_db: ArrayLike) -> Floats:
        """The share of time below the sensitivity, as a fraction, at each margin in dB."""
        points, is_given, report = _checked("margins_db", margins_db)
        link, outages = self._link, None
        if len(points) and not link.sigma and link.fading.is_plain_mrc:
            outages = mrc_outage(link.channel.reception, link.level_at(points))
        if outages is None:
            outages = np.exp(self._read(link.level_at(points), report).log_outage)
        return _shaped(outages, is_given, report)

    def lcr_hz(self, margins_db: ArrayLike) -> Floats:
        """The level crossing rate, in outages a second, at each margin in dB. The channel needs motion."""
        return _shaped(*self._timing("lcr_hz", margins_db))

    def afd_s(self, margins_db: ArrayLike) -> Floats:
        """The average fade duration, in seconds, at each margin in dB. The channel needs motion.

        It is inf where it is infinite or overflows, and NaN where there are no fades, with a warning.
        """
        return _shaped(*self._timing("afd_s", margins_db))

    def margin_db(self, availabilities: ArrayLike) -> Floats:
        """The margin in dB that each availability needs. An availability is a fraction: 0.999 for 99.9 %."""
        points, is_given, report = _checked("availabilities", availabilities)
        check_target(points.max() if len(points) else None, report)
        reading = self._read(points, report, are_availabilities=True)
        return _shaped(self._link.margin_db(reading.levels), is_given, report)

    def _timing(self, name: str, margins_db: ArrayLike) -> tuple[Floats, Flags, RowReport]:
        if (doppler_hz := self._link.output.doppler_hz) is None:
            cause = self._link.fading.method.without_rate
            if self._link.channel.doppler_hz is None:
                cause = "it has no motion. Give doppler_hz, or speed_kmh with frequency_mhz"
            raise InputError(f"This channel has no {name}: {cause}.")
        points, is_given, report = _checked("margins_db", margins_db)
        reading = self._read(self._link.level_at(points), report)
        values = lcr_and_afd(reading.log_outage, reading.log_rate, doppler_hz)[name]
        warn_of_nulls({name: values}, doppler_hz, report, "not finite")
        return values, is_given, report

    def _read(self, points: Floats, report: RowReport, are_availabilities: bool = False) -> Reading:
        if not len(points):
            return Reading(*[points] * len(Reading._fields))
        output, sigmas = self._link.output, np.full(len(points), self._link.sigma)
        demand = ColumnDemand(output.signal, points, sigmas, are_availabilities)
        reading: Reading = finished(Plan(lambda reading: reading, [demand]), limits_and_memo()[1])
        report.note_error(reading.error, output.promised_error)
        report.relative_error()
        return reading


def _checked(name: str, values: ArrayLike) -> tuple[Floats, Flags, RowReport]:
    """The values that are not masked, the flags that mark them, and a report with a row for each."""
    given = _numbers(name, values, np.nan)
    is_given = ~np.isnan(given)
    if not is_given.all():  # a NaN of the caller's own is an error
        is_given |= np.isnan(_numbers(name, values, 0))
    report = RowReport(int(np.count_nonzero(is_given)))
    points = checked_column(given[is_given], _POINTS[name], "", report)
    for error in report.errors:
        first = np.flatnonzero(is_given)[error.rows[0]]
        place = str([int(index) for index in np.unravel_index(first, given.shape)]) if given.ndim else ""
        unit = " An availability is a fraction: 0.999 for 99.9 %." if name == "availabilities" else ""
        raise InputError(f"{name}{place} is {given.flat[first]:g}. {error.message()}{unit}")
    return points, is_given, report


def _numbers(name: str, values: ArrayLike, empty: float) -> Floats:
    with input_errors():
        try:
            return Values().as_array(values, f"/{name}", empty).astype(float, casting="same_kind")
        except (TypeError, ValueError):
            raise InputError(f"{name} must be a number or an array of numbers.") from None


def _shaped(values: Floats, is_given: Flags, report: RowReport) -> Floats:
    for finding in report.findings:
        warn(finding.code, finding.message(), calls_deep=2)
    shaped = np.full(is_given.shape, np.nan)
    shaped[is_given] = values
    return shaped[()]


def channel(**fields: Any) -> Channel:
    """A fading channel, from the fields of a `fade-margin` request. With none it is one Rayleigh antenna.

    Parameters
    ----------
    branches
        A fading law for each antenna, such as `[{"model": "rice", "k_factor_db": 6}] * 2`.
    separation
        How the antennas are related, such as `{"kind": "geometry", "spacing_wavelengths": 0.5}`.
    combiner
        "sc", "egc" or "mrc", with two or more branches.
    doppler_hz, or speed_kmh with frequency_mhz
        The motion, which rates and durations need.
    shadowing_sigma_db
        The standard deviation of log-normal shadowing, in dB.
    others
        Every other field of `api_schemas.margins.Channel`, such as `wideband` and `interferers_inr_db`.

    Raises
    ------
    InputError
        If a field is not valid, or the fields cannot be combined.
    """
    return Channel(**fields)
