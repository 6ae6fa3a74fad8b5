"""From a request's `wideband` to a band and a code."""

from collections.abc import Sequence

from api_schemas import margins
from api_schemas import wideband as schema
from api_schemas.throughput import Mode, ThroughputRequest
from service.numerics.diversity.wideband.information import Code, code_for
from service.numerics.fading.band import SPREADS_IN_LONGEST_DELAY, Band
from service.numerics.fading.delay_profiles import IN_DELAY_SPREADS, IN_NANOSECONDS
from service.problems import Refusal
from service.requests.findings import NO_EFFECT
from service.requests.report import Report

_BITS = {"qpsk": 2, "qam16": 4, "qam64": 6, "qam256": 8, "qam1024": 10}
_LONGEST_DELAY = 1000  # in reciprocal bandwidths
_PROFILE = "/wideband/delay_profile"
_CODE_FIELDS = ("modulation", "code_rate", "required_snr_db")


def band_of(request: margins.Channel, wideband: schema.Wideband, report: Report) -> Band:
    bandwidth_hz = wideband.bandwidth_hz or getattr(request, "bandwidth_hz", None)
    if bandwidth_hz is None:
        detail = "wideband needs bandwidth_hz: the band that the signal occupies, in Hz."
        raise Refusal("missing_field", "/wideband/bandwidth_hz", detail)
    profile = wideband.delay_profile
    if profile.kind == "exponential":
        band = Band(spread=_rounded(bandwidth_hz * profile.delay_spread_s))
    else:
        delays_s, powers_db = _taps(profile, report)
        first_s, powers = min(delays_s), [10 ** (power_db / 10) for power_db in powers_db]
        delays = tuple(_rounded(bandwidth_hz * (delay_s - first_s)) for delay_s in delays_s)
        band = Band(delays, tuple(_rounded(power / sum(powers)) for power in powers))
    if band.longest_delay > _LONGEST_DELAY * (1 + 1e-9):
        longest = f" ({SPREADS_IN_LONGEST_DELAY} delay spreads)" if profile.kind == "exponential" else ""
        detail = (
            f"The bandwidth times the longest delay{longest} is {band.longest_delay:.4g}, and may be at most "
            f"{_LONGEST_DELAY}. Delays are in seconds: 300 ns is 3e-7."
        )
        raise Refusal("out_of_range", _PROFILE, detail)
    return band


def _rounded(value: float) -> float:
    """Equal products of bandwidth and delay then share a table."""
    return float(f"{value:.13g}")


def _taps(
    profile: schema.StandardProfile | schema.TapsProfile, report: Report
) -> tuple[Sequence[float], Sequence[float]]:
    """Delays in seconds and powers in dB."""
    if profile.kind == "taps":
        if len(profile.delays_s) != len(profile.powers_db):
            detail = f"Give one power for each delay: there are {len(profile.delays_s)} delays."
            raise Refusal("length_mismatch", f"{_PROFILE}/powers_db", detail)
        return profile.delays_s, profile.powers_db
    if profile.name in IN_NANOSECONDS:
        taps, unit_s = IN_NANOSECONDS[profile.name], 1e-9
        if profile.delay_spread_s is not None:
            message = f"delay_spread_s is not used: {profile.name} has fixed delays. The TDL profiles take a spread."
            report.warn("ignored_field", message, f"{_PROFILE}/delay_spread_s")
    elif profile.delay_spread_s is None:
        detail = f"{profile.name} needs delay_spread_s: the rms delay spread in seconds, such as 3e-7 for 300 ns."
        raise Refusal("missing_field", f"{_PROFILE}/delay_spread_s", detail)
    else:
        taps, unit_s = IN_DELAY_SPREADS[profile.name], profile.delay_spread_s
    return [delay * unit_s for delay, _ in taps], [power_db for _, power_db in taps]


def code_of(request: margins.Channel, wideband: schema.Wideband, report: Report) -> Code | None:
    """None for the matched filter, and for `throughput`, whose modes have a code each."""
    if wideband.receiver == "matched_filter":
        _warn_of_unused_code(wideband, "by the receiver matched_filter", report)
        return None
    if isinstance(request, ThroughputRequest):
        return None
    return _code_of_band(wideband, getattr(request, "required_snr_db", None), report)


def codes_of(modes: Sequence[Mode], wideband: schema.Wideband, report: Report) -> list[Code]:
    """For OFDM. A mode's own modulation comes first."""
    codes = []
    for index, mode in enumerate(modes):
        if mode.modulation or mode.code_rate:
            codes.append(_code(mode, mode.snr_db, f"/modes/{index}", report))
        else:
            codes.append(_code_of_band(wideband, mode.snr_db, report))
            assume_modulation(wideband, report)
    if all(mode.modulation for mode in modes):
        why = "where every mode has its own modulation" if modes else "without modes"
        _warn_of_unused_code(wideband, why, report)
    return codes


def assume_modulation(wideband: schema.Wideband | None, report: Report) -> None:
    if wideband is not None and wideband.receiver == "ofdm" and wideband.modulation is None:
        report.assume("a QAM and code rate that suit the required SNR")


def _code_of_band(wideband: schema.Wideband, own_snr_db: float | None, report: Report) -> Code:
    snr_db = own_snr_db if wideband.required_snr_db is None else wideband.required_snr_db
    if wideband.required_snr_db is not None and wideband.modulation in _BITS:
        message = "required_snr_db is not used beside modulation and code_rate."
        report.warn("ignored_field", message, "/wideband/required_snr_db", **NO_EFFECT)
    return _code(wideband, snr_db, "/wideband", report)


def _code(given: schema.Wideband | Mode, snr_db: float | None, pointer: str, report: Report) -> Code:
    if given.modulation == "ideal":
        if snr_db is None:
            raise Refusal("missing_field", f"{pointer}/required_snr_db", "The modulation ideal needs required_snr_db.")
        if given.code_rate is not None:
            message = "code_rate is not used with the modulation ideal."
            report.warn("ignored_field", message, f"{pointer}/code_rate", **NO_EFFECT)
        return Code(required_snr_db=float(snr_db))
    if given.modulation is not None and given.code_rate is not None:
        return Code(_BITS[given.modulation], float(given.code_rate))
    if given.modulation is not None or given.code_rate is not None:
        absent = "modulation" if given.modulation is None else "code_rate"
        raise Refusal("missing_field", f"{pointer}/{absent}", "Give both modulation and code_rate, or neither.")
    if snr_db is None:
        detail = "ofdm needs modulation and code_rate, or else required_snr_db. The receiver matched_filter needs none."
        raise Refusal("missing_field", f"{pointer}/modulation", detail)
    return code_for(snr_db)


def _warn_of_unused_code(wideband: schema.Wideband, why: str, report: Report) -> None:
    """A real code needs more than the matched filter, never less."""
    for field in _CODE_FIELDS:
        if getattr(wideband, field) is not None:
            report.warn("ignored_field", f"{field} is not used {why}.", f"/wideband/{field}", better_db=0.0)
