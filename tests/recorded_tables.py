"""What the cache's tables held when NUMERICS_VERSION was last raised.

`python -m tests.recorded_tables` records the cases that are new, or all of them once the version has been raised.
The record shows a change, and is no evidence that a value is right.
"""

import json

import numpy as np

from api_schemas.margins import FadeMarginRequest
from service.cache.memo import Memo
from service.numerics import NUMERICS_VERSION
from service.numerics.curves.shadowing import level_for_availability
from service.numerics.curves.signals import Refined
from service.numerics.curves.tabulation import TabulatedCurve
from service.queries.channel.link import link_of
from service.requests.report import Report
from tests.asking import RAYLEIGH, correlated, nakagami, spaced, weibull
from tests.references import DATA
from tests.singular_channels import singular_channel

RECORD = DATA / "tables.json"
_AVAILABILITIES = np.array([1 - 1e-9, 1 - 1e-6, 0.9999, 0.999, 0.99, 0.9, 0.5, 0.01])


def rice(k_factor_db, mu=1):
    return {"model": "kappa_mu", "k_factor_db": k_factor_db, "mu": mu}


def combined(combiner, branches, separation, **more):
    return {"combiner": combiner, "branches": branches, "separation": separation, **more}


MOVING = {"doppler_hz": 10}
BAND = {"bandwidth_hz": 2e7, "delay_profile": {"kind": "exponential", "delay_spread_s": 4e-8}}
BEAM = {"scattering": {"kind": "von_mises", "kappa": 1e4, "mean_angle_deg": 90}, "direct_path_angle_deg": 0}
# A case for each kind of recipe, and for each way that one has of making its table.
CHANNELS = {
    "one branch": {"branches": [rice(6, 1.5)], **MOVING},
    "shadowing": {"branches": [nakagami(2)], "shadowing_sigma_db": 6, **MOVING},
    "interference": {"interferers_inr_db": [3, 7], **MOVING},
    "contour": combined("egc", [weibull(2.5), weibull(3, -4)], spaced(0.3), **MOVING),
    "contour, nearly as one": combined("sc", [nakagami(2)] * 2, correlated(0.999), **MOVING),
    "transform": combined("mrc", [rice(3)] * 3, spaced(0.3), **MOVING),
    "transform, with a floor": combined("mrc", [rice(3), rice(7.5)], correlated(1)),
    "matched filter": {"wideband": BAND | {"receiver": "matched_filter"}},
    "ofdm": {"wideband": BAND | {"required_snr_db": 13}},
    "matched filter, interfered": {"wideband": BAND | {"receiver": "matched_filter"}, "interferers_inr_db": [3, 7]},
    "sampled": combined("egc", [RAYLEIGH] * 3, spaced(0.3, 0), **MOVING),
    "sampled directions": combined("egc", [RAYLEIGH] * 3, spaced(0.3), **MOVING),
    "sampled, selection": combined("sc", [rice(3)] * 3, correlated(0.6)),
    "sampled, with a floor": combined("egc", [rice(10), rice(0), RAYLEIGH], correlated(1)),
    "sampled, in a narrow beam": combined("egc", [rice(3)] * 2, spaced(0.5), **BEAM),
    "sampled, with a shared onset": singular_channel(2002),
}


def recipe_of(name):
    request = FadeMarginRequest(**CHANNELS[name], target_availabilities=[0.9])
    signal = link_of(request, Report()).averaged
    return signal.quick if isinstance(signal, Refined) else signal


def table_of(name):
    return Memo().get_all([recipe_of(name)])[0]


def reading_of(name, table, levels):
    """Values, and not coefficients: rounding may cut a table into other pieces."""
    found = table.statistics(np.array(levels))
    logs = {"log_odds": found.log_outage - found.log_availability}
    if "doppler_hz" in CHANNELS[name]:  # or the table's rate means nothing
        logs["log_rate"] = found.log_rate
    return logs | {"error": found.error}


def layout_reading():
    """What a fixed entry of two pieces is read as. Any change to the layout changes this."""
    coefficients = np.cos(np.arange(150)) * 0.8 ** np.arange(150)  # they fall, or rounding would show
    numbers = np.concatenate([[-3, -1, 1], [-1000, 0, 2], [1e-9, 1e-8], coefficients, [-5]])
    return np.array(TabulatedCurve.from_numbers(numbers).statistics(np.array([-4.0, 1.0]))).tolist()


def record():
    found = json.loads(RECORD.read_text()) if RECORD.exists() else {"version": 0}
    if found["version"] < NUMERICS_VERSION:
        found = {"version": NUMERICS_VERSION, "layout": layout_reading()}
    for name in [name for name in CHANNELS if name not in found]:
        table = table_of(name)
        levels = level_for_availability(table, _AVAILABILITIES, np.zeros(len(_AVAILABILITIES))).tolist()
        found[name] = {"levels": levels} | {key: each.tolist() for key, each in reading_of(name, table, levels).items()}
    lines = [f"{json.dumps(name)}: {json.dumps(value, allow_nan=False)}" for name, value in found.items()]
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record()
