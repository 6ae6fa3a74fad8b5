"""How a network's places fare, as the header of an answer and in words."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from api_schemas.base import AnswerWarning
from api_schemas.network import NetworkSummary, PlaceAtRisk, PlaceCount
from api_schemas.sheets import SheetWarning
from service.files.maps.summary import percent
from service.files.sheets.outcomes import Outcomes, Summary
from service.problems import excerpt

SUMMARY_HEADER = "Fadestat-Summary"

# A header must stay small, since proxies refuse one of a few kilobytes.
_MOST_SITES, _MOST_AT_RISK, _MOST_WARNINGS, _MOST_ERRORS = 20, 5, 6, 3
_NAME_LENGTH, _MESSAGE_LENGTH = 24, 300


class PlaceCounter:
    def __init__(self, sites: Sequence[str], modes: Sequence[str]) -> None:
        self._names = {"best_site": sites, "mode": [*modes, "none"] if modes else []}
        self._counts = {result: Counter[tuple[str, str]]() for result in self._names}
        self._at_risk: list[PlaceAtRisk] = []
        self._row_word = "Row"

    def add(self, outcomes: Outcomes, name_of: Callable[[int], str]) -> None:
        verdicts, values, self._row_word = outcomes.column("verdict"), outcomes.values, outcomes.row_word
        for result, counts in self._counts.items():
            counts.update(zip(values[result].tolist(), verdicts.tolist(), strict=True))
        rows = np.flatnonzero(values["meets_target"] == 0)
        self._at_risk += [
            PlaceAtRisk(
                name=excerpt(name_of(row), _NAME_LENGTH) or f"{self._row_word} {outcomes.numbers[row]}",
                best_site=excerpt(values["best_site"][row], _NAME_LENGTH),
                margin_db=round(values["margin_db"].item(row), 2),
                outage=float(f"{values['outage'][row]:.4g}"),
            )
            for row in rows[np.argsort(-values["outage"][rows], kind="stable")[:_MOST_AT_RISK]].tolist()
        ]

    def _by(self, result: str) -> list[PlaceCount]:
        counts = self._counts[result]
        return [
            PlaceCount(
                name=excerpt(name, _NAME_LENGTH),
                places=sum(counts[name, verdict] for verdict in ("pass", "fail", "check", "")),
                passed=counts[name, "pass"],
            )
            for name in dict.fromkeys(self._names[result])
        ]

    def _told(self, kind: SheetWarning, total: int, names_column: bool = False) -> AnswerWarning:
        message, first = excerpt(kind.message, _MESSAGE_LENGTH), f"{self._row_word.lower()} {kind.rows[0]}"
        if kind.column and names_column:
            first += f", column {kind.column}"
        if kind.code == "row_passed_over":  # such rows are no places
            message = f"From {first} on: {message}" if kind.count > 1 else f"In {first}: {message}"
        elif kind.count < total or names_column:
            message = f"At {kind.count:,} of {total:,} places, such as {first}: {message}"
        return AnswerWarning(code=kind.code, message=message, is_doubt=kind.is_doubt)

    def summary(self, rows: Summary, site_columns: list[str], place_columns: list[str]) -> NetworkSummary:
        verdicts = rows.verdicts
        return NetworkSummary(
            places=rows.rows,
            passed=verdicts.passing,
            failed=verdicts.failing,
            to_check=verdicts.to_check,
            errors=verdicts.errors,
            by_mode=self._by("mode"),
            by_site=sorted(self._by("best_site"), key=lambda site: site.passed - site.places)[:_MOST_SITES],
            site_count=len(self._names["best_site"]),
            most_at_risk=sorted(self._at_risk, key=lambda place: -place.outage)[:_MOST_AT_RISK],
            warnings=[self._told(kind, rows.rows) for kind in rows.warnings[:_MOST_WARNINGS]],
            site_columns=site_columns,
            place_columns=place_columns,
            doubts=list(dict.fromkeys(kind.code for kind in rows.warnings if kind.is_doubt)),
            error_kinds=[self._told(kind, rows.rows, names_column=True) for kind in rows.errors[:_MOST_ERRORS]],
        )


def lines_of(summary: NetworkSummary) -> Iterator[str]:
    has_verdicts = summary.passed + summary.failed + summary.to_check > 0
    places = "1 place" if summary.places == 1 else f"{summary.places:,} places"
    others = {"fail": summary.failed, "to check": summary.to_check, "with an error": summary.errors}
    rest = ", ".join(f"{count:,} {words}" for words, count in others.items() if count)
    passing = f"{summary.passed:,} of {places} pass ({percent(summary.passed / max(summary.places, 1))})"
    yield "; ".join(filter(None, [passing if has_verdicts else f"{places}, and no verdict", rest]))
    if summary.by_mode:
        yield "By mode: " + ", ".join(f"{mode.name} {mode.places:,}" for mode in summary.by_mode)
    sites = [
        f"{site.name} {site.passed:,} of {site.places:,}" if has_verdicts else f"{site.name} {site.places:,}"
        for site in summary.by_site
    ]
    if summary.site_count > len(sites):
        sites.append(f"and {summary.site_count - len(sites)} more")
    yield f"{'Passing, by' if has_verdicts else 'By'} best site: {', '.join(sites)}"
    if summary.most_at_risk:
        yield "Most at risk:"
    width = max((len(place.name) for place in summary.most_at_risk), default=0)
    for place in summary.most_at_risk:
        outage = f"outage {percent(place.outage)}"
        yield f"  {place.name:{width}}  {outage}, margin {place.margin_db:.1f} dB to {place.best_site}"
