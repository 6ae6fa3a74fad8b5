"""Made-up logs, from generators that share nothing with the service."""

import math

import numpy as np
from scipy import fft, signal

METRES_PER_DEGREE = 6_371_008.8 * math.pi / 180


def clarke(random, count, per_period):
    """Unit-power complex Gaussian fading under isotropic scattering."""
    size = fft.next_fast_len(2 * count)
    edges = np.clip((fft.fftfreq(size) + np.array([[-0.5], [0.5]]) / size) * per_period, -1, 1)
    powers = np.diff(np.arcsin(edges), axis=0)[0] / math.pi
    lines = np.flatnonzero(powers)
    spectrum = np.zeros(size, dtype=complex)
    spectrum[lines] = np.sqrt(powers[lines] / 2) * ([1, 1j] @ random.normal(size=(2, len(lines))))
    return fft.ifft(spectrum, norm="forward")[:count]


def fading_db(random, count, per_period, *, alpha=2, mu=1, k_factor=0):
    """Levels with a mean power of 0 dB: α-μ, where 2μ is whole, or Rice."""
    if k_factor:
        return 10 * np.log10(np.abs(clarke(random, count, per_period) + math.sqrt(k_factor)) ** 2 / (1 + k_factor))
    gains = [clarke(random, count, per_period) for _ in range(math.ceil(mu))]
    parts = [part for gain in gains for part in (gain.real, gain.imag)][: round(2 * mu)]
    mean_power = math.gamma(mu + 2 / alpha) / math.gamma(mu)
    return 10 * np.log10(sum(part**2 for part in parts) ** (2 / alpha) / mean_power)


def shadowing_db(random, count, sigma_db, decorrelation_samples):
    """Gudmundson's model: normal in dB, with an exponential correlation."""
    kept = math.exp(-1 / decorrelation_samples)
    shocks = random.normal(size=count) * np.concatenate([[1], np.full(count - 1, math.sqrt(1 - kept**2))])
    return sigma_db * signal.lfilter([1], [1, -kept], shocks)


def drive(seed, *, duration_s=1200, rate_hz=200, speed_kmh=36, frequency_mhz=450, exponent=3.5, sigma_db=6,
          decorrelation_m=30, legs=8, **law):  # fmt: skip
    """To and fro from 100 m out, with −90 dBm at 1 km. Gives the times, the distances, whole dBm and the Doppler."""
    random, count = np.random.default_rng(seed), round(duration_s * rate_hz)
    times_s, speed_m_s = np.arange(count) / rate_hz, speed_kmh / 3.6
    leg_m, doppler_hz = speed_m_s * duration_s / legs, speed_m_s * frequency_mhz / 299.792458
    distances_m = 100 + np.abs((speed_m_s * times_s + leg_m) % (2 * leg_m) - leg_m)
    levels_db = -90 - 10 * exponent * np.log10(distances_m / 1000)
    levels_db += shadowing_db(random, count, sigma_db, decorrelation_m * rate_hz / speed_m_s)
    if rate_hz > 2 * doppler_hz:
        levels_db += fading_db(random, count, rate_hz / doppler_hz, **law)
    elif law.get("mu") != math.inf:
        levels_db += 10 * np.log10(random.gamma(law.get("mu", 1), size=count) / law.get("mu", 1))
    return times_s, distances_m, np.rint(levels_db), doppler_hz


def streets(random, count, *, step_m=10, block_m=200, blocks=12):
    """A random drive through a square grid of streets about 0, which it keeps coming back to. East + i·north."""
    corners, per_block = [complex(*random.integers(blocks + 1, size=2))], round(block_m / step_m)
    while len(corners) < count / per_block + 2:
        corner = corners[-1] + 1j ** random.integers(4)
        if 0 <= corner.real <= blocks and 0 <= corner.imag <= blocks and corner not in corners[-2:]:
            corners.append(corner)
    path = np.interp(np.arange(count) / per_block, np.arange(len(corners)), corners)
    return block_m * (path - (blocks / 2 + 0.25) * (1 + 1j))


def ground_db(random, points_m, sigma_db, decorrelation_m, waves=400):
    """Shadowing with an exponential correlation in the plane, as a sum of waves drawn from its spectrum."""
    numbers = np.sqrt(random.random(waves) ** -2 - 1) / decorrelation_m * np.exp(2j * np.pi * random.random(waves))
    total = np.zeros(len(points_m))
    for number, phase in zip(numbers, random.uniform(0, 2 * np.pi, waves), strict=True):
        total += np.cos((points_m * number).real + phase)
    return sigma_db * math.sqrt(2 / waves) * total


def survey(random, points_m, sites_m=(0,), *, gains_db=0, exponent=3.5, sigma_db=6, decorrelation_m=80,
           correlation=0, m=1):  # fmt: skip
    """Local mean powers and whole-dBm readings, with a row for each site, and −114 dBm at 1 km."""
    shared, *own = (ground_db(random, points_m, sigma_db, decorrelation_m) for _ in range(1 + len(sites_m)))
    means_db = -114 - 10 * exponent * np.log10(np.abs(points_m - np.array(sites_m)[:, None]) / 1000)
    means_db += np.reshape(gains_db, (-1, 1)) + correlation**0.5 * shared + (1 - correlation) ** 0.5 * np.array(own)
    return means_db, np.rint(means_db + 10 * np.log10(random.gamma(m, size=means_db.shape) / m))


def degrees_of(points_m):
    """Latitudes and longitudes, about a point on the equator."""
    return np.imag(points_m) / METRES_PER_DEGREE, 30 + np.real(points_m) / METRES_PER_DEGREE
