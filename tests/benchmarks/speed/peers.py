"""The library on cold channels, beside what a planner might use instead. All run in this process."""

import statistics
import warnings

import fadestat
import gx2
import numpy as np
from itur.models import itu530, itu676
from scipy import special

from tests.asking import RAYLEIGH, spaced
from tests.benchmarks.speed import LEVELS_DB
from tests.benchmarks.timing import timed
from tests.numerics.diversity.test_gamma_series import true_outages

MARGINS_DB = -np.array(LEVELS_DB)
POWERS = 10 ** (-MARGINS_DB / 10)
OUTAGE, DRAWS = 1e-3, 1_000_000


def cold_seconds(function, count, spacing, *more):
    """Each run has a slightly different spacing, so that no table serves two."""
    return statistics.median(timed(function, count, spacing * (1 + run * 1e-6), *more) for run in range(1, 8))


def correlation(count, spacing):
    return special.j0(2 * np.pi * spacing * (np.arange(count)[:, None] - np.arange(count)))


def our_outages(count, spacing):
    channel = fadestat.Channel(branches=[RAYLEIGH] * count, separation=spaced(spacing), combiner="mrc")
    return channel.outage(MARGINS_DB)


def gx2_outages(count, spacing):
    modes = np.linalg.eigvalsh(correlation(count, spacing))
    return gx2.cdf(POWERS, modes / 2, np.full(count, 2), np.zeros(count), 0, 0)


def beside_gx2(count, spacing):
    true = true_outages(count, spacing, POWERS)
    ours_s, theirs_s = (cold_seconds(each, count, spacing) for each in (our_outages, gx2_outages))
    ours, theirs = (np.abs(each(count, spacing) / true - 1)[true > 1e-30].max() for each in (our_outages, gx2_outages))
    print(f"MRC's outage on {count} antennas {spacing} wavelength apart: {ours_s * 1e3:.1f} ms, error {ours:.0e}; gx2 "
          f"errs by {theirs:.0e} and takes {theirs_s / ours_s:.1f} times as long (target 1)")  # fmt: skip


def our_margin(count, spacing, combiner):
    channel = {"branches": [RAYLEIGH] * count, "separation": spaced(spacing), "combiner": combiner}
    return fadestat.query("fade-margin", channel | {"target_availabilities": [1 - OUTAGE]})


def drawn_margin_db(count, spacing, combiner):
    powers, modes = np.linalg.eigh(correlation(count, spacing))
    white = np.random.default_rng().standard_normal((count, 2 * DRAWS), dtype=np.float32)
    envelopes = np.abs(((modes * np.sqrt(powers.clip(0) / 2)).astype(np.float32) @ white).view(np.complex64))
    output = envelopes.max(axis=0) if combiner == "sc" else envelopes.sum(axis=0) / np.sqrt(count)
    return -20 * np.log10(np.quantile(output, OUTAGE))


def beside_plain_draws(count, spacing, combiner):
    """Their time grows with their count, and three standard errors of their outage are 3/√(outage·count)."""
    ours_s, theirs_s = (cold_seconds(each, count, spacing, combiner) for each in (our_margin, drawn_margin_db))
    error = our_margin(count, spacing, combiner).relative_error
    print(f"a margin under {combiner} on {count} antennas {spacing} wavelength apart: {ours_s * 1e3:.0f} ms; a million "
          f"plain draws take {theirs_s / ours_s:.1f} times as long, and enough for our error of {error:.1%} would take "
          f"{theirs_s * 9 / (OUTAGE * error**2 * DRAWS) / ours_s:.0f} times")  # fmt: skip


def hops_of(count):
    draw = np.random.default_rng(1)
    spans = {"tx_latitude_deg": (36, 60), "tx_longitude_deg": (-5, 25), "frequency_mhz": (7000, 23_000)}
    hops = {name: draw.uniform(*span, count) for name, span in spans.items()}
    north_deg = hops["tx_latitude_deg"] + draw.uniform(0.05, 0.2, count)
    return hops | {"rx_latitude_deg": north_deg, "rx_longitude_deg": hops["tx_longitude_deg"]}


def our_hops(hops):
    radios = {"tx_power_dbm": 24, "tx_gain_dbi": 40, "rx_gain_dbi": 40, "sensitivity_dbm": -70, "polarization": "H"}
    return fadestat.fixed_links(hops, **radios, tx_height_m=60, rx_height_m=60)["outage"]


def itur_hops(hops):
    """The gases, and the outages by rain and by multipath. It finds the rain's for one hop at a time."""
    north, east = (hops["tx_latitude_deg"] + hops["rx_latitude_deg"]) / 2, hops["tx_longitude_deg"]
    km, ghz = 111.2 * (hops["rx_latitude_deg"] - hops["tx_latitude_deg"]), hops["frequency_mhz"] / 1000
    gas_db = itu676.gamma_exact(ghz, 1013.25, 7.5, 288.15).value * km
    margins_db = 174 - 92.45 - 20 * np.log10(km * ghz) - gas_db
    rain = []
    for *path, margin_db in zip(north, east, km, ghz, margins_db, strict=True):
        try:
            rain.append(itu530.inverse_rain_attenuation(*path, 0, margin_db, tau=0).value)
        except ValueError:  # an outage outside the range that it searches
            rain.append(0)
    return (np.array(rain) + itu530.multipath_loss(north, east, 60, 60, km, ghz, margins_db).value) / 100


def beside_itur(count):
    hops = hops_of(count)
    ours_s, theirs_s = (statistics.median(timed(each, hops) for _ in range(3)) for each in (our_hops, itur_hops))
    print(
        f"{count:,} hops from their coordinates: {ours_s * 1e3:.0f} ms; itur takes {theirs_s / ours_s:.1f} times that"
    )


def run(unit_s):
    with warnings.catch_warnings(action="ignore"):
        for count, spacing in ((2, 0.5), (4, 0.5), (8, 0.5), (4, 0.2), (8, 0.2)):
            beside_gx2(count, spacing)
        for count, spacing in ((4, 0.5), (8, 0.5), (4, 0.2), (8, 0.2)):
            for combiner in ("sc", "egc"):
                beside_plain_draws(count, spacing, combiner)
        for count in (10, 1000):
            beside_itur(count)
