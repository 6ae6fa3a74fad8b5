"""Networks under load, and plain draws of them that share no code with the product."""

import numpy as np
from scipy import stats

from tests.networks import METRES_PER_DEGREE, places_at, scattered, sites_at

EXPONENT = 3.5
CELLS = {
    "frequency_mhz": 3700,
    "path_loss": {"model": "log_distance", "exponent": EXPONENT, "reference_distance_m": 1, "reference_loss_db": 40},
    "tx_power_dbm": 33,
    "bandwidth_hz": 5e5,
    "noise_figure_db": 9,
    "required_snr_db": -3,
    "shadowing_sigma_db": 7,
    "site_selection": "best",
    "direction": "downlink",
    "cell_load": 0.5,
    "target_availability": 0.9,
}
NOISE_DBM = 10 * np.log10(1.380649e-23 * 290 * 1e3 * 5e5) + 9


def campus(site_count, place_count, seed, spacing_m=300, sectors=1):
    side_m, sites = spacing_m * site_count**0.5, sites_at(*scattered(site_count, spacing_m * site_count**0.5, seed))
    if sectors > 1:
        sites = [site | {"azimuth_deg": 360 * sector / sectors} for site in sites for sector in range(sectors)]
    return CELLS | places_at(*scattered(place_count, side_m, seed + 1)) | {"sites": sites}


def median_snrs_db(request):
    """Places × sites. The equator is flat enough over a campus."""
    sites = request["sites"]
    north, east = (
        METRES_PER_DEGREE * (np.array(request[f"{axis}s_deg"])[:, None] - [site[f"{axis}_deg"] for site in sites])
        for axis in ("latitude", "longitude")
    )
    aside_deg = (np.degrees(np.arctan2(east, north)) - [site.get("azimuth_deg", np.nan) for site in sites] + 180) % 360
    pattern_db = np.nan_to_num(np.minimum(12 * ((aside_deg - 180) / 65) ** 2, 30))
    return request["tx_power_dbm"] - 40 - 10 * EXPONENT * np.log10(np.hypot(north, east)) - pattern_db - NOISE_DBM


def drawn(request, signal=None, count=200_000, inner=0):
    """Each place's outage. `signal` is the law of the combiner's output power, and None for no fast fading.

    With `inner` draws of the interferers for each shadow, it is the location probability.
    """
    sites, random = request["sites"], np.random.default_rng(7)
    masts = np.unique([(site["latitude_deg"], site["longitude_deg"]) for site in sites], axis=0, return_inverse=True)[1]
    mhz = np.array([site.get("frequency_mhz", request["frequency_mhz"]) for site in sites])
    shares = request["cell_load"] * (1 - abs(mhz[:, None] - mhz) * 1e6 / request["bandwidth_hz"]).clip(0)
    np.fill_diagonal(shares, 0)
    sigma_db, correlation = request["shadowing_sigma_db"], request.get("site_correlation", 0.5)
    own, common = random.standard_normal((count, masts.max() + 1))[:, masts.ravel()], random.standard_normal((count, 1))
    shadows = 10 ** (sigma_db * ((1 - correlation) ** 0.5 * own + correlation**0.5 * common) / 10)
    fades = stats.expon.ppf(stats.qmc.Sobol(len(sites), rng=1).random(inner)).T if inner else None
    once = random.exponential(size=shadows.shape) if signal else 1
    found, threshold = [], 10 ** (request["required_snr_db"] / 10)
    for snrs_db in median_snrs_db(request):
        snrs = 10 ** (snrs_db / 10) * shadows
        others, best = shares[snrs.argmax(axis=1)] * snrs, snrs.max(axis=1)
        if inner:
            outages = signal.cdf(threshold * (1 + others @ fades) / best[:, None]).mean(axis=1)
            found.append((outages <= 1 - request["target_availability"]).mean())
        else:
            needed = threshold * (1 + (others * once).sum(axis=1)) / best
            found.append((signal.cdf(needed) if signal else needed > 1).mean())
    return np.array(found)
