"""The simulator as a witness for the reference cases of many antennas, at the levels that it can reach."""

import numpy as np
import pytest

from tests.asking import ask
from tests.references import named

# Between them: 16 branches, each separation, a direct path from aside, half clusters, η-μ, Hoyt, and δ = 1.
QUICK = {f"many-exact-{number}" for number in (5, 11, 15, 17, 18, 20)}
QUICK |= {"many-sampled-5", "many-sampled-13", "many-sampled-24", "laws-5", "laws-9"}


def _can_be_simulated(case):
    branches = case["request"].get("branches") or [case["request"]["fading"]]
    return len(branches) <= 16 and all(2 * law.get("m", law.get("mu", 1)) % 1 == 0 for law in branches)


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [
        pytest.param(case, id=case["name"], marks=() if case["name"] in QUICK else pytest.mark.slow)
        for case in filter(_can_be_simulated, named("many-exact", "many-sampled", "laws"))
    ],
)
def test_counts_agree_with_the_reference(case):
    request = {"doppler_hz": 10, "seed": 1} | case["request"]
    request.setdefault("branches", [request.pop("fading", None)])
    (expected,) = case["expect"].get("curves", [case["expect"]])
    reached = [index for index, outage in enumerate(expected["outage"]) if 0.005 < outage < 0.97]
    request["levels_db"] = [request["levels_db"][index] for index in reached]
    # Waves from nearly straight ahead change far more slowly, and rare fades need a longer run too.
    periods = 4000 * max(1, request.get("scattering", {}).get("kappa", 0) / 8)
    periods *= max(1, 0.03 / expected["outage"][reached[-1]])
    (counted,) = ask("simulate", request, duration_s=periods / request["doppler_hz"])["curves"]
    for field, error in (("outage", "outage_stderr"), ("lcr_hz", "lcr_stderr_hz")):
        if expected.get(field):
            wanted = np.array(expected[field])[reached]
            assert (np.abs(counted[field] - wanted) < 4 * np.array(counted[error])).all(), field
            assert (counted[error] / wanted).min() < 0.08, "errors this wide would hide anything"
