"""A program's values as plain ones. NumPy would drop a unit, a mask or an index without a word."""

import datetime
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from service.problems import Refusal, excerpt
from service.requests.documents import step

_PLAIN = {float, int, str, bool, type(None), np.float64, np.float32, np.int64, np.int32, np.str_}
_BARE = "Give plain numbers, in the unit that the name says"


class Values:
    """Those of one call. Other libraries' types are known by their attributes, so that none is imported."""

    def __init__(self, *, in_table: bool = False) -> None:
        self._in_table = in_table
        self._axes: dict[tuple[int, int], tuple[str, Any, Any]] = {}  # by their place from the last, and their length

    def as_json(self, value: Any, pointer: str = "") -> Any:
        """A masked value is None, and a field that holds one is left out."""
        if type(value) in _PLAIN:
            return value.item() if isinstance(value, np.generic) else value
        if isinstance(value, BaseModel):
            value = value.model_dump(exclude_unset=True)
        if isinstance(value, Mapping):
            fields = ((str(name), each, self.as_json(each, step(pointer, str(name)))) for name, each in value.items())
            return {name: plain for name, given, plain in fields if plain is not None or given is None}
        if _is_list(value):
            return [
                each if type(each) is float else self.as_json(each, f"{pointer}/{place}")
                for place, each in enumerate(value)
            ]
        array = self.as_array(value, pointer, empty=None)
        if not hasattr(value, "__array__"):
            return value
        return self.as_json(array.tolist(), pointer) if array.dtype == object and array.ndim else array.tolist()

    def as_array(self, value: Any, pointer: str, empty: float | None = math.nan) -> NDArray[Any]:
        """With `empty` for a masked value. Raises ValueError for lists of different lengths."""
        if _is_list(value):
            if set(map(type, value)) == {float}:  # then NumPy need not look through them again
                return np.fromiter(value, float, len(value))
            return np.asarray(self._items(value, pointer, empty))
        if unit := _unit_of(value):
            advice = "astropy's to_value and pint's m_as convert them"
            detail = f"It carries the unit '{excerpt(unit, 30)}', which would be lost. {_BARE}: {advice}."
            raise Refusal("wrong_type", pointer, detail)
        self._check_axes(value, pointer)
        if _is_time(value) or _is_time(array := np.asarray(getattr(value, "unmasked", value))):
            return np.broadcast_to(self._for_time(pointer), np.shape(value))
        if isinstance(value, np.ndarray) and np.any(mask := getattr(value, "mask", False)):
            is_numeric = array.dtype.kind in "iuf" and empty is not None
            array = np.where(mask, np.array(empty), array if is_numeric else array.astype(object))
        # Of pandas' columns, only those of objects can hide anything.
        if array.dtype == object and str(getattr(value, "dtype", "")) == "object":
            cells = array.ravel().tolist()
            if (items := self._items(cells, pointer, empty)) is not cells:
                array = np.fromiter(items, object, len(items)).reshape(array.shape)
        return array

    def _items(self, items: Collection[Any], pointer: str, empty: float | None) -> Collection[Any]:
        if set(map(type, items)) <= _PLAIN:
            return items
        samples = dict(zip(map(type, items), items, strict=True))
        times = {kind for kind, each in samples.items() if _is_time(each) and not np.ndim(each)}
        inner = {kind for kind, each in samples.items() if kind not in _PLAIN | times and _may_hide_more(each)}
        if times:
            stand_in = self._for_time(pointer)
            items = [(stand_in if each == each else empty) if type(each) in times else each for each in items]  # or NaT
        if inner:
            items = [self.as_array(each, pointer, empty)[()] if type(each) in inner else each for each in items]
        return items

    def _for_time(self, pointer: str) -> str:
        """A table may hold dates beside its links, so there a time is a text, which fails only if it is read."""
        if not self._in_table:
            detail = f"A date or a duration carries a unit, which would be lost. {_BARE}, as total_seconds() does."
            raise Refusal("wrong_type", pointer, detail)
        return "a date or a duration"

    def _check_axes(self, value: Any, pointer: str) -> None:
        """Arrays are paired by position, so two that could be paired must be labelled alike."""
        if hasattr(value, "iloc"):
            axes = [(None, index) for index in value.axes]
        else:  # xarray's axes have names too
            axes = [(name, value.get_index(name)) for name in value.dims] if hasattr(value, "get_index") else []
        for place, (name, index) in enumerate(reversed(axes)):
            other, other_name, other_index = self._axes.setdefault((place, len(index)), (pointer, name, index))
            if not index.equals(other_index) or len({name, other_name} - {None}) > 1:
                detail = (
                    f"Its index is not that of {other[1:]}, but their values would be paired by position. "
                    "Align them, as with reindex. If the positions are what you mean, give to_numpy()."
                )
                raise Refusal("invalid_value", pointer, detail)


def _is_list(value: Any) -> bool:
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def _may_hide_more(value: Any) -> bool:
    return _is_list(value) or hasattr(value, "__array__") or bool(_unit_of(value))


def _is_time(value: Any) -> bool:
    is_numpys = getattr(getattr(value, "dtype", None), "kind", "") in ("m", "M")
    is_astropys = hasattr(type(value), "jd1")
    return is_numpys or is_astropys or isinstance(value, datetime.date | datetime.time | datetime.timedelta)


def _unit_of(value: Any) -> str:
    if _is_time(value):
        return ""
    holders = [value, getattr(value, "data", None)] if hasattr(value, "get_index") else [value]
    if hasattr(value, "iloc"):  # where an attribute may be a label
        holders = [value.dtype, value.values] if value.ndim == 1 else []
    units = (getattr(holder, name, None) for holder in holders for name in ("unit", "units"))
    unit = next((str(each) for each in units if each is not None), "")
    return "" if unit in ("dimensionless", "1") else unit
