"""Whether a log holds several cells, and whether it holds only the strongest of them at each place."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from service.files.logs.layout import Layout
from service.files.tables.quantities import is_missing
from service.files.tables.reader import Row
from service.problems import excerpt
from service.requests.report import Report

_NO_CELL = ("-1", "65535", "268435455", "2147483647")  # as phones write it
_RARE = 0.02  # of the rows
_FLATTENS = (
    "A cell is then logged far out only where its shadowing is favourable, which flattens the trend and narrows the "
    "shadowing: the exponent may be too low by 1 or more, and the range too long. Lock the phone to one cell, or use "
    "a scanner."
)


class CellCheck:
    """It is shown every row, whether or not the filters pass it."""

    def __init__(self, layout: Layout, indices: dict[str, int], filtered: Sequence[int]) -> None:
        roles = [column.looks_like for column in layout.columns]
        found = [index for index, role in enumerate(roles) if role == "cell"]
        self._index = next((index for index in [*filtered, *found] if index in found), None)
        self._label = "" if self._index is None else excerpt(layout.label(self._index))
        self._is_headed_serving = "serving" in layout.kinds(indices["column"])
        self._has_positions = "latitude_column" in indices
        # Any of these may show that two rows are from one moment.
        moments = [roles.index(role) for role in ("time", "latitude") if role in roles]
        moments += [indices[name] for name in ("time_column", "latitude_column", "distance_column") if name in indices]
        self._moments: dict[int, list[int]] = {index: [] for index in moments}  # hashes, which take less memory
        self._cells: list[str] = []
        self._used: Counter[str] = Counter()

    def add(self, row: Row, *, is_used: bool) -> None:
        if self._index is None or is_missing(cell := row.cell(self._index).strip()) or cell in _NO_CELL:
            return
        self._cells.append(cell)
        self._used[cell] += is_used
        for index, cells in self._moments.items():
            cells.append(hash(row.cell(index)))

    def warn(self, report: Report) -> None:
        used, logged = _common(self._used), _common(Counter(self._cells))
        if len(used) > 1 and self._has_positions:
            message = (
                f"The rows come from {len(used)} cells, but every distance is from one site. Unless all of them are "
                f"at that site, choose one with a filter, such as {self._label}={excerpt(used[0])}."
            )
            report.warn("mixed_cells", message, "/filter")
        if used and len(logged) > 1 and not self._is_scanner(used[0]):
            message = f"Column {self._label} shows one cell at a time, as a phone logs only its strongest cell."
            report.warn("strongest_cell_only", f"{message} {_FLATTENS}", "/column")
        elif self._is_headed_serving and self._index is None:
            message = "The levels are those of the serving cell, and a phone is served by its strongest cell."
            report.warn("strongest_cell_only", f"{message} {_FLATTENS}", "/column")

    def _is_scanner(self, cell: str) -> bool:
        """Whether every cell is logged equally often, or this one beside others at the same moment."""
        if np.ptp(list(Counter(self._cells).values())) <= 1:
            return True
        is_own = np.array([each == cell for each in self._cells])
        for cells in map(np.array, self._moments.values()):
            if len(np.unique(cells)) > len(cells) / 100:  # not a date, nor a receiver without a fix
                shared = (cells[1:] == cells[:-1]) & (is_own[1:] != is_own[:-1])
                if np.count_nonzero(shared) > np.count_nonzero(is_own) / 3:
                    return True
        return False


def _common(counts: Counter[str]) -> list[str]:
    return [cell for cell, count in counts.most_common() if count > _RARE * counts.total()]
