"""The loss on entering a building, in dB, by 3GPP TR 38.901 §7.4.3 and by ITU-R P.2109."""

from service.numerics.columns import Column, log10, minimum, ndtri

TR38901_FREQUENCIES_MHZ, P2109_FREQUENCIES_MHZ = (500, 100_000), (80, 100_000)
TR38901_SIGMAS_DB = {"low": 4.4, "high": 6.5}
_INDOOR_DB_PER_M = 0.5

# r, s, t, u, v, w, x, y and z of P.2109
_P2109 = {
    "traditional": (12.64, 3.72, 0.96, 9.6, 2, 9.1, -3, 4.5, -2),
    "thermally_efficient": (28.19, -3, 8.48, 13.5, 3.8, 27.8, -2.9, 9.4, -2.1),
}


def tr38901_db(frequency_mhz: Column, loss: str, indoor_distance_m: Column, release: int) -> Column:
    """The mean. A low-loss wall is 30 % plain glass, a high-loss wall 70 % coated glass, and the rest is concrete."""
    ghz = frequency_mhz / 1000
    coated_db = 25.4 + 0.11 * ghz if release >= 19 else 23 + 0.3 * ghz
    glass_share, glass_db = {"low": (0.3, 2 + 0.2 * ghz), "high": (0.7, coated_db)}[loss]
    concrete_db = 5 + 4 * ghz
    least_db = minimum(glass_db, concrete_db)  # taken out, so that the sum cannot underflow
    passed = glass_share * 10 ** ((least_db - glass_db) / 10) + (1 - glass_share) * 10 ** (
        (least_db - concrete_db) / 10
    )
    return 5 + least_db - 10 * log10(passed) + _INDOOR_DB_PER_M * indoor_distance_m


def p2109_db(frequency_mhz: Column, building: str, probability: Column, elevation_deg: Column) -> Column:
    """The loss that is not exceeded with this probability."""
    r, s, t, u, v, w, x, y, z = _P2109[building]
    log_f, deviations = log10(frequency_mhz / 1000), ndtri(probability)
    a_db = r + s * log_f + t * log_f**2 + 0.212 * abs(elevation_deg) + deviations * (u + v * log_f)
    b_db = w + x * log_f + deviations * (y + z * log_f)
    return 10 * log10(10 ** (a_db / 10) + 10 ** (b_db / 10) + 10**-0.3)
