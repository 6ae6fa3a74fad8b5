"""A port's far field, from CST's .ffs or from our CSV, and the ports that some far fields make."""

import re
from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from api_schemas.antennas import AntennasFileOptions
from service.files.tables.reader import Row, read_table
from service.files.tables.text import unreadable
from service.numerics.arrays import Complexes, Floats
from service.numerics.fading.patterns import port_covariance
from service.problems import Refusal, excerpt
from service.queries.antennas.query import Ports, semi_definite
from service.requests.report import Report

COLUMNS = ("theta_deg", "phi_deg", "e_theta_re", "e_theta_im", "e_phi_re", "e_phi_im")
_FFS_START = re.compile(r"(?i)(?:\s++|//[^\n]*+)*+3\.0(?:\s++|//[^\n]*+)++farfield\s")
_WIDEST_STEP_DEG = 30  # the coarsest grid of an over-the-air test
_ROUNDING_DEG = 0.02
_MOST_EFFICIENCY = 10 ** (0.5 / 10)  # a chamber's calibration may be 0.5 dB off
_LARGEST = 1e15


class Pattern(NamedTuple):
    theta_deg: Floats
    phi_deg: Floats
    field: Complexes  # (θ, φ, 2): E_θ and E_φ, whose squares add up to the realised gain

    @property
    def total_efficiency(self) -> float:
        return float(port_covariance(self.theta_deg, self.field[None])[0, 0].real)


class FarField(NamedTuple):
    patterns: list[Pattern]  # one for each frequency
    frequencies_mhz: Sequence[float] = ()  # a CSV names none
    frame: Sequence[float] = ()  # the origin in metres, and the z and x axes


def read_far_field(text: str) -> FarField:
    if start := _FFS_START.match(text):
        return _read_ffs(re.sub(r"//.*", "", text[start.end() :]))
    rows = read_table(text.encode(errors="replace"), COLUMNS.__contains__).rows()
    headings = [cell.strip().lower() for cell in next(rows, Row(1, [])).cells]
    if sorted(filter(None, headings)) != sorted(COLUMNS):
        raise unreadable(
            "This is not Touchstone, nor a far field in CST's .ffs (version 3.0, data type Farfield), nor one in CSV, "
            f"whose first line has just the columns {', '.join(COLUMNS)}."
        )
    order, numbers = [headings.index(name) for name in COLUMNS], array("d")
    for row in rows:
        try:
            numbers.extend([float(row.cells[index].replace(",", ".")) for index in order])
        except (ValueError, IndexError):
            raise unreadable(f"Row {row.number} must hold six numbers: {excerpt(' '.join(row.cells))}") from None
        if row.overflows(len(headings)):
            raise unreadable(f"Row {row.number} has more cells than the header.")
    return FarField([_on_its_grid(np.array(numbers).reshape(-1, len(COLUMNS)))])


def _read_ffs(text: str) -> FarField:
    """The count of frequencies, the frame, three powers and the frequency of each, and then the table of each."""
    try:
        (count,), frame, rest = np.split(np.fromstring(text, sep=" "), [1, 10])
        headers, rest = rest[: 4 * int(count)].reshape(int(count), 4), rest[4 * int(count) :]
        tables = []
        for _ in headers:
            rows = int(rest[0]) * int(rest[1])
            tables.append(rest[2 : 2 + 6 * rows].reshape(rows, 6)[:, [1, 0, 2, 3, 4, 5]])  # φ stands before θ
            rest = rest[2 + 6 * rows :]
        if len(rest) or not tables or not (np.abs(headers) < _LARGEST).all():
            raise ValueError
    except (ValueError, IndexError, OverflowError):
        raise unreadable("This .ffs is not whole: it does not hold the numbers that its header announces.") from None
    patterns = []
    for (radiated_w, _, stimulated_w, _), table in zip(headers, tables, strict=True):
        if min(radiated_w, stimulated_w) <= 0:
            raise unreadable(
                "This .ffs gives no powers, so its efficiency is not known. "
                "Write the total efficiency as its radiated power, and 1 as its stimulated power."
            )
        # The format leaves the fields' scale free, and tells the efficiency by the powers.
        pattern = _on_its_grid(table)
        scale = np.sqrt(radiated_w / stimulated_w / (pattern.total_efficiency or 1))
        patterns.append(pattern._replace(field=scale * pattern.field))
    return FarField(patterns, (headers[:, 3] / 1e6).tolist(), frame.tolist())


def _on_its_grid(table: Floats) -> Pattern:
    """From rows of `COLUMNS`, in any order."""
    if not (len(table) and (np.abs(table) < _LARGEST).all()):
        raise unreadable("A far field needs finite angles and fields.")
    (theta_deg, row), (phi_deg, column) = (np.unique(angles, return_inverse=True) for angles in table.T[:2])
    if not len(table) == len(theta_deg) * len(phi_deg) == len(np.unique(row * len(phi_deg) + column)):
        raise unreadable(f"Each θ must come once with each φ, but {len(table)} rows hold {_grid(theta_deg, phi_deg)}.")
    field = np.empty((len(theta_deg), len(phi_deg), 2), dtype=complex)
    field[row, column] = table[:, 2::2] + 1j * table[:, 3::2]
    once_around = len(phi_deg) - int(abs(np.ptp(phi_deg) - 360) < _ROUNDING_DEG)
    theta_steps, phi_steps = np.diff(theta_deg), np.diff(phi_deg[:once_around], append=phi_deg[0] + 360)
    to_poles = np.array([theta_deg[0], 180 - theta_deg[-1]])
    if not (
        all(len(steps) and np.ptp(steps) < _ROUNDING_DEG for steps in (theta_steps, phi_steps))
        and max(theta_steps[0], phi_steps[0]) < _WIDEST_STEP_DEG + _ROUNDING_DEG
        and -_ROUNDING_DEG < to_poles.min() <= to_poles.max() < theta_steps[0] / 2 + _ROUNDING_DEG
    ):
        raise unreadable(
            f"A far field must cover the whole sphere in even steps of at most {_WIDEST_STEP_DEG}°: θ from 0° to 180°, "
            f"and φ once around. This one has {_grid(theta_deg, phi_deg)}."
        )
    return Pattern(theta_deg, phi_deg[:once_around], field[:, :once_around])


def _grid(theta_deg: Floats, phi_deg: Floats) -> str:
    axes = (("θ", theta_deg), ("φ", phi_deg))
    return " and ".join(f"{len(each)} values of {name} from {each[0]:g}° to {each[-1]:g}°" for name, each in axes)


def _are_close(first: Sequence[float] | Floats, second: Sequence[float] | Floats, within: float) -> bool:
    return len(first) == len(second) and np.allclose(first, second, rtol=1e-6, atol=within)


def check_alike(first: FarField, other: FarField) -> None:
    if not _are_close(first.frequencies_mhz, other.frequencies_mhz, 0):
        raise unreadable("The far fields must be of one format, and at the same frequencies. This one differs.")
    if not _are_close(first.frame, other.frame, 1e-6):
        raise unreadable("Its position or axes differ from the first file's. Export all ports about one origin.")
    for ours, theirs in zip(first.patterns, other.patterns, strict=True):
        if not all(_are_close(*axes, _ROUNDING_DEG) for axes in zip(ours[:2], theirs[:2], strict=True)):
            raise unreadable(f"The grids differ: this has {_grid(*theirs[:2])}, and the first {_grid(*ours[:2])}.")


def ports_in(patterns: Sequence[Pattern], options: AntennasFileOptions, report: Report) -> Ports:
    theta_deg, fields = patterns[0].theta_deg, np.array([pattern.field for pattern in patterns])
    uniform = port_covariance(theta_deg, fields)
    efficiencies = uniform.diagonal().real
    if efficiencies.max() > _MOST_EFFICIENCY:
        detail = (
            f"Port {efficiencies.argmax() + 1} radiates {efficiencies.max():.3g} times the power that it is fed. "
            "Scale its far field so that |E_θ|² + |E_φ|² is the realised gain."
        )
        raise Refusal("out_of_range", "", detail)
    if not (is_passive := np.linalg.eigvalsh(uniform)[-1] <= _MOST_EFFICIENCY):
        message = (
            "Together the ports radiate more than they are fed, so their effective gain is not known. "
            "Each far field must be taken with the other antennas in place and terminated."
        )
        report.warn("coupling_left_out", message)
    spread_deg = options.elevation_spread_deg
    report.assume("waves from all directions alike" if spread_deg is None else "waves from all azimuths alike")
    report.assume("equal power in both polarisations", "xpr_db" not in options.model_fields_set)
    report.assume("θ = 0 points up", bool(spread_deg or options.xpr_db))
    covariance = port_covariance(theta_deg, fields, options.xpr_db, options.mean_elevation_deg, spread_deg)
    return Ports(semi_definite(covariance, ""), efficiencies, is_passive=is_passive)
