"""The frequency that the name of a band stands for."""

import re

_NOMINAL_SPREAD = 0.07  # L1800 holds 1,710 to 1,880 MHz
_IN_MHZ = re.compile(r"[a-z]{0,5}[ _-]?(\d{3,5}(?:\.\d+)?) ?(?:mhz)?")
_IN_GHZ = re.compile(r"(\d{1,3}(?:[.,]\d+)?) ?g(?:hz)?")
_NUMBERED = re.compile(r"[nb]?(\d{1,3})|.*\bband ?n?(\d{1,3})\b.*")
# From the foot of the uplink to the top of the downlink, or the other way round: 3GPP TS 36.101 and TS 38.101.
_SPANS_MHZ = {
    1: (1920, 2170), 2: (1850, 1990), 3: (1710, 1880), 5: (824, 894), 7: (2500, 2690), 8: (880, 960), 12: (699, 746),
    13: (746, 787), 14: (758, 798), 20: (791, 862), 25: (1850, 1995), 28: (703, 803), 31: (452.5, 467.5),
    38: (2570, 2620), 40: (2300, 2400), 41: (2496, 2690), 42: (3400, 3600), 43: (3600, 3800), 48: (3550, 3700),
    71: (617, 698), 77: (3300, 4200), 78: (3300, 3800), 79: (4400, 5000), 257: (26_500, 29_500),
    258: (24_250, 27_500), 260: (37_000, 40_000), 261: (27_500, 28_350),
}  # fmt: skip


def frequency_of_band(name: str, usual_mhz: float | None) -> float:
    """The request's own frequency if the band holds it, and else the band's middle. NaN for an unknown name."""
    name = name.strip().lower()
    if (found := _NUMBERED.fullmatch(name)) and (number := int(found[1] or found[2])) in _SPANS_MHZ:
        low_mhz, high_mhz = _SPANS_MHZ[number]
    elif found := _IN_MHZ.fullmatch(name) or _IN_GHZ.fullmatch(name):
        mhz = float(found[1].replace(",", ".")) * (1000 if found.re is _IN_GHZ else 1)
        low_mhz, high_mhz = mhz * (1 - _NOMINAL_SPREAD), mhz * (1 + _NOMINAL_SPREAD)
    else:
        return float("nan")
    return usual_mhz if usual_mhz and low_mhz <= usual_mhz <= high_mhz else round((low_mhz + high_mhz) / 2, 6)
