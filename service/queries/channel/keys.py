"""What tells one request's channel from another's. Keys come from the request models, so a new field joins them."""

from collections.abc import Callable, Hashable, Iterable
from functools import cache
from operator import itemgetter
from typing import Any, Generic, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel

from api_schemas import channel as schema
from service.requests.findings import Finding
from service.requests.report import Report

Resolved = TypeVar("Resolved")

# Numbers that vary from link to link of one channel. A key holds only whether each is given and above 0.
_MOTION = ("doppler_hz", "speed_kmh", "frequency_mhz")
_OWN_NUMBERS = (*_MOTION, "shadowing_sigma_db", "location_probability")
_MOST_RECENT = 4096


class RecentChannels(Generic[Resolved]):
    """What `resolve` made of the channels last asked for, with its warnings. A batch has few channels."""

    def __init__(self, resolve: Callable[..., Resolved], names: Iterable[str]) -> None:
        """`resolve` reads the fields so named, and those of `curve_fields`."""
        self._resolve, self._key_of = resolve, key_function(names)
        self._entries: dict[Hashable, tuple[Resolved, list[Finding]]] = {}

    def get(self, request: schema.Scattered, report: Report, *options: Hashable) -> Resolved:
        key = self._key_of(request), options
        if (known := self._entries.get(key)) is None:
            own = Report()
            known = self._resolve(request, own, *options), own.findings
            if len(self._entries) >= _MOST_RECENT:
                self._entries.clear()  # an entry is quickly made again, and a plain dict needs no lock
            self._entries[key] = known
        for finding in known[1]:
            report.add(report.findings, True, finding)
        return known[0]


def key_function(names: Iterable[str]) -> Callable[[schema.Scattered], Hashable]:
    """Requests have one key if they agree in these fields, but for a link's own numbers that do not shape its curve."""
    wanted = set(names)

    @cache
    def layout_of(model: type[BaseModel]) -> tuple[Any, list[str], list[str]]:
        fields = {name: field for name, field in model.model_fields.items() if name in wanted}
        own_numbers = [name for name in fields if name in _OWN_NUMBERS]
        plain = [name for name, field in fields.items() if name not in own_numbers and _is_plain(field.annotation)]
        return itemgetter(*plain), own_numbers, [name for name in fields if name not in plain + own_numbers]

    def key_of(request: schema.Scattered) -> Hashable:
        fields, model = request.__dict__, type(request)
        plain, own_numbers, nested = layout_of(model)
        parts = [model, plain(fields)]
        for name in own_numbers:
            parts.append(not fields[name])
        for name in nested:
            if (value := fields[name]) is None:
                parts.append(None)
            elif type(value) is list:
                for item in value:
                    parts += (item,) if type(item) in (float, int) else item.__dict__.values()
                parts.append(name)
            else:
                parts += value.__dict__.values()
        for name in curve_fields(request):
            parts.append(fields.get(name))
        try:
            hash(key := tuple(parts))
        except TypeError:  # it still holds a list or an object, which is too rare to look for each time
            return _frozen(parts)
        return key

    return key_of


def _is_plain(annotation: Any) -> bool:
    """Whether it allows neither a list nor an object."""
    annotation = getattr(annotation, "__value__", annotation)  # of an alias
    if get_origin(annotation) is list or (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        return False
    return get_origin(annotation) is Literal or all(map(_is_plain, get_args(annotation)))


def _frozen(value: Any) -> Hashable:
    if isinstance(value, BaseModel):
        value = tuple(value.__dict__.values())
    return tuple(map(_frozen, value)) if isinstance(value, list | tuple) else value


def curve_fields(request: schema.Scattered) -> list[str]:
    """Those of a link's own numbers on which its fade curve depends. Links that differ in one need a Link each."""
    fields = request.__dict__
    names: list[str] = []
    if (separation := fields.get("separation")) is not None:
        given = separation.__dict__
        if given.get("time_lag_s"):
            names += _MOTION
        elif given.get("spacing_m") is not None or given.get("x_m") or given.get("y_m"):
            names.append("frequency_mhz")
    if fields.get("shadowing_correlation", 1) < 1:
        names.append("shadowing_sigma_db")
    if (wideband := fields.get("wideband")) is not None:
        if wideband.bandwidth_hz is None:
            names.append("bandwidth_hz")
        if wideband.receiver == "ofdm" and wideband.modulation in (None, "ideal") and wideband.required_snr_db is None:
            names.append("required_snr_db")
    return names
