"""The column that says which site each row of a log is of, whether or not its heading does."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from api_schemas.base import FieldError
from api_schemas.network import Site
from service.files.logs.layout import Layout
from service.files.tables.quantities import is_missing
from service.numerics import work
from service.numerics.arrays import Flags, Indices
from service.problems import Refusal, excerpt
from service.queries.fit import mixtures
from service.queries.fit.log import Log
from service.queries.fit.positions import name_key, numbered, with_sites
from service.queries.network.sectors import distinct_names
from service.requests.report import Report

_NO_CELL = ("-1", "65535", "268435455", "2147483647")  # as phones write it
_MOST_SUSPECTS = 30  # columns

Cells = dict[int, list[str]]  # by the index of their column


def _numbered(cells: list[str]) -> tuple[Indices, list[str]]:
    """With −1 for a row that names no site."""
    numbers, names = numbered(cells)
    is_named = np.array([not is_missing(name) and name not in _NO_CELL for name in names])
    return np.where(is_named[numbers], numbers, -1), names


def _have_own_slopes(log: Log, sites: Indices) -> bool:
    """Not where each stands at one distance, as the spots of a survey do. Their gains would be the shadowing."""
    if log.distances_m is None:
        return True
    of_each = [log.distances_m[(sites == site) & (log.distances_m > 0)] for site in mixtures.common_sites(sites)]
    return any(len(each) and each.max() > 1.5 * each.min() for each in of_each)


class SiteColumns:
    def __init__(self, layout: Layout, taken: dict[str, int], sites: Sequence[Site], *, has_trend: bool) -> None:
        self._layout, self._sites, self._has_trend = layout, sites, has_trend
        self._named, self._is_serving = taken.get("site_column"), "serving" in layout.kinds(taken["column"])
        roles = {at: column.looks_like for at, column in enumerate(layout.columns) if at not in taken.values()}
        self._headed = [at for at, role in roles.items() if role == "cell"] if self._named is None else [self._named]
        self._time = next((at for at, role in roles.items() if role == "time"), None)
        unheaded = [
            at for at, role in roles.items() if role in (None, "latitude") and not layout.kinds(at) & {"snr", "rsrq"}
        ]
        self._suspects = unheaded[:_MOST_SUSPECTS] if "latitude_column" in taken and self._named is None else []
        self.indices = {*self._headed, *self._suspects}
        if self._time is not None and has_trend:
            self.indices.add(self._time)

    def index_of_cells(self, cells: Cells) -> int | None:
        """The column that was named; or that holds the sites' names; or the finest of those headed so."""
        if self._named is None and self._sites:
            keys = {name_key(name) for name in distinct_names(self._sites)}
            # Any column of small numbers would match sites that are only numbered.
            candidates = self._headed + (self._suspects if not all(map(str.isdecimal, keys)) else [])
            counts = {at: len(keys.intersection(map(name_key, set(cells[at])))) for at in candidates}
            if any(counts.values()):
                return max(counts, key=counts.__getitem__)
        counts = {at: len(mixtures.common_sites(_numbered(cells[at])[0])) for at in self._headed}
        return max(counts, key=counts.__getitem__, default=None)

    def check_strongest(self, log: Log, index: int, cells: Cells, is_measured: Flags, report: Report) -> None:
        """`log` has every row that is measured, whether or not the filters pass it."""
        if log.times_s is None and self._time is not None:
            log = replace(log, times_s=numbered(cells[self._time])[0][is_measured].astype(float))
        sites = _numbered(list(compress(cells[index], is_measured)))[0]
        if mixtures.is_strongest_only(log, sites, is_cellular=self._is_cellular(log)):
            sign = (
                f"Column {excerpt(self._layout.label(index))} shows one cell at a time, as a phone logs its strongest."
            )
            mixtures.warn_of_strongest_cell(sign, "/column", report)

    def with_sites(self, log: Log, cells: Cells, report: Report) -> Log:
        index = self.index_of_cells(cells)
        if index is None and self._is_serving and self._has_trend:
            mixtures.warn_of_strongest_cell("The levels are those of the serving cell.", "/column", report)
        if index is None and len(self._sites) > 1:
            detail = "No column plainly says which of the sites each row is of. Name one as site_column."
            error = FieldError(code="missing_field", pointer="/site_column", detail=detail, choices=self._layout.labels)
            raise Refusal.of([error])
        if index is not None and self._tells_sites(cells[index], log):
            return with_sites(log, cells[index], self._sites, "/site_column", report)
        if self._sites:
            log = with_sites(log, None, self._sites, "/site_column", report)
        if log.sites:
            self._check_one_site(log, cells, report)
        return log

    def _is_cellular(self, log: Log) -> bool:
        return log.is_rsrp or bool(self._layout.headed("cellular"))

    def _tells_sites(self, cells: list[str], log: Log) -> bool:
        """A phone that is handed from cell to cell logs one signal, and that may be fitted as such."""
        if self._named is not None or len(self._sites) > 1:
            return True
        numbers, names = _numbered(cells)
        if self._sites:
            return name_key(distinct_names(self._sites)[0]) in map(name_key, names)
        take_turns = np.count_nonzero(np.diff(numbers)) > len(numbers) / 4
        is_phone = self._is_cellular(log) and not self._has_trend and not take_turns
        is_few = len(mixtures.common_sites(numbers)) > 1 and len(names) < len(numbers) / 8
        return is_few and not log.sites and not is_phone and _have_own_slopes(log, numbers)

    def _check_one_site(self, log: Log, cells: Cells, report: Report) -> None:
        for index in (*self._headed, *self._suspects):
            work.checkpoint()
            numbers, names = _numbered(cells[index])
            common = mixtures.common_sites(numbers)
            if len(common) > 1 and (index in self._headed or mixtures.have_own_sites(log, numbers)):
                label, commonest = excerpt(self._layout.label(index)), excerpt(names[common[0]])
                message = (
                    f"trend and path_loss are null: column {label} shows that the rows come from {len(common)} sites "
                    f"or sectors. Give the file sites, or choose one with a filter, such as {label}={commonest}."
                )
                report.warn("mixed_cells", message, "/filter")
                return
