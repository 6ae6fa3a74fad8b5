"""The request that comes with a network's files, put together from one or more JSON documents."""

import math
from typing import Any, TypeVar

from api_schemas.network import NetworkFileOptions, NetworkLink, NetworkRasterOptions, NetworkRasterRequest
from api_schemas.status import Limits
from service.files.maps.request import document_from
from service.files.transfer import Parameters, codes_in, fields_of
from service.problems import Refusal
from service.queries.antennas.merging import is_antennas_answer, with_antennas
from service.queries.propagation import counted_gas_db_per_m
from service.queries.verdicts import FIT_DOUBTS
from service.requests.findings import Finding
from service.requests.report import Report
from service.requests.validation import validate

Options = TypeVar("Options", bound=NetworkFileOptions | NetworkRasterOptions)

_LISTS = ("rename", "site_rename", "accept")
_MAP_FIELDS = NetworkRasterRequest.model_fields.keys() - NetworkLink.model_fields.keys()


def options_from(
    parameters: Parameters, model: type[Options], link_model: type[NetworkLink], limits: Limits
) -> tuple[Options, list[Finding]]:
    """With what there is to say of the request. Pointers start from the request, as they would on its own route.

    The codes that are accepted beside the request and in it are joined, and both then hold them all.
    """
    given = fields_of(parameters, (*_LISTS, "request"))
    findings: list[Finding] = []
    if "request" in given:
        request = _merged(documents := [_document(text, limits) for text in given["request"]], findings)
        if link_model is NetworkLink:  # so that one request serves both the places and the map
            request = {name: value for name, value in request.items() if name not in _MAP_FIELDS}
        given["request"] = validate(link_model, request)
        findings += _of_gases(given["request"], documents)
    options = validate(model, given, strict=False)
    codes = codes_in(options.accept or ())
    options.accept = options.request.accept = [*codes, *(options.request.accept or ())] or None
    return options, findings


def _document(text: str, limits: Limits) -> dict[str, Any]:
    document = document_from(text.encode(errors="surrogateescape"), limits)
    if not isinstance(document, dict):
        raise Refusal("wrong_type", "/request", "Must be a JSON object.")
    return document


def _merged(documents: list[dict[str, Any]], findings: list[Finding]) -> dict[str, Any]:
    """Later fields replace earlier ones. A name such as path_loss.exponent reaches inside."""
    request: dict[str, Any] = {}
    antennas = None
    for document in documents:
        if is_antennas_answer(document):
            antennas = document
            continue
        fields = _of_fit(document, findings) if "fits" in document else document
        if any(name.partition(".")[0] == "path_loss" for name in fields):  # these were about the model that it replaces
            request = {name: value for name, value in request.items() if name not in ("corrections", "measured_to_m")}
        for name, value in fields.items():
            outer, _, inner = name.partition(".")
            if inner:
                value = (known if isinstance(known := request.get(outer), dict) else {}) | {inner: value}
            request[outer] = value
    if "path_loss" not in request and any("fits" in document for document in documents):
        causes = [each.text for each in findings if "null" in each.text]
        advice = " ".join(causes) or "Fit the log again with distances or positions, and eirp_dbm."
        raise Refusal("missing_field", "/path_loss", f"This fit has no path_loss. {advice}")
    if antennas:  # last, since they need the frequency, and their gain must stay with their channel
        request = with_antennas(request, antennas, NetworkLink, report := Report())
        findings += [each._replace(is_of_file=True) for each in report.findings]
    return request


def _of_gases(link: NetworkLink, documents: list[dict[str, Any]]) -> list[Finding]:
    """A fit that was not told its frequency holds the gases already."""
    fit: dict[str, Any] = next((each for each in reversed(documents) if each.get("path_loss")), {})
    if not isinstance(trend := fit.get("trend"), dict) or trend.get("gas_db_per_km") is not None:
        return []
    if not (db_per_m := counted_gas_db_per_m(link.frequency_mhz)):
        return []
    message = "The fitted loss holds the gases, and the network adds them again. Fit the log again with frequency_mhz."
    better_db = db_per_m * (link.measured_to_m or math.inf)
    return [Finding("gases_counted_twice", message, better_db=better_db, is_of_file=True)]


def _of_fit(answer: dict[str, Any], findings: list[Finding]) -> dict[str, Any]:
    channel, warnings = answer.get("channel"), answer.get("warnings")
    if not isinstance(channel, dict) or not isinstance(warnings, list):
        raise Refusal("invalid_value", "/request", "This looks like the answer of a fit, but it lacks its channel.")
    findings += [
        Finding(each["code"], f"The fit warned: {each.get('message')}", is_of_file=True)
        for each in warnings
        if isinstance(each, dict) and each.get("code") in FIT_DOUBTS and each.get("is_doubt", True)
    ]
    if answer.get("trend") and not answer.get("path_loss"):
        message = (
            "The fit has no path_loss, so only its fading and shadowing are used. Fit the log again with eirp_dbm."
        )
        findings.append(Finding("uncalibrated", message, is_of_file=True))
    fields = channel | {name: answer.get(name) for name in ("path_loss", "site_gains_db", "site_correlation")}
    if answer.get("path_loss") and isinstance(trend := answer.get("trend"), dict):
        fields |= {"corrections": answer.get("corrections"), "measured_to_m": trend.get("measured_to_m")}
    return {name: value for name, value in fields.items() if value is not None and name != "doppler_hz"}
