"""A row's link in parts: radios, path, span, motion and channel.

Each part is made from its own few columns, by the very checks and functions of `link-budget`. Rows mostly repeat all
but one or two parts, so each distinct one is made only once.
"""

import math
from typing import Any, NamedTuple

from pydantic import BaseModel

from api_schemas import planning
from api_schemas.base import Request, generated_model
from api_schemas.channel import MOST_BRANCHES, Moving
from service.files.sheets.given import Given, Notes
from service.files.sheets.sources import Rank
from service.files.sheets.units import DIPOLE_DBI
from service.files.sheets.vocabulary import COLUMNS
from service.numerics.propagation.path_loss import great_circle_m, radio_horizon_m
from service.problems import Refusal
from service.queries.budget import Budget, budget_of, check_target
from service.queries.channel.link import Link, link_of
from service.queries.channel.motion import doppler_of
from service.queries.propagation import Propagation, propagation_of, suggest_shadowing
from service.requests.validation import validate, variants

_FIELDS = planning.LinkBudgetRequest.model_fields
_LOSS_MODELS, _LAWS = variants(_FIELDS["path_loss"]), variants(_FIELDS["branches"])
_NARROWEST_SPREAD_DEG = 0.573  # that of the greatest κ
_SURVEY_SHARE = 0.05  # a distance may be rounded by this much before it is said to contradict the coordinates


def _parameters(models: dict[str, type[BaseModel]]) -> list[str]:
    return [name for name in COLUMNS if any(name in model.model_fields for model in models.values())]


def _request_of(*names: str) -> Any:
    fields: dict[str, Any] = {name: (_FIELDS[name].annotation, _FIELDS[name]) for name in names}
    return generated_model("Part", Request, **fields)


_NOISE = ("bandwidth_hz", "noise_figure_db", "required_snr_db")
_RADIATED = ("eirp_dbm", "erp_dbm")
_RADIO_FIELDS = tuple(planning.Radios.model_fields)
RADIO_COLUMNS = (*_RADIO_FIELDS, *_RADIATED)


def radios_of(given: Given, notes: Notes) -> Budget:
    fields = {}
    if given.rank(*_RADIATED) >= 0:
        if given.rank("tx_power_dbm") > Rank.SET or given.rank("tx_power_dbm") >= given.rank(*_RADIATED):
            given.drop(_RADIATED, "it gives the transmit power")
        else:
            given.drop(("tx_power_dbm", "tx_gain_dbi", "tx_loss_db"), "it gives the radiated power")
            eirp_dbm = given.value("eirp_dbm") if "eirp_dbm" in given else given.value("erp_dbm") + DIPOLE_DBI
            fields["tx_power_dbm"] = eirp_dbm
    if "sensitivity_dbm" in given and given.rank(*_NOISE) >= 0:
        own, noise = given.rank("sensitivity_dbm"), min(map(given.rank, _NOISE))
        if noise > own and (noise == Rank.EXACT or own == Rank.SET):
            given.drop(["sensitivity_dbm"], "it gives the noise")
        elif not noise == own == Rank.EXACT:
            given.drop(_NOISE, "it gives the sensitivity")
    return budget_of(validate(planning.Radios, fields | given.take(*_RADIO_FIELDS)), notes)


class Path(NamedTuple):
    propagation: Propagation
    unshadowed_notes: list[str]  # for a row that gives no shadowing


_HEIGHTS, _END_HEIGHTS = ("base_height_m", "terminal_height_m"), ("tx_height_m", "rx_height_m")
PATH_COLUMNS = ("frequency_mhz", "path_loss", *_parameters(_LOSS_MODELS), *_END_HEIGHTS)
_LOSS_FIELDS = {name: tuple(model.model_fields) for name, model in _LOSS_MODELS.items()}
_PathRequest = _request_of("frequency_mhz", "path_loss")


def path_of(given: Given, notes: Notes) -> Path:
    fields = given.take("frequency_mhz")
    if "path_loss" not in given and ("loss_db" not in given or given.left["loss_db"].source.is_vague):
        detail = f"Name a model: {', '.join(_LOSS_MODELS)}. For all rows, use --set path_loss=MODEL."
        raise Refusal("missing_field", "/path_loss", detail)
    name = given.value("path_loss") if "path_loss" in given else "fixed"
    parameters = _LOSS_FIELDS[name]
    needs_heights = "base_height_m" in parameters
    heights = _heights(given, needs_heights)
    model = {"model": name, **(heights if needs_heights else {}), **given.take(*parameters)}
    request = validate(_PathRequest, fields | {"path_loss": model})
    propagation = propagation_of(request.path_loss, request.frequency_mhz, notes)
    if heights and not needs_heights:
        propagation = propagation._replace(horizon_m=radio_horizon_m(*heights.values()))
    suggest_shadowing(request.path_loss, unshadowed := Notes([]))
    return Path(propagation, unshadowed.lines)


def _heights(given: Given, are_needed: bool) -> dict[str, float]:
    """Both or none. To a model that has no need of them they still give the horizon."""
    if "tx_height_m" in given and min(map(given.rank, _END_HEIGHTS)) > given.rank(*_HEIGHTS):
        given.drop(_HEIGHTS, "it gives both ends' heights")
        names = _END_HEIGHTS
    else:
        names = _HEIGHTS
    values = [given.left[name].value for name in names if name in given]
    if len(values) < 2 or not (are_needed or all(isinstance(value, float) and value > 0 for value in values)):
        return {}
    values = list(given.take(*names).values())
    return dict(zip(_HEIGHTS, sorted(values, reverse=True) if names is _END_HEIGHTS else values, strict=True))


_COORDINATES = ("tx_latitude_deg", "tx_longitude_deg", "rx_latitude_deg", "rx_longitude_deg")
SPAN_COLUMNS = ("distance_m", *_COORDINATES)
_SpanRequest = _request_of("distance_m")


def span_of(given: Given, notes: Notes) -> float | None:
    """The distance in metres."""
    is_stated = given.rank("distance_m") > Rank.SET
    distance_m: float | None = given.value("distance_m") if "distance_m" in given else None
    if given.left:
        places = [given.left[name].value for name in _COORDINATES if name in given]
        if len(places) < 4 or (is_stated and not all(isinstance(place, float) for place in places)):
            given.left.clear()  # one end's place is only a label
        elif not is_stated:
            distance_m = great_circle_m(*given.take(*_COORDINATES).values())
            if not distance_m:
                raise Refusal("degenerate_input", "/rx_latitude_deg", "Both ends are at the same place.")
        elif not math.isclose(
            apart_m := great_circle_m(*given.take(*_COORDINATES).values()), distance_m or 0, rel_tol=_SURVEY_SHARE
        ):
            message = f"The distance of {distance_m:.6g} m was used, but the coordinates are {apart_m:.6g} m apart."
            notes.warn("ignored_field", message)
    validate(_SpanRequest, {"distance_m": distance_m})
    return distance_m


MOTION_COLUMNS = ("frequency_mhz", "speed_kmh", "doppler_hz")


def motion_of(given: Given, notes: Notes) -> float | None:
    """The maximum Doppler shift in Hz."""
    if 0 <= (speed := given.rank("speed_kmh")) < given.rank("doppler_hz"):
        given.drop(["speed_kmh"], "it gives the Doppler shift")
    elif speed >= 0 and given.rank("doppler_hz") < Rank.EXACT:
        given.drop(["doppler_hz"], "it gives the speed")
    return doppler_of(validate(Moving, given.take(*MOTION_COLUMNS)))


class Channel(NamedTuple):
    link: Link  # at a Doppler shift of 1 Hz if it moves, since rates are in proportion to that
    sigma_db: float | None
    target_availability: float | None


_SCALARS = ("shadowing_sigma_db", "location_probability", "shadowing_correlation", "direct_path_angle_deg")
_SPACINGS = ("spacing_m", "spacing_wavelengths", "power_correlation")
_LAW_PARAMETERS = _parameters(_LAWS)
CHANNEL_COLUMNS = (
    *(*_SCALARS, "target_availability", "interferer_inr_db", "fading", *_LAW_PARAMETERS),
    *("combiner", "antennas", *_SPACINGS, "imbalance_db", "axis_angle_deg"),
    *("scattering", "kappa", "angle_spread_deg", "mean_angle_deg"),
)


class _ChannelWithTarget(planning.Channel):
    target_availability: planning.Share | None = None


def channel_of(given: Given, notes: Notes, doppler_hz: float | None) -> Channel:
    fields = given.take(*_SCALARS, "target_availability", "frequency_mhz")
    fields["doppler_hz"] = doppler_hz
    if "interferer_inr_db" in given:
        fields["interferers_inr_db"] = given.value("interferer_inr_db")
    fields |= _branches(given, _law(given), fields.get("shadowing_correlation", 1) < 1) | _scattering(given)
    request = validate(_ChannelWithTarget, fields)
    check_target(request.target_availability, notes)
    return Channel(link_of(request, notes), request.shadowing_sigma_db, request.target_availability)


def _law(given: Given) -> dict[str, Any]:
    if "fading" in given:
        name = given.value("fading")
        return {"model": name, **given.take(*_LAWS[name].model_fields)}
    for name in _LAW_PARAMETERS:
        if given.rank(name) in (Rank.SET, Rank.EXACT) and name not in ("eta", "q"):
            raise Refusal("missing_field", "/fading", f"{name} needs a fading model: {', '.join(_LAWS)}.")
    given.drop(_LAW_PARAMETERS, "it names no fading law, and so is Rayleigh")
    return {"model": "rayleigh"}


def _branches(given: Given, law: dict[str, Any], are_sites: bool) -> dict[str, Any]:
    fields, spacings = given.take("combiner"), [name for name in _SPACINGS if name in given]
    is_asked_for = "combiner" in fields or given.rank(*_SPACINGS, "antennas") in (Rank.SET, Rank.EXACT)
    if not is_asked_for:
        given.drop([*_SPACINGS, "antennas"], "it names no combiner")
    if not is_asked_for or fields.get("combiner") == "none":
        return fields | {"branches": [law]}
    count = given.value("antennas") if "antennas" in given else 2
    if not 1 <= count <= MOST_BRANCHES or count % 1:
        raise Refusal("out_of_range", "/antennas", f"Must be a whole number from 1 to {MOST_BRANCHES}.")
    if count == 1:
        given.drop([*_SPACINGS, "imbalance_db", "axis_angle_deg"], "it has one antenna")
        return {"branches": [law]}
    best = given.rank(*_SPACINGS)
    given.drop([name for name in spacings if given.rank(name) < best], "it gives the spacing otherwise")
    spacings = [name for name in _SPACINGS if name in given]
    if len(spacings) > 1 or not (spacings or are_sites):
        code, column = ("conflicting_fields", spacings[1]) if spacings else ("missing_field", "combiner")
        raise Refusal(code, f"/{column}", f"A second branch needs exactly one of {', '.join(_SPACINGS)}.")
    if spacings and spacings != ["power_correlation"]:
        separation = {"kind": "geometry", **given.take(*spacings, "axis_angle_deg")}
    elif (delta := given.value("power_correlation") if spacings else 0) == 0:
        separation = {"kind": "independent"}
    else:
        separation = {"kind": "power_correlation", "coefficient": delta}
    other = law | {"mean_power_db": -given.take("imbalance_db").get("imbalance_db", 0)}
    return fields | {"branches": [law] + [other] * (int(count) - 1), "separation": separation}


def _scattering(given: Given) -> dict[str, Any]:
    widths = [name for name in ("kappa", "angle_spread_deg") if name in given]
    kind = given.value("scattering") if "scattering" in given else "von_mises" if widths else "isotropic"
    if kind == "isotropic":
        return {}
    if len(widths) != 1:
        code, column = ("conflicting_fields", widths[1]) if widths else ("missing_field", "scattering")
        raise Refusal(code, f"/{column}", "von_mises needs exactly one of kappa and angle_spread_deg.")
    kappa = given.value(widths[0])
    if widths == ["angle_spread_deg"]:
        if not _NARROWEST_SPREAD_DEG <= kappa <= 360:
            raise Refusal("out_of_range", "/angle_spread_deg", f"Must be from {_NARROWEST_SPREAD_DEG} to 360 degrees.")
        kappa = math.radians(kappa) ** -2
    return {"scattering": {"kind": kind, "kappa": kappa, "mean_angle_deg": 0, **given.take("mean_angle_deg")}}


def column_at(pointer: str) -> str:
    """The column that a request's field comes from."""
    field = pointer.rpartition("/")[2]
    if field == "model":
        return "path_loss" if pointer.startswith("/path_loss") else "fading"
    if pointer.startswith("/interferers_inr_db"):
        return "interferer_inr_db"
    by_field = {"mean_power_db": "imbalance_db", "coefficient": "power_correlation", "branches": "antennas"}
    return "fading" if field.isdigit() else by_field.get(field, field)
