"""A list of places, answered under a network's sites."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, cast

import numpy as np

from api_schemas.network import NetworkLink, NetworkSummary
from api_schemas.status import Limits
from service.cache.memo import Memo
from service.files.kinds.points.columns import COORDINATES
from service.files.kinds.points.places import INDOOR_COLUMNS, PLACES, locations_of
from service.files.networks import geojson
from service.files.networks.lists import PointSheet
from service.files.networks.sites import SiteList
from service.files.networks.summary import PlaceCounter
from service.files.sheets.grid import Block
from service.files.sheets.inputs import RowInputs
from service.files.sheets.kind import DECIBELS, FLAG, NOTES, PERCENTAGE, PROBABILITY, TEXT, VERDICTS, WHOLE, Kind
from service.files.sheets.options import Instructions
from service.files.sheets.outcomes import Outcomes, Summary
from service.files.sheets.sheet import SheetResult, json_values
from service.files.tables.cells import StoredNumber
from service.files.transfer import Progress
from service.numerics import work
from service.queries.network.coordinates import check_places
from service.queries.network.layout import Locations
from service.queries.network.results import Network
from service.queries.network.study import Study, is_studied, study
from service.queries.places import modes_held_back
from service.requests.estimates import WorkEstimate
from service.requests.findings import Finding
from service.requests.plans import Plan, finished
from service.requests.report import Report

_RELEASED = {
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
_RESULTS = _RELEASED | {"sinr_db": DECIBELS, "rate_mbps": "General", "sampling_error": PROBABILITY}
_FIRST_VIEW = ("best_site", "distance_m", "margin_db", "outage", "mode", "verdict")
_ESTIMATE_FROM_ROWS = 1000


class PlaceSheet(PointSheet):
    def __init__(
        self,
        data: bytes,
        instructions: Instructions,
        link: NetworkLink,
        listed: SiteList,
        findings: Sequence[Finding],
        limits: Limits,
    ) -> None:
        kind = Kind(
            "network",
            PLACES,
            _RESULTS,
            self._plan,
            first_view=_FIRST_VIEW,
            shown_if_filled=("sinr_db", "rate_mbps"),
            row_name="place",
            released=(len(_RELEASED),),
        )
        super().__init__(kind, data, instructions, limits)
        self._data, self._listed, self._limits, self._work_counted = data, listed, limits, 0.0
        has_outdoors = bool(self.layout.given & INDOOR_COLUMNS)
        self._network = network = Network(link, listed.sites, self.grid.most_rows, Report(), has_outdoors=has_outdoors)
        self._is_studied, self._study = is_studied(network), cast(Study | None, None)
        self.layout.findings += [*findings, *listed.findings]
        modes = [mode.name or str(number) for number, mode in enumerate(network.modes, start=1)]
        self._labels = {"best_site": np.array(["", *listed.names], object), "mode": np.array(["none", *modes], object)}
        self._counter = PlaceCounter(network, listed.names, modes)

    def answer(self, file_format: str | None, memo: Memo, progress: Progress = lambda done, total: None) -> SheetResult:
        """As csv, xlsx or geojson, or with None in the input's own kind."""
        network = self._network
        WorkEstimate().add(plan := network.channels.plan(lambda: None)).check(self._limits.max_work)
        finished(plan, memo)
        if self._is_studied:
            self._study = study(network, self._all_locations(memo), self._limits.max_work)
        network.tell_of_sites()
        self._progress = lambda done: progress(done, self.grid.most_rows)
        self.layout.findings += network.report.findings
        if file_format != "geojson" and (file_format or not self.points):
            return super().answer(file_format, memo)
        summary, sites = Summary(), zip(network.layout.sites, self._listed.names, strict=True)
        features = [self._features(block, outcomes, summary) for block, outcomes in self.answered(memo)]
        members = (self.points.collection if self.points else {}) | {
            "sites": [site.model_dump(exclude_defaults=True) | {"name": name} for site, name in sites],
            "name_property": self.name_heading,
            "network_summary": self.summary(summary).model_dump(),
        }
        return SheetResult(geojson.collection_of(members, features), geojson.GEOJSON, summary)

    def summary(self, rows: Summary) -> NetworkSummary:
        return self._counter.summary(rows, self._study, self._listed.columns_read, self.columns_read())

    def outcomes(self, block: Block, memo: Memo) -> Outcomes:
        outcomes = super().outcomes(block, memo)
        modes, meets = outcomes.values["mode"], outcomes.values["meets_target"]
        if self._network.modes:
            is_held_back = modes_held_back(meets, modes != "none", outcomes.warnings, self._instructions.accepted)
            modes[is_held_back], outcomes.values["rate_mbps"][is_held_back] = "", np.nan
        self._counter.add(outcomes, lambda row: self.name_of(block, row))
        return outcomes

    def _all_locations(self, memo: Memo) -> Locations:
        """Those of the rows that have an answer, from a pass over the file that computes nothing."""

        def plan(inputs: RowInputs) -> Plan:
            found = self._locations_of(inputs)._asdict()
            return Plan(lambda: {name: column for name, column in found.items() if column is not None})

        kind = Kind("places", PLACES, dict.fromkeys(Locations._fields, WHOLE), plan, replaces=(self._kind,))
        blocks = [each for _, each in PointSheet(kind, self._data, self._instructions, self._limits).answered(memo)]
        kept = [(each.values, ~np.isnan(each.values["latitudes_deg"]) & ~each.having(each.errors)) for each in blocks]
        *position, indoors, heights_m = (
            np.concatenate([[], *(values[name][rows] for values, rows in kept)]) for name in Locations._fields
        )
        are_indoors = indoors != 0 if self._network.link.building_entry else indoors == 1
        filled_m = np.nan_to_num(heights_m, nan=self._network.layout.terminal_height_m or 0)
        return Locations(*position, are_indoors, None if np.isnan(heights_m).all() else filled_m)  # type: ignore[call-arg]

    def _locations_of(self, inputs: RowInputs) -> Locations:
        layout = self._network.layout
        locations = locations_of(inputs, self._network.link.direction, has_heights=layout.heights_m is not None)
        if locations.heights_m is not None:
            layout.check_terminals(locations.heights_m, inputs.report)
        return locations

    def _plan(self, inputs: RowInputs) -> Plan:
        locations = self._locations_of(inputs)
        if self.layout.given & INDOOR_COLUMNS and self._network.link.building_entry and locations.indoors is None:
            text = "The row does not say whether it is indoors, as others do. It was taken to be."
            inputs.report.warn("indoors_assumed", text, "/indoors")
        for each in self._network.report.assumptions:
            inputs.report.assume(each.text)
        return Plan(
            lambda: self._results(locations, inputs),
            own_work=self._work_of(locations),
            own_work_is="the paths from its sites to its places",
        )

    def _work_of(self, locations: Locations) -> float:
        """The first large group answers for the whole file, so that too much is refused before any of it is done."""
        count = locations.size
        if self._work_counted or count < _ESTIMATE_FROM_ROWS:
            return 0 if self._work_counted else self._network.work(locations, count)
        self._work_counted = self._network.work(locations, self.grid.most_rows)
        return self._work_counted

    def _results(self, locations: Locations, inputs: RowInputs) -> dict[str, Any]:
        results, error = self._network.results(locations, inputs.report, self._progress)
        check_places(self._network.layout, *locations[:2], results["distance_m"], inputs.report)
        inputs.report.note_error(error, self._network.promised_error)
        inputs.report.relative_error()
        return results | {
            name: labels[results[name].astype(int)] for name, labels in self._labels.items() if name in results
        }

    def _features(self, block: Block, outcomes: Outcomes, summary: Summary) -> list[bytes]:
        summary.add(outcomes)
        headings, features = self.layout.result_headings(), list[bytes]()
        results = zip(*[json_values(outcomes.column(name), form) for name, form in _RESULTS.items()], strict=True)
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
        coordinates = [self.numbers_of(name, block).tolist() for name in COORDINATES]
        for latitude_deg, longitude_deg, *cells in zip(*coordinates, *self.own_cells(block), strict=True):
            yield geojson.point_feature(
                latitude_deg, longitude_deg, dict(zip(keys, map(_json_cell, cells), strict=True))
            )


def _json_cell(cell: str) -> Any:
    """Text stays text, so that an id such as 007 keeps its zeros."""
    if isinstance(cell, StoredNumber) and not cell.endswith("%") and math.isfinite(number := float(cell)):
        return int(number) if number.is_integer() else number
    return str(cell)
