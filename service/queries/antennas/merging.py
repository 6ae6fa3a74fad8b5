"""The answer for some antennas, put into a planning request."""

import math
from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel, ValidationError

from api_schemas.antennas import AntennaDiversity, AntennasAnswer, AntennasFileAnswer
from service.problems import Refusal
from service.requests.findings import NO_EFFECT
from service.requests.report import Report

_NEAR = 0.02  # from the middle of the 2.4 GHz band to its edges


def nearest_frequency(known_mhz: Sequence[float], wanted_mhz: float, report: Report) -> int:
    """Its index. Nothing is interpolated, since a cable turns the phase far between two frequencies."""
    index = min(range(len(known_mhz)), key=lambda each: abs(known_mhz[each] - wanted_mhz))
    if abs(known_mhz[index] - wanted_mhz) > _NEAR * wanted_mhz:
        detail = (
            f"The antennas are not known within {100 * _NEAR:g} % of {wanted_mhz:g} MHz. "
            f"The nearest of their frequencies is {known_mhz[index]:g} MHz."
        )
        raise Refusal("out_of_range", "/frequency_mhz", detail)
    if not math.isclose(known_mhz[index], wanted_mhz, rel_tol=1e-6):
        message = f"The antennas are taken at {known_mhz[index]:g} MHz, the nearest of their frequencies."
        report.warn("nearest_frequency", message, "/frequency_mhz")
    return index


def is_antennas_answer(document: dict[str, Any]) -> bool:
    return "frequencies" in document or "meg_db" in document


def _at_frequency(document: Any, frequency_mhz: Any, report: Report) -> AntennaDiversity:
    try:
        if not (isinstance(document, dict) and document.get("frequencies")):
            return AntennasAnswer.model_validate(document)
        answer = AntennasFileAnswer.model_validate(document)
    except ValidationError:
        raise Refusal("invalid_value", "", "The antennas must be given as the whole answer of antennas.") from None
    known_mhz = [each.frequency_mhz for each in answer.frequencies if each.frequency_mhz is not None]
    if known_mhz and type(frequency_mhz) in (int, float):
        return answer.frequencies[nearest_frequency(known_mhz, frequency_mhz, report)]
    if len(known_mhz) > 1:
        detail = f"The antennas are known at {len(known_mhz)} frequencies. Choose one with frequency_mhz, a number."
        raise Refusal("missing_field", "/frequency_mhz", detail)
    return answer.frequencies[0]


def with_antennas(request: dict[str, Any], answer: Any, model: type[BaseModel], report: Report) -> dict[str, Any]:
    """The channel and the gain go in together: either without the other gives a wrong budget. A combiner is kept."""
    if "separation" not in model.model_fields:
        raise Refusal("conflicting_fields", "", "This route takes no antennas.")
    branches = request.get("branches")
    if isinstance(branches, list) and any(isinstance(law, dict) and law.get("model") != "rayleigh" for law in branches):
        detail = "The antennas' channel holds in Rayleigh fading alone. To plan for that, set branches to null."
        raise Refusal("conflicting_fields", "/branches", detail)
    antennas = _at_frequency(answer, request.get("frequency_mhz"), report)
    if antennas.effective_gain_db is None:
        detail = "These far fields leave out the power that is lost to coupling, so a link would look too good."
        raise Refusal("invalid_value", "", f"{detail} Take each with the other antennas in place and terminated.")
    fields = antennas.channel.model_dump() | {"rx_gain_dbi": antennas.rx_gain_dbi}
    fields["combiner"] = request.get("combiner") or fields["combiner"]
    fields = {name: value for name, value in fields.items() if name in model.model_fields}
    for name in ("separation", "rx_gain_dbi"):
        if name in fields and request.get(name) not in (None, fields[name]):
            report.warn("ignored_field", f"{name} is not used: the antennas bring their own.", f"/{name}", **NO_EFFECT)
    return request | fields


def without_unknown_rates(request: dict[str, Any], report: Report) -> dict[str, Any]:
    """Each pattern of a moving device has a Doppler spectrum of its own, which the covariance does not hold."""
    motion = [name for name in ("doppler_hz", "speed_kmh") if request.get(name)]
    if not motion or request.get("antennas_at") == "base":
        return request
    message = (
        f"{motion[0]} is left out: how fast real antennas fade while they move depends on their patterns and heading. "
        "If they stand still and the other end moves, set antennas_at to base."
    )
    report.warn("rate_unavailable", message, f"/{motion[0]}")
    return {name: value for name, value in request.items() if name not in motion}
