"""The answer for some antennas, put into a planning request."""

from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel, ValidationError

from api_schemas.antennas import AntennaDiversity, AntennasFileAnswer
from service.problems import Refusal
from service.requests.findings import NO_EFFECT, Finding

_NEAR = 0.02  # from the middle of the 2.4 GHz band to its edges


def nearest_frequency(known_mhz: Sequence[float], wanted_mhz: float) -> int:
    """Its index. Nothing is interpolated, since a cable turns the phase far between two frequencies."""
    index = min(range(len(known_mhz)), key=lambda each: abs(known_mhz[each] - wanted_mhz))
    if abs(known_mhz[index] - wanted_mhz) > _NEAR * wanted_mhz:
        detail = (
            f"The antennas are not known within {100 * _NEAR:g} % of {wanted_mhz:g} MHz. "
            f"The nearest of their frequencies is {known_mhz[index]:g} MHz."
        )
        raise Refusal("out_of_range", "/frequency_mhz", detail)
    return index


def is_antennas_answer(document: dict[str, Any]) -> bool:
    return "frequencies" in document or "meg_db" in document


def _at_frequency(answer: Any, frequency_mhz: Any) -> AntennaDiversity:
    try:
        if not (isinstance(answer, dict) and answer.get("frequencies")):
            return AntennaDiversity.model_validate(answer)
        band = AntennasFileAnswer.model_validate(answer).frequencies
    except ValidationError:
        raise Refusal("invalid_value", "", "The antennas must be given as the whole answer of antennas.") from None
    known_mhz = [each.frequency_mhz for each in band if each.frequency_mhz is not None]
    if known_mhz and type(frequency_mhz) in (int, float):
        return band[nearest_frequency(known_mhz, frequency_mhz)]
    if len(band) > 1:
        detail = f"The antennas are known at {len(band)} frequencies. Choose one with frequency_mhz, a number."
        raise Refusal("missing_field", "/frequency_mhz", detail)
    return band[0]


def with_antennas(
    request: dict[str, Any], answer: Any, request_type: type[BaseModel], findings: list[Finding]
) -> dict[str, Any]:
    """The channel and the gain go in together: either without the other gives a wrong budget. A combiner is kept."""
    if "separation" not in request_type.model_fields:
        raise Refusal("conflicting_fields", "", "This route takes no antennas.")
    branches = request.get("branches")
    if isinstance(branches, list) and any(isinstance(law, dict) and law.get("model") != "rayleigh" for law in branches):
        detail = "The antennas' channel holds in Rayleigh fading alone. To plan for that, set branches to null."
        raise Refusal("conflicting_fields", "/branches", detail)
    antennas = _at_frequency(answer, request.get("frequency_mhz"))
    fields = antennas.channel.model_dump() | {"rx_gain_dbi": antennas.rx_gain_dbi}
    fields["combiner"] = request.get("combiner") or fields["combiner"]
    fields = {name: value for name, value in fields.items() if name in request_type.model_fields}
    for name in ("separation", "rx_gain_dbi"):
        if name in fields and request.get(name) not in (None, fields[name]):
            message = f"{name} is not used: the antennas bring their own."
            findings.append(Finding("ignored_field", message, pointer=f"/{name}", **NO_EFFECT))
    return request | fields
