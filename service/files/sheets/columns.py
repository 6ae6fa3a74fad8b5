"""The columns of a link-budget spreadsheet, and how a row of them becomes a request."""

from typing import Any

from pydantic import BaseModel

from api_schemas.planning import LinkBudgetRequest
from service.files.tables.numbers import NumberFormat, tidy
from service.files.tables.reader import name_key
from service.problems import Refusal, excerpt, nearest
from service.requests.validation import variants

_REQUEST_FIELDS = LinkBudgetRequest.model_fields
_PATH_LOSS_MODELS, _FADING_MODELS = variants(_REQUEST_FIELDS["path_loss"]), variants(_REQUEST_FIELDS["branches"])


def _parameters(models: dict[str, type[BaseModel]]) -> list[str]:
    fields = dict.fromkeys(name for model in models.values() for name in model.model_fields)
    return [name for name in fields if name not in ("model", "mean_power_db", "scale")]


_SCALARS = [
    name for name in _REQUEST_FIELDS if name not in ("branches", "separation", "scattering", "path_loss", "combiner")
]
_LOSS_PARAMETERS, _FADING_PARAMETERS = _parameters(_PATH_LOSS_MODELS), _parameters(_FADING_MODELS)
_SPACINGS = ("spacing_m", "spacing_wavelengths", "power_correlation")
_SECOND_BRANCH = (*_SPACINGS, "imbalance_db", "axis_angle_deg")
_WORDS = {
    "path_loss": list(_PATH_LOSS_MODELS),
    "fading": list(_FADING_MODELS),
    "combiner": ["none", "sc", "egc", "mrc"],
    "environment": ["urban", "suburban", "open"],
    "scenario": ["rma", "uma", "umi", "inh"],
}
_FLAGS = ("los", "large_city")
_FRACTIONS = ("target_availability", "location_probability", "power_correlation")
# Spreadsheets translate TRUE and FALSE.
_TRUE = {"true", "yes", "y", "1", "los", "wahr", "ja", "vrai", "oui", "verdadero", "verdadeiro", "vero", "waar"}
_FALSE = {"false", "no", "n", "0", "nlos", "falsch", "nein", "faux", "non", "falso", "onwaar"}
_BLANKS = {"", "-", "n/a", "na"}

COLUMNS = list(dict.fromkeys([*_SCALARS, *_WORDS, *_LOSS_PARAMETERS, *_FADING_PARAMETERS, *_SECOND_BRANCH]))
NUMERIC_COLUMNS = {name for name in COLUMNS if name not in _WORDS and name not in _FLAGS}
_BY_KEY = {name_key(name): name for name in COLUMNS}
_BY_STEM = {
    name_key(name.rpartition("_")[0]): name
    for name in COLUMNS
    if name.endswith(("_db", "_dbm", "_dbi", "hz", "_m", "_kmh"))
}
_BY_POINTER = {
    "/path_loss/model": "path_loss",
    "/branches/0/model": "fading",
    "/branches/1/model": "fading",
    "/branches/1/mean_power_db": "imbalance_db",
    "/separation/coefficient": "power_correlation",
}


def column_named(heading: str) -> str | None:
    return _BY_KEY.get(name_key(heading))


def column_resembling(heading: str) -> str | None:
    key = name_key(heading)
    return _BY_STEM.get(key) or _BY_KEY.get(nearest(key, _BY_KEY, cutoff=0.76) or "")


def column_at(pointer: str) -> str:
    return _BY_POINTER.get(pointer) or pointer.rpartition("/")[2]


class LinkRow:
    """Refusals point at `/column`. Cells that the row's models have no use for are listed in `unused`."""

    def __init__(self, cells: dict[str, str], number_format: NumberFormat) -> None:
        self.unused = {name: cell for name, cell in cells.items() if tidy(cell).lower() not in _BLANKS}
        self._number_format = number_format

    def request(self) -> dict[str, Any]:
        request = self._take(*_SCALARS)
        if "path_loss" not in self.unused:
            raise Refusal("missing_field", "/path_loss", f"Name a model: {', '.join(_PATH_LOSS_MODELS)}.")
        request["path_loss"] = self._model("path_loss", _PATH_LOSS_MODELS)
        if "fading" not in self.unused and (given := [name for name in _FADING_PARAMETERS if name in self.unused]):
            raise Refusal("missing_field", "/fading", f"{given[0]} needs a fading model: {', '.join(_FADING_MODELS)}.")
        fading = self._model("fading", _FADING_MODELS) if "fading" in self.unused else {"model": "rayleigh"}
        request |= {"branches": [fading], **self._take("combiner")}

        spacings = [name for name in _SPACINGS if name in self.unused]
        if request.get("combiner") == "none" or not (spacings or "combiner" in request):
            return request
        if len(spacings) != 1:
            code, column = ("conflicting_fields", spacings[1]) if spacings else ("missing_field", "combiner")
            raise Refusal(code, f"/{column}", f"A second branch needs exactly one of {', '.join(_SPACINGS)}.")
        imbalance_db = self._take("imbalance_db").get("imbalance_db", 0)
        request["branches"].append(fading | {"mean_power_db": -imbalance_db})
        if spacings == ["power_correlation"]:
            request["separation"] = {"kind": "power_correlation", "coefficient": self._value("power_correlation")}
        else:
            request["separation"] = {"kind": "geometry", **self._take(*spacings, "axis_angle_deg")}
        return request

    def _model(self, column: str, models: dict[str, type[BaseModel]]) -> dict[str, Any]:
        name = self._value(column)
        return {"model": name, **self._take(*models[name].model_fields)}

    def _take(self, *columns: str) -> dict[str, Any]:
        return {column: self._value(column) for column in columns if column in self.unused}

    def _value(self, column: str) -> Any:
        cell = self.unused.pop(column)
        if column in NUMERIC_COLUMNS:
            try:
                return self._number_format.read(cell, is_fraction=column in _FRACTIONS)
            except ValueError as cause:
                raise Refusal("invalid_value", f"/{column}", str(cause)) from None
        key, choices = name_key(cell), _WORDS.get(column, ["true", "false"])
        if column in _FLAGS and key in _TRUE | _FALSE and "-" not in cell:
            return key in _TRUE
        if word := next((choice for choice in _WORDS.get(column, ()) if choice.replace("_", "") == key), None):
            return word
        raise Refusal("invalid_choice", f"/{column}", f"'{excerpt(cell)}' is not one of {', '.join(choices)}.")
