"""A map's summary, as the headers of an answer and in words."""

import json
import math
from collections.abc import Mapping

from api_schemas.coverage import MapSummary

HEADERS = {
    "pixels": "Fadestat-Pixels",
    "share_meeting_target": "Fadestat-Share-Meeting-Target",
    "area_probability": "Fadestat-Area-Probability",
    "relative_error": "Fadestat-Relative-Error",
    "warnings": "Fadestat-Warnings",
}


def headers_of(summary: MapSummary) -> dict[str, str]:
    """Each holds JSON in ASCII, and is left out when it has nothing to say."""
    return {HEADERS[name]: json.dumps(value) for name, value in summary.model_dump().items() if value not in (None, [])}


def summary_from(headers: Mapping[str, str]) -> MapSummary:
    fields = {name: json.loads(headers[header]) for name, header in HEADERS.items() if header in headers}
    return MapSummary.model_validate({"warnings": []} | fields)


def sentences_of(summary: MapSummary) -> list[str]:
    pixels = f"{summary.pixels:,} pixels with data"
    if summary.share_meeting_target is None:
        return [pixels]
    meeting = f"{percent(summary.share_meeting_target)} of {pixels} meet the target"
    if summary.area_probability is None:
        return [meeting]
    return [
        f"{meeting}; the mean location probability is {percent(summary.area_probability)}",
        "The first is the share of pixels that meet the target. The second is the share of all locations that do.",
    ]


def caption_of(summary: MapSummary) -> list[str]:
    """For a picture, which travels without its headers."""
    said = [warning.message for warning in summary.warnings if warning.code == "no_terrain"]
    codes = dict.fromkeys(warning.code for warning in summary.warnings if warning.code != "no_terrain")
    return sentences_of(summary) + said + [f"Warnings: {', '.join(codes)}"] * bool(codes)


def percent(share: float) -> str:
    """With enough digits that nearly all is never shown as all, nor a few as none."""
    nearest_end = min(share, 1 - share)
    decimals = min(max(math.ceil(-math.log10(100 * nearest_end) - 1e-6), 1), 7) if nearest_end > 0 else 0
    return f"{100 * share:.{decimals}f} %"
