"""`antennas`: from the covariance of the ports' signals to a channel, and to what that channel saves."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from api_schemas.antennas import MOST_PORTS, AntennaOptions, AntennasAnswer, AntennasRequest
from api_schemas.margins import Channel
from api_schemas.status import Limits
from service.numerics.arrays import Complexes, Floats
from service.problems import Refusal
from service.queries.budget import check_target
from service.queries.channel.link import link_of
from service.queries.examples import REQUESTS
from service.requests.operation import Operation
from service.requests.plans import Demand, Plan, Reading
from service.requests.report import Report, worst_of

NOISE_DB = 0.2  # the gain that a calibrated network analyser may show on a total reflection
_LEAST_POWER = 1e-9
_ROUNDING = 1e-9
_RECIPROCAL_WITHIN = 0.05


class Ports(NamedTuple):
    covariance: Complexes  # of their signals, over the power of an ideal antenna
    total_efficiency: Floats
    ecc_upper: Floats | None = None
    is_passive: bool = True  # or they have more power than such antennas can


def check_port_count(count: int, pointer: str) -> None:
    if not 2 <= count <= MOST_PORTS:
        raise Refusal("wrong_length", pointer, f"Diversity takes 2 to {MOST_PORTS} ports, and this has {count}.")


def semi_definite(covariance: Complexes, pointer: str) -> Complexes:
    """Without the negative eigenvalues that noise leaves. Every port must have some power."""
    if (power := covariance.diagonal().real).min() < _LEAST_POWER:
        raise Refusal("degenerate_input", pointer, f"Port {power.argmin() + 1} receives no power.")
    powers, modes = np.linalg.eigh(covariance)
    return covariance if powers[0] >= 0 else np.asarray((modes * np.maximum(powers, 0)) @ modes.conj().T)


def ports_of(s: Complexes, efficiencies: list[float] | None, report: Report, pointer: str) -> Ports:
    """From an S-matrix. What the ports receive goes by S·Sᴴ; what they radiate goes by Sᴴ·S."""
    if efficiencies is not None and len(efficiencies) != len(s):
        detail = f"Give one efficiency for each port: that is {len(s)}, not {len(efficiencies)}."
        raise Refusal("length_mismatch", "/radiation_efficiencies", detail)
    if (gain := np.linalg.norm(s, 2)) > 10 ** (NOISE_DB / 20):
        detail = (
            f"These S-parameters are not passive: they give back up to {20 * math.log10(gain):.2f} dB more than they "
            f"are fed, and a measurement's noise explains {NOISE_DB} dB. Check the calibration."
        )
        raise Refusal("out_of_range", pointer, detail)
    covariance = semi_definite(np.eye(len(s)) - s @ s.conj().T, pointer)
    if gain > 1 + _ROUNDING:
        message = f"The S-parameters give back up to {NOISE_DB} dB more than they are fed. That was taken as noise."
        report.warn("matrix_adjusted", message, pointer)
    if np.abs(s - s.T).max() > _RECIPROCAL_WITHIN:
        message = "The S-parameters are not reciprocal, as those of antennas are. The results hold for receiving."
        report.warn("not_reciprocal", message, pointer)
    report.assume("waves from all directions and in both polarisations alike: S-parameters know no environment")
    if efficiencies is None:
        report.assume("lossless antennas: S-parameters cannot tell heat from radiation")
        return Ports(covariance, covariance.diagonal().real)

    report.assume("uncorrelated losses: the true ECC may reach ecc_upper")
    losses = (1 - np.array(efficiencies)) * covariance.diagonal().real
    covariance = covariance - np.diag(losses)
    powers = covariance.diagonal().real
    if np.linalg.eigvalsh(covariance)[0] < -_ROUNDING * powers.min():
        detail = (
            "The ports are too strongly coupled for these losses to be uncorrelated. Only their far fields can tell."
        )
        raise Refusal("degenerate_input", "/radiation_efficiencies", detail)
    upper = (np.abs(covariance) + np.sqrt(np.outer(losses, losses))) ** 2 / np.outer(powers, powers)
    return Ports(covariance, powers, np.minimum(upper, 1))


def diversity(ports: Ports, options: AntennaOptions, report: Report, answer: Callable[..., Any]) -> Plan:
    """The plan ends by calling `answer` with the fields of an `AntennaDiversity`."""
    check_target(options.availability, report, "availability")
    report.assume("Rayleigh fading")
    report.assume("for an LCR or AFD from channel, antennas that stand still while the other end moves")
    powers = ports.covariance.diagonal().real
    powers_db = 10 * np.log10(powers)
    correlation = (ports.covariance + ports.covariance.conj().T) / (2 * np.sqrt(np.outer(powers, powers)))
    np.fill_diagonal(correlation, 1)
    channel = {
        "branches": [{"model": "rayleigh", "mean_power_db": db} for db in (powers_db - powers_db[0]).tolist()],
        "separation": {"kind": "matrix", "real": correlation.real.tolist(), "imag": correlation.imag.tolist()},
    }
    links = [link_of(Channel.model_validate(channel | {"combiner": name}), Report()) for name in options.combiners]

    def finish(*readings: Reading) -> Any:
        ideal_margin_db = -10 * math.log10(-math.log(options.availability))
        effective_db, meg_db = [], (powers_db - 10 * math.log10(2)).tolist()
        for link, reading in zip(links, readings, strict=True):
            report.note_error(worst_of(reading.error), link.output.promised_error)
            effective_db.append(ideal_margin_db - link.margin_db(reading.levels[0]) + powers_db[0])
        return answer(
            total_efficiency=ports.total_efficiency.tolist(),
            meg_db=meg_db,
            ecc=np.minimum(np.abs(correlation) ** 2, 1).tolist(),
            ecc_upper=None if ports.ecc_upper is None else ports.ecc_upper.tolist(),
            effective_gain_db=effective_db if ports.is_passive else None,
            apparent_gain_db=(effective_db - powers_db.max()).tolist(),
            channel=channel | {"combiner": options.combiners[-1]},
            rx_gain_dbi=meg_db[0],
        )

    return Plan(finish, [Demand(link.output.signal, [options.availability], are_availabilities=True) for link in links])


def antennas(request: AntennasRequest, limits: Limits) -> Plan:
    report, real, imag = Report(), request.s_matrix.real, request.s_matrix.imag
    check_port_count(count := len(real), "/s_matrix/real")
    for name, rows in (("real", real), ("imag", imag)):
        if {len(rows), *map(len, rows)} != {count}:
            raise Refusal("length_mismatch", f"/s_matrix/{name}", f"Give {count} rows of {count}: one for each port.")
    ports = ports_of(np.array(real) + 1j * np.array(imag), request.radiation_efficiencies, report, "/s_matrix")
    return diversity(
        ports, request, report, lambda **fields: AntennasAnswer(**fields, assumed=report.assumed, **report.closing())
    )


OPERATIONS = [
    Operation(
        "antennas",
        "measurement",
        "The efficiency, correlation and diversity gain of real antennas, from their S-parameters",
        AntennasRequest,
        AntennasAnswer,
        antennas,
        REQUESTS["antennas"],
    ),
]
