"""The request that comes with a network's files, put together from one or more JSON documents."""

from typing import Any, TypeVar

from api_schemas.network import NetworkFileOptions, NetworkLink, NetworkRasterOptions, NetworkRasterRequest
from api_schemas.status import Limits
from service.files.maps.request import document_from
from service.files.transfer import Parameters, codes_in, fields_of
from service.problems import Refusal
from service.queries.verdicts import FIT_DOUBTS
from service.requests.findings import Finding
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
        request = _merged([_document(text, limits) for text in given["request"]], findings)
        if link_model is NetworkLink:  # so that one request serves both the places and the map
            request = {name: value for name, value in request.items() if name not in _MAP_FIELDS}
        given["request"] = validate(link_model, request)
    options = validate(model, given)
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
    for document in documents:
        for name, value in (_of_fit(document, findings) if "fits" in document else document).items():
            outer, _, inner = name.partition(".")
            if inner:
                value = (known if isinstance(known := request.get(outer), dict) else {}) | {inner: value}
            request[outer] = value
    if "path_loss" not in request and any("fits" in document for document in documents):
        detail = "This fit has no path_loss. Fit the log again with distances or positions, and eirp_dbm."
        raise Refusal("missing_field", "/path_loss", detail)
    return request


def _of_fit(answer: dict[str, Any], findings: list[Finding]) -> dict[str, Any]:
    channel, warnings = answer.get("channel"), answer.get("warnings")
    if not isinstance(channel, dict) or not isinstance(warnings, list):
        raise Refusal("invalid_value", "/request", "This looks like the answer of a fit, but it lacks its channel.")
    findings += [
        Finding(each["code"], f"The fit warned: {each.get('message')}", is_of_file=True)
        for each in warnings
        if isinstance(each, dict) and each.get("code") in FIT_DOUBTS
    ]
    if answer.get("trend") and not answer.get("path_loss"):
        message = (
            "The fit has no path_loss, so only its fading and shadowing are used. Fit the log again with eirp_dbm."
        )
        findings.append(Finding("uncalibrated", message, is_of_file=True))
    fields = channel | {"path_loss": answer.get("path_loss"), "doppler_hz": None}
    return {name: value for name, value in fields.items() if value is not None}
