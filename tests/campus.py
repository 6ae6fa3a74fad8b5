"""The POWDER campus recording as a packet log, fitted and then predicted on blocks of ground that were held out.

`python -m tests.campus` prints the figures of docs/accuracy.md.
"""

import csv
from typing import NamedTuple

import numpy as np
from scipy import special

from tests import references
from tests.asking import ask
from tests.drives import METRES_PER_DEGREE
from tests.logs import fit

TRACES = references.PUBLIC / "traces"
NOISE_DBM, SENSITIVITY_DBM = -106, -100
BLOCK_M, FOLDS, SETS = 200, 5, 16


class Figures(NamedTuple):
    losses: dict  # by the count of sites: the predicted and the measured share of packets that none of them heard
    rms_db: float  # at the receivers that hear most packets
    plain_rms_db: float


def recording():
    """The sites, the positions, and the levels with a column for each site."""
    names, *rows = csv.reader((TRACES / "powder_campus.csv").read_text().splitlines())
    cells = np.array([[float(cell or "nan") for cell in row[1:]] for row in rows])
    listed = {row["name"]: row for row in csv.DictReader((TRACES / "powder_sites.csv").read_text().splitlines())}
    sites = [
        {"name": name, "latitude_deg": float(listed[name]["lat"]), "longitude_deg": float(listed[name]["lon"])}
        for name in names[3:]
    ]
    return sites, cells[:, :2], (cells[:, 2:] - np.nanquantile(cells[:, 2:], 0.1, axis=0) + NOISE_DBM).round(1)


def figures(*, leaves_rows=True, seed=0):
    random, (sites, positions, levels_dbm) = np.random.default_rng(seed), recording()
    metres = positions * METRES_PER_DEGREE * [1, np.cos(np.radians(positions[0, 0]))]
    blocks = np.unique(metres // BLOCK_M, axis=0, return_inverse=True)[1].ravel()
    folds = random.permutation(blocks.max() + 1)[blocks] % FOLDS
    sets = [(each,) for each in range(len(sites))]
    sets += [tuple(random.choice(len(sites), size, replace=False)) for size in (3, 6) for _ in range(SETS)]
    heard, outages = levels_dbm >= SENSITIVITY_DBM, np.zeros((len(sets), len(positions)))
    margins_db = np.zeros((2, *levels_dbm.shape))
    for fold in range(FOLDS):
        rows, columns = ((folds != fold)[:, None] & (~np.isnan(levels_dbm) if leaves_rows else heard)).nonzero()
        answer = fit(
            np.where(heard, levels_dbm, np.nan)[rows, columns],
            latitudes_deg=positions[rows, 0],
            longitudes_deg=positions[rows, 1],
            sites=sites,
            site_names=[sites[each]["name"] for each in columns],
            eirp_dbm=30,
        )
        request = answer["channel"] | {name: answer[name] for name in ("path_loss", "site_gains_db", "corrections")}
        request |= {"frequency_mhz": 462.7, "tx_power_dbm": 30, "sensitivity_dbm": SENSITIVITY_DBM}
        request |= dict(zip(("latitudes_deg", "longitudes_deg"), positions[folds == fold].T.tolist(), strict=True))
        m = answer["channel"]["branches"][0].get("m", 1)
        mean_fade_db = 10 / np.log(10) * (special.digamma(m) - np.log(m))  # a margin is of the mean power
        for index, chosen in enumerate(sets):
            several = {"site_selection": "any", "site_correlation": answer["site_correlation"]} if chosen[1:] else {}
            found = ask("network", request | several, sites=[sites[each] for each in chosen])
            outages[index, folds == fold] = found["outage"]
            if not several:
                corrected_db = np.array(found["margin_db"]) + mean_fade_db
                margins_db[:, folds == fold, index] = corrected_db, corrected_db - found["correction_db"]
    lost = np.array([~heard[:, chosen].any(axis=1) for chosen in sets])
    sizes, is_known = (
        np.array(list(map(len, sets))),
        np.array([~np.isnan(levels_dbm[:, each]).any(axis=1) for each in sets]),
    )
    losses = {
        size: tuple(each[is_known & (sizes == size)[:, None]].mean() for each in (outages, lost)) for size in (1, 3, 6)
    }
    errors_db = (margins_db + SENSITIVITY_DBM - levels_dbm)[:, heard & (heard.mean(axis=0) > 0.5)]
    return Figures(losses, *np.sqrt(np.mean(errors_db**2, axis=1)))


if __name__ == "__main__":
    for leaves_rows in (True, False):
        found = figures(leaves_rows=leaves_rows)
        print("Lost packets as blank rows" if leaves_rows else "Lost packets absent")
        for size, (predicted, measured) in found.losses.items():
            print(f"  lost by all of {size} sites: {predicted:.1%} predicted, {measured:.1%} measured")
        print(f"  rms error {found.rms_db:.2f} dB, and {found.plain_rms_db:.2f} dB without corrections")
