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
    "share_to_check": "Fadestat-Share-To-Check",
    "assumed": "Fadestat-Assumed",
}


def headers_of(summary: MapSummary) -> dict[str, str]:
    """Each holds JSON in ASCII, and is left out when it has nothing to say."""
    return {HEADERS[name]: json.dumps(value) for name, value in summary.model_dump().items() if value not in (None, [])}


def summary_from(headers: Mapping[str, str]) -> MapSummary:
    fields = {name: json.loads(headers[header]) for name, header in HEADERS.items() if header in headers}
    return MapSummary.model_validate({"warnings": []} | fields)


def sentences_of(summary: MapSummary) -> list[str]:
    pixels, meeting = f"{summary.pixels:,} pixels with data", summary.share_meeting_target
    sentences = [pixels if meeting is None else f"{percent(meeting)} of {pixels} meet the target"]
    if summary.area_probability is not None:
        sentences[0] += f"; the mean location probability is {percent(summary.area_probability)}"
    if summary.area_probability is not None and meeting is not None:
        sentences.append(
            "The first is the share of pixels that meet the target. The second is the share of all locations that do."
        )
    if summary.share_to_check:
        doubts = ", ".join(dict.fromkeys(each.code for each in summary.warnings if each.is_doubt))
        sentences.append(f"The verdict is check at {percent(summary.share_to_check)} of the pixels, for {doubts}.")
    return sentences


def caption_of(summary: MapSummary) -> list[str]:
    """For a picture, which travels without its headers."""
    said = [warning.message for warning in summary.warnings if warning.code == "no_terrain"]
    codes = dict.fromkeys(warning.code for warning in summary.warnings if warning.code != "no_terrain")
    if codes:
        said.append(f"Warnings: {', '.join(codes)}")
    return sentences_of(summary) + said


def percent(share: float) -> str:
    """With enough digits that nearly all is never shown as all, nor a few as none."""
    nearest_end = min(share, 1 - share)
    decimals = min(max(math.ceil(-math.log10(100 * nearest_end) - 1e-6), 1), 7) if nearest_end > 0 else 0
    return f"{100 * share:.{decimals}f} %"
