"""A list of places, answered under a network's sites."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from api_schemas.network import NetworkLink, Site
from api_schemas.path_loss import HataLoss
from api_schemas.planning import Radios
from api_schemas.status import Limits
from service.cache.memo import Memo
from service.files.networks import geojson
from service.files.networks.columns import PLACES
from service.files.networks.lists import PointSheet, coordinates_in, net_loss_db
from service.files.networks.sites import SiteList
from service.files.networks.summary import PlaceCounter
from service.files.sheets.directions import Remark
from service.files.sheets.given import Given
from service.files.sheets.grid import Block
from service.files.sheets.kind import DECIBELS, FLAG, NOTES, PERCENTAGE, PROBABILITY, TEXT, VERDICTS, WHOLE, Kind
from service.files.sheets.options import Instructions
from service.files.sheets.outcomes import Outcomes, Summary
from service.files.sheets.sheet import SheetResult
from service.files.sheets.sources import NUMBER
from service.files.tables.cells import StoredNumber
from service.files.transfer import Progress
from service.numerics import work
from service.numerics.arrays import Floats
from service.queries.network.coordinates import check_places
from service.queries.network.results import Locations, Network
from service.queries.places import Places
from service.requests.plans import Plan, WorkEstimate, finished
from service.requests.report import Report
from service.requests.rows import RowReport
from service.requests.validation import checked_column

_RESULTS = {
    "best_site": TEXT,
    "distance_m": WHOLE,
    "margin_db": DECIBELS,
    "outage": PROBABILITY,
    "location_probability": PERCENTAGE,
    "meets_target": FLAG,
    "mode": TEXT,
    **VERDICTS,
    **NOTES,
}
_FIRST_VIEW = ("best_site", "distance_m", "margin_db", "outage", "mode", "verdict")
# Warnings that turn a verdict into check.
_DOUBTS = {
    "beyond_horizon",
    "path_blocked",
    "below_free_space",
    "rain_not_modelled",
    "gases_not_modelled",
    "fixed_link",
    "negative_loss",
    "zero_coordinates",
    "swapped_coordinates",
    "close_sites",
    "unlikely_height",
    "site_eirp_unchecked",
}
_HIGHEST_USUAL_M = 100
_ESTIMATE_FROM_ROWS = 1000


class PlaceSheet(PointSheet):
    def __init__(
        self,
        data: bytes,
        instructions: Instructions,
        link: NetworkLink,
        listed: SiteList,
        remarks: Sequence[Remark],
        limits: Limits,
    ) -> None:
        kind = Kind("network", PLACES, _RESULTS, self._plan, first_view=_FIRST_VIEW, row_name="place")
        super().__init__(kind, data, instructions, limits)
        self._listed, self._limits, self._report = listed, limits, Report()
        self._network = Network(link, listed.sites, self.grid.most_rows, self._report)
        self.layout.remarks += [*remarks, *listed.remarks]
        if self._network.layout.heights_m is not None:
            self.doubt_bare_heights("terminal_height_m")
        modes = [mode.name or str(number) for number, mode in enumerate(self._network.modes, start=1)]
        self._labels = {"best_site": np.array(["", *listed.names], object), "mode": np.array(["none", *modes], object)}
        self.counter, self._work_counted = PlaceCounter(listed.names, modes), 0.0

    def answer(self, file_format: str | None, memo: Memo, progress: Progress = lambda done, total: None) -> SheetResult:
        """As csv, xlsx or geojson, or with None in the input's own kind."""
        plan = self._network.plan(lambda channel: channel)
        WorkEstimate().add(plan).check(self._limits.max_work)
        self._channel: Places = finished(plan, memo)
        self._progress = lambda done: progress(done, self.grid.most_rows)
        self.layout.remarks += [
            Remark(each.code, each.message, each.code in _DOUBTS or (each.pointer or "").endswith("/tilt_deg"))
            for each in self._report.warnings
        ]
        if file_format != "geojson" and (file_format or not self.points):
            return super().answer(file_format, memo)
        summary, sites = Summary(), zip(self._listed.sites, self._listed.names, strict=True)
        members = (self.points.collection if self.points else {}) | {
            "sites": [site.model_dump(exclude_defaults=True) | {"name": name} for site, name in sites],
            "name_property": self.name_heading,
        }
        features = [self._features(block, outcomes, summary) for block, outcomes in self.answered(memo)]
        return SheetResult(geojson.collection_of(members, features), geojson.GEOJSON, summary)

    def answered(self, memo: Memo, first_rows: int | None = None) -> Iterator[tuple[Block, Outcomes]]:
        for block, outcomes in super().answered(memo, first_rows):
            self.counter.add(outcomes, lambda row: self.name_of(block, row))  # noqa: B023
            yield block, outcomes

    def _plan(self, given: Given) -> Plan:
        def checked(name: str, column: Any, field: Any) -> Floats:
            return checked_column(np.broadcast_to(column, given.count).astype(float), field, f"/{name}", given.report)

        coordinates = zip(geojson.COORDINATES, coordinates_in(given), strict=True)
        latitudes_deg, longitudes_deg = (checked(name, each, Site.model_fields[name]) for name, each in coordinates)
        losses_db = checked("other_losses_db", net_loss_db(given), Radios.model_fields["other_losses_db"])
        heights_m = None
        if self._network.layout.heights_m is None:
            given.drop(["terminal_height_m"], "the path-loss model has no heights", is_doubt=False)
        elif "terminal_height_m" in given:
            field = HataLoss.model_fields["terminal_height_m"]
            heights_m = checked("terminal_height_m", given.column("terminal_height_m"), field)
            self._network.layout.check_terminals(heights_m, given.report)
            text = "The place's height is {:g} m. It must be over the ground, and not over the sea."
            given.doubts.warn_where(heights_m > _HIGHEST_USUAL_M, "unlikely_height", None, text, heights_m)
        for words in _assumptions(self._network.link):
            given.assume(words)
        locations = Locations(latitudes_deg, longitudes_deg, losses_db, heights_m)
        return Plan(lambda: self._results(locations, given), own_work=self._work_of(locations))

    def _work_of(self, locations: Locations) -> float:
        """The first large group answers for the whole file, so that too much is refused before any of it is done."""
        count = len(locations.latitudes_deg)
        if self._work_counted or count < _ESTIMATE_FROM_ROWS:
            return 0 if self._work_counted else self._network.work(locations, count)
        self._work_counted = self._network.work(locations, self.grid.most_rows)
        return self._work_counted

    def _results(self, locations: Locations, given: Given) -> dict[str, Any]:
        findings = RowReport(given.count)
        results, error = self._network.results(self._channel, locations, findings, self._progress)
        check_places(self._network.layout, *locations[:2], results["distance_m"], findings)
        findings.note_error(error, self._channel.link.output.promised_error)
        findings.relative_error()
        for finding in findings.row_warnings:
            (given.doubts if finding.code in _DOUBTS else given.report).row_warnings.append(finding)
        return results | {
            name: labels[results[name].astype(int)] for name, labels in self._labels.items() if name in results
        }

    def _features(self, block: Block, outcomes: Outcomes, summary: Summary) -> list[bytes]:
        summary.add(outcomes)
        headings, features = self.layout.result_headings(), list[bytes]()
        results = zip(*[_json_values(outcomes.column(name), form) for name, form in _RESULTS.items()], strict=True)
        for feature, values in zip(self._own_features(block, outcomes), results, strict=True):
            if len(features) % 1000 == 0:
                work.checkpoint()
            properties = feature["properties"] | dict(zip(headings, values, strict=True))
            features.append(geojson.encoded(feature | {"properties": properties}))
        return features

    def _own_features(self, block: Block, outcomes: Outcomes) -> Iterator[geojson.Feature]:
        """Without the results of an earlier run."""
        if self.points:
            earlier = set(self.layout.earlier_headings.values())
            for number in outcomes.numbers.tolist():
                feature = self.points.collection["features"][number - 1]
                own = {key: value for key, value in (feature.get("properties") or {}).items() if key not in earlier}
                yield feature | {"properties": own}
            return
        keys = [
            entry.key if entry.key.startswith((entry.text.strip() + "#", "#")) else entry.text
            for entry in self.layout.entries
        ]
        coordinates = [self._numbers_of(name, block).tolist() for name in geojson.COORDINATES]
        for latitude_deg, longitude_deg, *cells in zip(*coordinates, *self.own_cells(block), strict=True):
            yield geojson.point_feature(
                latitude_deg, longitude_deg, dict(zip(keys, map(_json_cell, cells), strict=True))
            )

    def _numbers_of(self, name: str, block: Block) -> Floats:
        numbers = np.full(len(block.numbers), np.nan)
        for source in sorted(self.layout.views[0].sources, key=lambda source: source.rank):
            if source.name == name:
                values = source.read(block.columns[source.index or 0], self._number_format)
                numbers = np.where(values.states == NUMBER, values.numbers, numbers)
        return numbers


def _assumptions(link: NetworkLink) -> Iterator[str]:
    yield "no terrain"
    if link.fast_fading and not link.branches:
        yield from ("Rayleigh fading", "one antenna")
    if not link.shadowing_sigma_db:
        yield "no shadowing"


def _json_values(column: Any, form: str) -> list[Any]:
    if form == TEXT:
        return [text or None for text in column.tolist()]
    return [None if math.isnan(value) else bool(value) if form == FLAG else value for value in column.tolist()]


def _json_cell(cell: str) -> Any:
    """Text stays text, so that an id such as 007 keeps its zeros."""
    if isinstance(cell, StoredNumber) and not cell.endswith("%") and math.isfinite(number := float(cell)):
        return int(number) if number.is_integer() else number
    return str(cell)
