"""A row's channel: its fading law, antennas, band and motion."""

import math
from typing import Any

from api_schemas.channel import MOST_BRANCHES
from api_schemas.planning import LinkBudgetRequest
from service.files.headings.match import Fit
from service.files.sheets.inputs import ABSENT_RANK, RowInputs
from service.numerics.columns import Column
from service.problems import Refusal
from service.queries.link_numbers import LAW_NUMBERS
from service.requests.validation import variants

_LAWS = variants(LinkBudgetRequest.model_fields["branches"])
_SPACINGS = ("spacing_m", "spacing_wavelengths", "power_correlation")
_ARRAY = ("antennas", *_SPACINGS, "imbalance_db", "axis_angle_deg")
_BAND = ("delay_profile", "delay_spread_s")
_SCATTERING = ("scattering", "kappa", "angle_spread_deg", "mean_angle_deg", "direct_path_angle_deg", "antennas_at")
_OF_THE_CURVE = ("shadowing_correlation", "tx_antennas", "independent_attempts")
_NARROWEST_SPREAD_DEG = 0.573  # that of the greatest κ
_SUBCARRIERS_A_BLOCK = 12


def shaping_columns(names: set[str]) -> set[str]:
    """Those in which the rows of one channel cannot differ."""
    shaping = {*_ARRAY, *_BAND, *_SCATTERING, *_OF_THE_CURVE}
    of_the_band = {"bandwidth_hz", "resource_blocks", "subcarrier_spacing_hz", "required_snr_db", "code_rate"}
    return shaping | of_the_band if names.intersection((*_BAND, "fading")) else shaping


def bandwidth_of(inputs: RowInputs) -> Column | None:
    """In Hz. Resource blocks take the place of the bandwidth, which is then the carrier's."""
    carrier_hz = inputs.peek("bandwidth_hz")
    if "resource_blocks" in inputs and "subcarrier_spacing_hz" in inputs:
        bandwidth_hz = inputs["resource_blocks"] * _SUBCARRIERS_A_BLOCK * inputs["subcarrier_spacing_hz"]
        is_too_wide = carrier_hz is not None and bandwidth_hz > 1.001 * carrier_hz
        inputs.pass_over(["bandwidth_hz"], "its resource blocks are wider than that", where=is_too_wide)
        return bandwidth_hz
    if "resource_blocks" in inputs and ("sensitivity_dbm" not in inputs or inputs.rank(*_BAND) > ABSENT_RANK):
        detail = "Resource blocks need the subcarrier spacing, such as 15000 Hz for LTE or 30000 Hz for mid-band NR."
        raise Refusal("missing_field", "/subcarrier_spacing_hz", detail)
    inputs.skip("resource_blocks", "subcarrier_spacing_hz")
    return carrier_hz


def channel_of(inputs: RowInputs, bandwidth_hz: Column | None) -> dict[str, Any]:
    fields = inputs.pick("location_probability", "shadowing_correlation", "shadowing_sigma_db")
    if "interferer_inr_db" in inputs:
        fields["interferers_inr_db"] = inputs["interferer_inr_db"]
    if inputs.get("fading") == "none":
        inputs.skip("speed_kmh", "doppler_hz", *_SCATTERING, *_BAND, *LAW_NUMBERS)
        return fields | {"fast_fading": False}
    fields |= _branches(inputs, _law(inputs), are_sites=fields.get("shadowing_correlation", 1) < 1)
    fields |= _scattering(inputs) | _motion(inputs) | _wideband(inputs, bandwidth_hz)
    return fields | inputs.pick("tx_antennas", "independent_attempts", "direct_path_angle_deg", "antennas_at")


def _motion(inputs: RowInputs) -> dict[str, Any]:
    """It sets only the rate of fades, so what is overruled here is no doubt about the verdict."""
    speed_rank, doppler_rank = inputs.rank("speed_kmh"), inputs.rank("doppler_hz")
    if ABSENT_RANK < speed_rank < doppler_rank:
        inputs.pass_over(["speed_kmh"], "it gives the Doppler shift", matters=False)
        return inputs.pick("doppler_hz")
    if speed_rank > ABSENT_RANK and doppler_rank < Fit.NAMED:
        inputs.pass_over(["doppler_hz"], "it gives the speed", matters=False)
        return inputs.pick("speed_kmh")
    return inputs.pick("speed_kmh", "doppler_hz")


def _law(inputs: RowInputs) -> dict[str, Any] | None:
    if name := inputs.get("fading"):
        return {"model": name, **inputs.pick(*_LAWS[name].model_fields)}
    if name := next(filter(inputs.is_named, LAW_NUMBERS[:4]), None):
        raise Refusal("missing_field", "/fading", f"{name} needs a fading model: {', '.join(_LAWS)}.")
    inputs.pass_over(LAW_NUMBERS, "it names no fading law, and so is Rayleigh", remedy="Give fading, such as rice")
    return None


def _branches(inputs: RowInputs, law: dict[str, Any] | None, *, are_sites: bool) -> dict[str, Any]:
    fields, one = inputs.pick("combiner"), {"branches": [law]} if law else {}
    if fields.get("combiner") == "none" or inputs.peek("antennas") == 1:
        inputs.pass_over(_ARRAY[inputs.peek("antennas") == 1 :], "it has one antenna", matters=False)
        inputs.skip("antennas")
        return one
    if not fields and not inputs.is_named("antennas", *_SPACINGS):
        inputs.pass_over(_ARRAY, "it names no combiner", remedy="Give combiner, such as mrc, and a spacing")
        return one
    inputs.report.assume("Rayleigh fading", law is None)
    inputs.report.assume("two antennas", "antennas" not in inputs)
    law, count = law or {"model": "rayleigh"}, inputs.get("antennas", 2)
    if not 1 <= count <= MOST_BRANCHES or count % 1:
        raise Refusal("out_of_range", "/antennas", f"Must be a whole number from 1 to {MOST_BRANCHES}.")
    other = law | {"mean_power_db": -inputs.get("imbalance_db", 0)}
    return fields | {
        "branches": [law] + [other] * (int(count) - 1),
        "separation": _separation(inputs, count, are_sites),
    }


def _separation(inputs: RowInputs, count: float, are_sites: bool) -> dict[str, Any]:
    spacings = [name for name in _SPACINGS if name in inputs and inputs.rank(name) == inputs.rank(*_SPACINGS)]
    inputs.pass_over([name for name in _SPACINGS if name not in spacings], "it gives the spacing otherwise")
    has_pairs = count % 2 == 0 and "power_correlation" not in spacings and not are_sites and inputs.peek("cross_polar")
    if len(spacings) > 1 or not (spacings or are_sites or (has_pairs and count == 2)):
        code, column = ("conflicting_fields", spacings[1]) if spacings else ("missing_field", "combiner")
        raise Refusal(code, f"/{column}", f"A second branch needs exactly one of {', '.join(_SPACINGS)}.")
    if has_pairs and count == 2:
        inputs.skip(*spacings, "axis_angle_deg")  # one pair has no step
        return {"kind": "geometry", "cross_polar": True}
    if spacings and spacings != ["power_correlation"]:
        return {"kind": "geometry", "cross_polar": bool(has_pairs), **inputs.pick(*spacings, "axis_angle_deg")}
    delta = inputs.get("power_correlation", 0)
    return {"kind": "power_correlation", "coefficient": delta} if delta else {"kind": "independent"}


def _scattering(inputs: RowInputs) -> dict[str, Any]:
    widths = [name for name in ("kappa", "angle_spread_deg") if name in inputs]
    kind = inputs.get("scattering", "von_mises" if widths else "isotropic")
    if kind == "isotropic":  # at a base, that is not the default
        return {"scattering": {"kind": kind}} if "scattering" in inputs else {}
    if len(widths) != 1:
        code, column = ("conflicting_fields", widths[1]) if widths else ("missing_field", "scattering")
        raise Refusal(code, f"/{column}", "von_mises needs exactly one of kappa and angle_spread_deg.")
    kappa = inputs[widths[0]]
    if widths == ["angle_spread_deg"]:
        if not _NARROWEST_SPREAD_DEG <= kappa <= 360:
            raise Refusal("out_of_range", "/angle_spread_deg", f"Must be from {_NARROWEST_SPREAD_DEG} to 360 degrees.")
        kappa = math.radians(kappa) ** -2
    return {"scattering": {"kind": kind, "kappa": kappa, "mean_angle_deg": inputs.get("mean_angle_deg", 0)}}


def _wideband(inputs: RowInputs, bandwidth_hz: Column | None) -> dict[str, Any]:
    if inputs.rank(*_BAND) == ABSENT_RANK:
        return {}
    name, is_ofdm = inputs.get("delay_profile", "exponential"), inputs.peek("wideband_receiver") != "matched_filter"
    has_own_delays, has_code = name in ("epa", "eva", "etu"), "modulation" in inputs and "code_rate" in inputs
    lacks = {
        "a delay spread": not has_own_delays and "delay_spread_s" not in inputs,
        "a bandwidth": bandwidth_hz is None,
        "a modulation and code rate, or a required SNR": is_ofdm and not has_code and "required_snr_db" not in inputs,
    }
    if needs := " and ".join(what for what, is_lacking in lacks.items() if is_lacking):
        labels = " and ".join(f"'{inputs.source(each).label}'" for each in _BAND if each in inputs)
        text = f"Flat fading was taken, since a wideband channel also needs {needs}. Give that, or ignore {labels}."
        inputs.report.warn_where(True, "ignored_field", "/delay_profile", text)
        inputs.skip(*_BAND)
        return {}
    profile = {"kind": name} if name == "exponential" else {"kind": "standard", "name": name}
    if has_own_delays:
        inputs.pass_over(["delay_spread_s"], f"{name.upper()} has delays of its own", matters=False)
    else:
        profile |= inputs.pick("delay_spread_s")
    inputs.report.assume("exponential delay profile", "delay_profile" not in inputs)
    inputs.report.assume("OFDM", "wideband_receiver" not in inputs)
    band = {"delay_profile": profile, "receiver": "ofdm" if is_ofdm else "matched_filter", "bandwidth_hz": bandwidth_hz}
    if is_ofdm:
        band |= inputs.pick("modulation", "code_rate") if has_code else inputs.pick("required_snr_db")
        if inputs.peek("modulation") == "ideal":
            band |= inputs.pick("modulation", "required_snr_db")
    if "noise_figure_db" not in inputs:  # so they serve the channel alone
        inputs.skip("bandwidth_hz", *band)
    return {"wideband": band}
