"""How a network's places fare: whole, as the header of an answer, and in words."""

import json
import textwrap
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from api_schemas.base import AnswerWarning
from api_schemas.network import NetworkSummary, PlaceAtRisk, PlaceCount, SiteChoice, SiteLoss
from api_schemas.sheets import SheetWarning
from service.files.maps.summary import percent
from service.files.sheets.outcomes import Outcomes, Summary
from service.problems import excerpt
from service.queries.network.results import Network
from service.queries.network.study import Study

SUMMARY_HEADER, SUMMARY_FILE = "Fadestat-Summary", "summary.json"

_MOST_SITES, _MOST_AT_RISK, _NAME_LENGTH, _LINE_LENGTH = 20, 5, 40, 110
_EDGE_SHARE = 0.05  # of the places lie beyond the cell's edge, as 3GPP counts it
# A header must stay small, since proxies refuse one of a few kilobytes.
_IN_HEADER = {"by_site": 20, "losses": 10, "warnings": 6, "error_kinds": 3, "site_columns": 12, "place_columns": 12}
_MESSAGE_LENGTH = 300


class PlaceCounter:
    def __init__(self, network: Network, site_names: Sequence[str], mode_names: Sequence[str]) -> None:
        self._network, self._site_names, self._mode_names = network, site_names, mode_names
        self._counts = {result: Counter[tuple[str, str]]() for result in ("best_site", "mode")}
        self._rates_mbps = Counter[float]()  # with −1 for a rate that a doubt holds back
        self._at_risk: list[PlaceAtRisk] = []
        self._row_word = "Row"

    def add(self, outcomes: Outcomes, name_of: Callable[[int], str]) -> None:
        verdicts, values, self._row_word = outcomes.column("verdict"), outcomes.values, outcomes.row_word
        for result, counts in self._counts.items():
            counts.update(zip(values[result].tolist(), verdicts.tolist(), strict=True))
        if "rate_mbps" in self._network.result_names:
            self._rates_mbps.update(np.nan_to_num(values["rate_mbps"][verdicts != ""], nan=-1).tolist())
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

    def _by(self, result: str, names: Sequence[str]) -> list[PlaceCount]:
        counts = self._counts[result]
        return [
            PlaceCount(
                name=excerpt(name, _NAME_LENGTH),
                places=sum(counts[name, verdict] for verdict in ("pass", "fail", "check", "")),
                passed=counts[name, "pass"],
            )
            for name in dict.fromkeys(names)
        ]

    def _rate_mbps(self, share_below: float) -> float | None:
        """That which all but this share of the places are sure of."""
        below, rates = 0, self._rates_mbps
        for rate_mbps in sorted(rates, key=lambda rate: (rate != 0, rate)):
            if (below := below + rates[rate_mbps]) > share_below * rates.total():
                return rate_mbps if rate_mbps >= 0 else None
        return None

    def _told(self, kind: SheetWarning, total: int, names_column: bool = False) -> AnswerWarning:
        message, first = kind.message, f"{self._row_word.lower()} {kind.rows[0]}"
        if kind.column and names_column:
            first += f", column {kind.column}"
        if kind.code == "row_passed_over":  # such rows are no places
            message = f"From {first} on: {message}" if kind.count > 1 else f"In {first}: {message}"
        elif kind.count < total or names_column:
            message = f"At {kind.count:,} of {total:,} places, such as {first}: {message}"
        return AnswerWarning(code=kind.code, message=message, is_doubt=kind.is_doubt)

    def summary(
        self, rows: Summary, study: Study | None, site_columns: list[str], place_columns: list[str]
    ) -> NetworkSummary:
        verdicts, layout, choice = rows.verdicts, self._network.layout, None
        in_use = {self._site_names[index]: index for index in layout.sites_in_use.tolist()}
        losses = [SiteLoss(name=name, places_lost=int(study.places_lost[at])) for name, at in in_use.items() if study]
        if study and study.is_proven is not None:
            cost = sum(layout.sites[index].cost for index in in_use.values())
            choice = SiteChoice(count=len(in_use), cost=cost, is_proven=study.is_proven)

        def is_repeat(kind: SheetWarning) -> bool:
            """A doubt is a plain warning too, at the places whose verdict it could not turn."""
            return any(
                each.is_doubt > kind.is_doubt and each.message.startswith(kind.message) for each in rows.warnings
            )

        return NetworkSummary(
            places=rows.rows,
            passed=verdicts.passing,
            failed=verdicts.failing,
            to_check=verdicts.to_check,
            errors=verdicts.errors,
            by_mode=self._by("mode", [*self._mode_names, "none"] if self._mode_names else []),
            by_site=sorted(self._by("best_site", list(in_use)), key=lambda site: site.passed - site.places),
            site_count=len(in_use),
            most_at_risk=sorted(self._at_risk, key=lambda place: -place.outage)[:_MOST_AT_RISK],
            warnings=[self._told(kind, rows.rows) for kind in rows.warnings if not is_repeat(kind)],
            site_columns=site_columns,
            place_columns=place_columns,
            doubts=list(dict.fromkeys(kind.code for kind in rows.warnings if kind.is_doubt)),
            error_kinds=[self._told(kind, rows.rows, names_column=True) for kind in rows.errors],
            assumed=[kind.first.message() for kind in rows.assumptions.kinds],
            edge_rate_mbps=self._rate_mbps(_EDGE_SHARE),
            median_rate_mbps=self._rate_mbps(0.5),
            choice=choice,
            losses=sorted(losses, key=lambda site: -site.places_lost),
        )


def header_of(summary: NetworkSummary) -> str:
    fields = summary.model_dump()
    for name, most in _IN_HEADER.items():
        fields["left_out"] += len(fields[name][most:])
        fields[name] = fields[name][:most]
    for each in (*fields["warnings"], *fields["error_kinds"]):
        each["message"] = excerpt(each["message"], _MESSAGE_LENGTH)
    return json.dumps(fields, separators=(",", ":"))


def _listed(title: str, entries: Sequence[str]) -> str:
    text = f"{title}: " + ", ".join(entry.replace(" ", "\0") for entry in entries)
    return textwrap.fill(text, _LINE_LENGTH, subsequent_indent="  ", break_on_hyphens=False).replace("\0", " ")


def lines_of(summary: NetworkSummary) -> Iterator[str]:
    if choice := summary.choice:
        cost = "" if choice.cost == choice.count else f", at a cost of {choice.cost:,.12g}"
        proof = "no cheaper choice will do" if choice.is_proven else "that is not proven to be the cheapest"
        yield f"Chose {choice.count} {'site' if choice.count == 1 else 'sites'}{cost}; {proof}"
    has_verdicts = summary.passed + summary.failed + summary.to_check > 0
    places = "1 place" if summary.places == 1 else f"{summary.places:,} places"
    others = {"fail": summary.failed, "to check": summary.to_check, "with an error": summary.errors}
    rest = ", ".join(f"{count:,} {words}" for words, count in others.items() if count)
    passing = f"{summary.passed:,} of {places} pass ({percent(summary.passed / max(summary.places, 1))})"
    yield "; ".join(filter(None, [passing if has_verdicts else f"{places}, and no verdict", rest]))
    if summary.by_mode:
        yield _listed("By mode", [f"{mode.name} {mode.places:,}" for mode in summary.by_mode])
    rates = {"at the edge, for 95 % of the places": summary.edge_rate_mbps, "for half": summary.median_rate_mbps}
    if known := [f"{rate_mbps:g} Mbit/s {words}" for words, rate_mbps in rates.items() if rate_mbps is not None]:
        yield f"Rate: {'; '.join(known)}"
    sites = [
        f"{site.name} {site.passed:,} of {site.places:,}" if has_verdicts else f"{site.name} {site.places:,}"
        for site in summary.by_site[:_MOST_SITES]
    ]
    if summary.site_count > len(sites):
        sites.append(f"and {summary.site_count - len(sites)} more")
    yield _listed(f"{'Passing, by' if has_verdicts else 'By'} best site", sites)
    if summary.losses:
        yield _listed("Places lost without", [f"{site.name} {site.places_lost:,}" for site in summary.losses])
    if summary.most_at_risk:
        yield "Most at risk:"
    width = max((len(place.name) for place in summary.most_at_risk), default=0)
    for place in summary.most_at_risk:
        outage = f"outage {percent(place.outage)}"
        yield f"  {place.name:{width}}  {outage}, margin {place.margin_db:.1f} dB to {place.best_site}"
    if summary.assumed:
        yield textwrap.fill(f"Assumed: {'; '.join(summary.assumed)}", _LINE_LENGTH, subsequent_indent="  ")
