"""The table of operations that drives the routes, the batch, the OpenAPI document and the command line."""

from collections.abc import Iterator, Mapping
from functools import cache
from importlib import import_module

from service.requests.operation import Operation

# The module whose OPERATIONS holds each one, in the order of the docs.
_MODULES = {
    "link-budget": "link_budget",
    "link-budget/columns": "link_columns",
    "fixed-link": "fixed_link.query",
    "network": "network.query",
    "fade-margin": "fade_margin",
    "throughput": "throughput",
    "fade-duration": "fade_duration",
    "cell-coverage": "cell_coverage",
    "coverage": "coverage",
    "fit": "fit.query",
    "antennas": "antennas.query",
    "simulate": "simulate",
    "envelope": "envelope",
    "combiner": "combiner",
    "joint-pdf": "pairs",
    "correlation": "pairs",
    "coherence": "pairs",
    "gpcr": "phase",
    "fm-noise": "phase",
    "signal-density": "phase",
    "phase-difference": "phase_difference",
}


@cache
def _operation(name: str) -> Operation:
    operations: list[Operation] = import_module(f"service.queries.{_MODULES[name]}").OPERATIONS
    return next(operation for operation in operations if operation.name == name)


class _Operations(Mapping[str, Operation]):
    """Imports each on first use, so that a command loads only the mathematics that it needs."""

    def __getitem__(self, name: str) -> Operation:
        return _operation(name)

    def __contains__(self, name: object) -> bool:
        return name in _MODULES

    def __iter__(self) -> Iterator[str]:
        return iter(_MODULES)

    def __len__(self) -> int:
        return len(_MODULES)


OPERATIONS = _Operations()
