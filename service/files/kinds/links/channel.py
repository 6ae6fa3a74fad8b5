"""A row's channel: its fading law, antennas, band and motion."""

import math
from typing import Any

from api_schemas.channel import MOST_BRANCHES
from api_schemas.planning import LinkBudgetRequest
from service.files.sheets.given import Given, one
from service.files.sheets.sources import Rank
from service.problems import Refusal
from service.requests.validation import variants

_LAWS = variants(LinkBudgetRequest.model_fields["branches"])
_LAW_PARAMETERS = ("k_factor_db", "m", "alpha", "mu", "eta", "q")
_SPACINGS = ("spacing_m", "spacing_wavelengths", "power_correlation")
_ARRAY = (*_SPACINGS, "imbalance_db", "axis_angle_deg")
_BAND = ("delay_profile", "delay_spread_s")
_SCATTERING = ("scattering", "kappa", "angle_spread_deg", "mean_angle_deg", "direct_path_angle_deg", "antennas_at")
_NARROWEST_SPREAD_DEG = 0.573  # that of the greatest κ
_SUBCARRIERS_A_BLOCK = 12


def channel_of(given: Given) -> dict[str, Any]:
    """Call it before the radios are read, since a wideband channel looks at their bandwidth and SNR."""
    fields = given.values("location_probability", "shadowing_correlation") | given.fields("shadowing_sigma_db")
    if "interferer_inr_db" in given:
        fields["interferers_inr_db"] = given.value("interferer_inr_db")
    if given.peek("fading") == "none":
        given.forget("fading", "speed_kmh", "doppler_hz", *_SCATTERING, *_BAND, *_LAW_PARAMETERS)
        fields["fast_fading"] = False
    else:
        fields |= _branches(given, _law(given), are_sites=fields.get("shadowing_correlation", 1) < 1)
        fields |= _scattering(given) | _motion(given) | _wideband(given)
        fields |= given.values("tx_antennas", "independent_attempts", "direct_path_angle_deg", "antennas_at")
    if "shadowing_sigma_db" not in fields:
        given.assume("no shadowing on the path" if given.peek("building_entry") in ("low", "high") else "no shadowing")
    return fields


def use_resource_blocks(given: Given) -> None:
    """They take the place of the bandwidth, which is then the carrier's: for the noise, and for a wideband channel."""
    if "resource_blocks" in given and "subcarrier_spacing_hz" in given:
        blocks, carrier_hz = given.peek_or_fail("resource_blocks"), given.peek("bandwidth_hz")
        bandwidth_hz = blocks * _SUBCARRIERS_A_BLOCK * given.column("subcarrier_spacing_hz")
        is_too_wide = carrier_hz is not None and bandwidth_hz > 1.001 * carrier_hz
        given.drop(["bandwidth_hz"], "its resource blocks are wider than that", is_told=is_too_wide)
        given.replace("resource_blocks", "bandwidth_hz", bandwidth_hz)
    elif "resource_blocks" in given and ("sensitivity_dbm" not in given or given.rank(*_BAND) >= 0):
        detail = "Resource blocks need the subcarrier spacing, such as 15000 Hz for LTE or 30000 Hz for mid-band NR."
        raise Refusal("missing_field", "/subcarrier_spacing_hz", detail)
    given.forget("resource_blocks", "subcarrier_spacing_hz")


def _motion(given: Given) -> dict[str, Any]:
    """It sets only the rate of fades, so what is overruled here is no doubt about the verdict."""
    if 0 <= (speed := given.rank("speed_kmh")) < given.rank("doppler_hz"):
        given.drop(["speed_kmh"], "it gives the Doppler shift", is_doubt=False)
    elif speed >= 0 and given.rank("doppler_hz") < Rank.EXACT:
        given.drop(["doppler_hz"], "it gives the speed", is_doubt=False)
    return given.fields("speed_kmh", "doppler_hz")


def _law(given: Given) -> dict[str, Any]:
    if "fading" in given:
        name = given.value("fading")
        return {"model": name, **given.values(*_LAWS[name].model_fields)}
    for name in _LAW_PARAMETERS:
        if given.rank(name) in (Rank.SET, Rank.EXACT) and name not in ("eta", "q"):
            raise Refusal("missing_field", "/fading", f"{name} needs a fading model: {', '.join(_LAWS)}.")
    given.drop(_LAW_PARAMETERS, "it names no fading law, and so is Rayleigh", remedy="Give fading, such as rice")
    given.assume("Rayleigh fading")
    return {"model": "rayleigh"}


def _branches(given: Given, law: dict[str, Any], *, are_sites: bool) -> dict[str, Any]:
    fields = given.values("combiner")
    is_single = (count := given.peek("antennas")) is not None and one(count) == 1
    if fields.get("combiner") == "none" or is_single:
        given.forget(*["antennas"] * is_single)
        given.drop(("antennas", *_ARRAY), "it has one antenna", is_doubt=False)
        return {"branches": [law]}
    if not fields and given.rank(*_SPACINGS, "antennas") not in (Rank.SET, Rank.EXACT):
        given.drop(("antennas", *_ARRAY), "it names no combiner", remedy="Give combiner, such as mrc, and a spacing")
        given.assume("one antenna")
        return {"branches": [law]}
    given.assume("two antennas", "antennas" not in given)
    count = given.value("antennas") if "antennas" in given else 2
    if not 1 <= count <= MOST_BRANCHES or count % 1:
        raise Refusal("out_of_range", "/antennas", f"Must be a whole number from 1 to {MOST_BRANCHES}.")
    other = law | {"mean_power_db": -given.values("imbalance_db").get("imbalance_db", 0)}
    return fields | {"branches": [law] + [other] * (int(count) - 1), "separation": _separation(given, count, are_sites)}


def _separation(given: Given, count: float, are_sites: bool) -> dict[str, Any]:
    best = given.rank(*_SPACINGS)
    given.drop([name for name in _SPACINGS if given.rank(name) < best], "it gives the spacing otherwise")
    spacings = [name for name in _SPACINGS if name in given]
    has_pairs = count % 2 == 0 and "power_correlation" not in spacings and not are_sites and given.peek("cross_polar")
    if len(spacings) > 1 or not (spacings or are_sites or (has_pairs and count == 2)):
        code, column = ("conflicting_fields", spacings[1]) if spacings else ("missing_field", "combiner")
        raise Refusal(code, f"/{column}", f"A second branch needs exactly one of {', '.join(_SPACINGS)}.")
    if has_pairs and count == 2:
        given.forget(*spacings, "axis_angle_deg")  # one pair has no step
        return {"kind": "geometry", "cross_polar": True}
    if spacings and spacings != ["power_correlation"]:
        given.assume("isotropic scattering", given.rank("scattering", "kappa", "angle_spread_deg") < 0)
        return {"kind": "geometry", "cross_polar": bool(has_pairs), **given.values(*spacings, "axis_angle_deg")}
    delta = given.value("power_correlation") if spacings else 0
    return {"kind": "power_correlation", "coefficient": delta} if delta else {"kind": "independent"}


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
    return {"scattering": {"kind": kind, "kappa": kappa, "mean_angle_deg": 0, **given.values("mean_angle_deg")}}


def _wideband(given: Given) -> dict[str, Any]:
    if given.rank(*_BAND) < 0:
        return {}
    name, is_ofdm = given.peek("delay_profile") or "exponential", given.peek("wideband_receiver") != "matched_filter"
    has_own_delays, has_code = name in ("epa", "eva", "etu"), "modulation" in given and "code_rate" in given
    lacks = {
        "a delay profile that is known here": "delay_profile" in given and not given.peek("delay_profile"),
        "a delay spread": not has_own_delays and "delay_spread_s" not in given,
        "a bandwidth": "bandwidth_hz" not in given,
        "a modulation and code rate, or a required SNR": is_ofdm and not has_code and "required_snr_db" not in given,
    }
    if needs := " and ".join(what for what, is_lacking in lacks.items() if is_lacking):
        given.doubts.warn(
            "ignored_field",
            f"Flat fading was taken, since a wideband channel also needs {needs}. Give that, or ignore "
            + " and ".join(f"'{given.label(each)}'" for each in _BAND if each in given)
            + ".",
        )
        given.forget(*_BAND)
        return {}
    given.values("delay_profile")
    given.drop(["delay_spread_s"] * has_own_delays, f"{name.upper()} has delays of its own", is_doubt=False)
    profile = {"kind": name} if name == "exponential" else {"kind": "standard", "name": name}
    given.assume("exponential delay profile", "delay_profile" not in given.sources)
    given.assume("OFDM", "wideband_receiver" not in given)
    band = {
        "delay_profile": profile | given.values("delay_spread_s"),
        "receiver": "ofdm" if is_ofdm else "matched_filter",
    }
    own = ["bandwidth_hz"] + ["required_snr_db"] * (is_ofdm and not has_code)
    band |= {each: one(given.peek_or_fail(each)) for each in own}
    if "noise_figure_db" not in given:  # so they serve the channel alone
        given.forget(*own * ("sensitivity_dbm" in given))
    return {"wideband": band | (given.values("modulation", "code_rate") if is_ofdm and has_code else {})}
