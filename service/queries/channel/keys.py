"""What tells one request's channel from another's. Keys come from the request models, so a new field joins them."""

from collections.abc import Hashable, Iterable
from typing import Any

from api_schemas import channel as schema
from api_schemas.base import Request

# Numbers that vary from link to link of one channel. A key holds only whether each is absent, 0 or more.
_MOTION = ("doppler_hz", "speed_kmh", "frequency_mhz")
_SHADOWING = ("shadowing_sigma_db", "location_probability")
_PLAIN = frozenset({type(None), bool, int, float, str})


def fields_of(model: type[Request]) -> tuple[str, ...]:
    return tuple(name for name in model.model_fields if name not in _MOTION + _SHADOWING)


def curve_fields(request: schema.Scattered) -> list[str]:
    """Those of a link's own numbers on which its fade curve depends. Links that differ in one need a Link each."""
    fields, names = request.__dict__, []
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
        if wideband.receiver == "ofdm" and wideband.modulation is None and wideband.required_snr_db is None:
            names.append("required_snr_db")
    return names


def key_of(request: schema.Scattered, names: Iterable[str]) -> Hashable:
    value_of = request.__dict__.get
    key: list[Any] = [type(request)]
    key += [value if type(value) in _PLAIN else _frozen(value) for value in map(value_of, names)]
    key += [value and True for value in map(value_of, _MOTION + _SHADOWING)]
    key += map(value_of, curve_fields(request))
    return tuple(key)


def _frozen(whole: Any) -> Hashable:
    """A list or a request object, as nested tuples."""
    parts = whole if type(whole) is list else whole.__dict__.values()
    if _PLAIN.issuperset(map(type, parts)):
        return tuple(parts)
    return tuple([part if type(part) in _PLAIN else _frozen(part) for part in parts])
