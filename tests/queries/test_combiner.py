import math

import mpmath
import numpy as np
import pytest

from service.numerics.diversity.contour import outer
from tests.asking import RAYLEIGH, Memo, ask, close, codes, correlated, nakagami, refusal, spaced, weibull
from tests.draws import Draw
from tests.oracle import Oracle
from tests.references import differences

LEVELS = [-45, -21.5, -9, -2, 3]
seeds = pytest.mark.parametrize("seed", range(8))


def curves(request, **fields):
    answer = ask("combiner", {"doppler_hz": 1, "levels_db": LEVELS} | request, **fields)
    return {curve["combiner"]: curve for curve in answer["curves"]}


@seeds
def test_one_gain_on_both_powers_and_the_level_changes_nothing(seed):
    pair, gain_db = Draw(seed).pair(), Draw(seed).uniform(-120, 40)
    louder = [branch | {"mean_power_db": branch["mean_power_db"] + gain_db} for branch in pair["branches"]]
    assert not differences(curves(pair, branches=louder, levels_db=[x + gain_db for x in LEVELS]), curves(pair), 1e-8)


@seeds
def test_rate_is_proportional_to_doppler(seed):
    pair, doppler_hz = Draw(seed).pair(), Draw(seed).between(0.1, 1000)
    for slow, fast in zip(curves(pair).values(), curves(pair, doppler_hz=doppler_hz).values(), strict=True):
        assert fast["lcr_hz"] == close([rate * doppler_hz for rate in slow["lcr_hz"]], 1e-12)
        assert fast["outage"] == slow["outage"]


@seeds
def test_swapping_the_branches_or_mirroring_the_axis_changes_nothing(seed):
    draw = Draw(seed)
    spacing, angle_deg = draw.between(0.1, 2), draw.uniform(0, 90)
    pair = draw.pair() | {"separation": spaced(spacing, angle_deg), "combiners": ["sc", "egc", "mrc"]}
    assert not differences(curves(pair, branches=pair["branches"][::-1]), curves(pair), 1e-8)
    assert not differences(curves(pair, separation=spaced(spacing, 180 - angle_deg)), curves(pair), 1e-8)


@seeds
def test_outages_are_ordered(seed):
    outage = {name: np.array(curve["outage"]) for name, curve in curves(Draw(seed).hard_pair()).items()}
    for better, worse in (("mrc", "egc"), ("mrc", "sc"), ("sc", "none")):
        assert (outage[better] <= outage[worse] * (1 + 1e-8)).all()


@seeds
def test_independent_nakagami_under_mrc_is_nakagami_of_twice_the_m_and_power(seed):
    m = Draw(seed).between(0.5, 500)
    levels_db = [-2000, -300, *LEVELS]  # far below where outage and LCR underflow
    combined = curves({"branches": [nakagami(m)] * 2, "separation": {"kind": "independent"}}, levels_db=levels_db)[
        "mrc"
    ]
    single = ask("envelope", fading=nakagami(2 * m, 10 * math.log10(2)), doppler_hz=1, levels_db=levels_db)
    assert combined["afd_s"] == close(single["afd_s"], 1e-8)
    assert combined["outage"] == close(single["outage"], 1e-8)
    assert combined["lcr_hz"] == close(single["lcr_hz"], 1e-8)


@seeds
def test_independent_selection_follows_from_the_branches(seed):
    pair = Draw(seed).pair() | {"separation": {"kind": "independent"}}
    one, two = (ask("envelope", fading=branch, doppler_hz=1, levels_db=LEVELS) for branch in pair["branches"])
    selected = curves(pair)["sc"]
    assert selected["outage"] == close(np.multiply(one["outage"], two["outage"]), 1e-8)
    rate = np.multiply(one["lcr_hz"], two["outage"]) + np.multiply(two["lcr_hz"], one["outage"])
    assert selected["lcr_hz"] == close(rate, 1e-8)


@pytest.mark.parametrize("gap", [0.5, 1e-3, 1e-7, 2.0**-40])
def test_correlated_rayleigh_under_mrc_matches_its_eigenvalue_form(gap):

    levels_db = [-150, -70, -20, 0, 8]
    with mpmath.workdps(80):
        large, small = (1 + sign * mpmath.sqrt(1 - gap) for sign in (1, -1))
        powers = [mpmath.mpf(10) ** (mpmath.mpf(level) / 10) for level in levels_db]
        want = [
            float(1 - (large * mpmath.exp(-x / large) - small * mpmath.exp(-x / small)) / (large - small))
            for x in powers
        ]
    answer = ask(
        "combiner", branches=[RAYLEIGH] * 2, separation=correlated(1 - gap), levels_db=levels_db, combiners=["mrc"]
    )
    assert answer["curves"][0]["outage"] == close(want, min(1e-6, 10 * answer["relative_error"]))


@pytest.mark.parametrize(("seed", "combiner"), [(1, "sc"), (2, "egc"), (4, "mrc")])
def test_hard_channels_match_brute_force(seed, combiner):
    pair = Draw(seed).hard_pair()
    curve, oracle = curves(pair, levels_db=[-4], combiners=[combiner])[combiner], Oracle(pair, combiner, -4)
    assert curve["outage"] == close([oracle.outage()[0]], 1e-6)
    assert curve["lcr_hz"] == close([oracle.rate()[0]], 1e-6)


@pytest.mark.slow
def test_all_but_identical_branches_keep_their_rate_where_they_start_to_differ():
    pair = {"branches": [RAYLEIGH] * 2, "separation": correlated(1 - 2**-22)}
    for level_db in (-70, -67, -64):
        got = curves(pair, levels_db=[level_db], combiners=["egc"])["egc"]["lcr_hz"]
        assert got == close([Oracle(pair, "egc", level_db).rate()[0]], 2e-8)


@pytest.mark.parametrize("angle_deg", [0, 90])
def test_a_spacing_sweep_is_continuous_at_zero(angle_deg):
    pair = {"branches": [weibull(2.5), weibull(1.8, -3)], "levels_db": [-10, 0], "combiners": ["mrc"]}
    limit = curves(pair, separation=spaced(0, angle_deg))
    for spacing in (1e-3, 1e-5, 1e-9):
        assert not differences(curves(pair, separation=spaced(spacing, angle_deg)), limit, 10 * spacing)


def test_the_limit_owns_up_in_fades_deep_enough_to_feel_a_tiny_spacing():
    answer = ask("combiner", branches=[RAYLEIGH] * 2, separation=spaced(1e-9), levels_db=[-200])
    assert answer["relative_error"] > 1
    assert codes(answer) == {"reduced_accuracy"}


def test_a_table_that_runs_out_of_work_says_how_wrong_it_may_be(monkeypatch):
    pair = {"branches": [weibull(8), weibull(0.6, -20)], "separation": spaced(0.02, 0)}
    monkeypatch.setattr(outer, "_MOST_EVALUATIONS", 1)
    answer = ask("combiner", pair, memo=Memo(), levels_db=[-40], combiners=["sc"], doppler_hz=1)
    error = abs(answer["curves"][0]["lcr_hz"][0] / Oracle(pair, "sc", -40).rate()[0] - 1)
    assert 1e-8 < error < 10 * answer["relative_error"]
    assert codes(answer) == {"reduced_accuracy"}


def test_motion_may_be_absent_or_zero():
    pair = {"branches": [RAYLEIGH] * 2, "separation": spaced(0.3), "levels_db": [0], "combiners": ["sc"]}
    absent, parked = ask("combiner", pair), ask("combiner", pair, speed_kmh=0, frequency_mhz=900)
    assert (absent["curves"][0]["lcr_hz"], absent["curves"][0]["afd_s"], codes(absent)) == (None, None, set())
    assert (parked["curves"][0]["lcr_hz"], parked["curves"][0]["afd_s"], codes(parked)) == (
        [0],
        [None],
        {"infinite_value"},
    )


def test_far_above_the_mean_the_duration_overflows():
    answer = ask(
        "combiner", branches=[RAYLEIGH] * 2, separation=spaced(0.3), levels_db=[60] * 9, doppler_hz=5, combiners=["mrc"]
    )
    assert answer["curves"] == [{"combiner": "mrc", "outage": [1] * 9, "lcr_hz": [0] * 9, "afd_s": [None] * 9}]
    assert codes(answer) == {"overflow"}


@pytest.mark.parametrize("angles_deg", [[40], [30.1, 329.9]])
def test_rays_of_one_doppler_shift_give_a_static_channel(angles_deg):
    rays = {"kind": "rays", "angles_deg": angles_deg, "powers_db": [0] * len(angles_deg)}
    answer = ask(
        "combiner", branches=[RAYLEIGH] * 2, separation=spaced(0.4, 0), scattering=rays, levels_db=[0], doppler_hz=9
    )
    assert answer["power_correlation"] == 1
    assert answer["curves"][3] == {
        "combiner": "mrc",
        "outage": close([-math.expm1(-0.5)], 1e-12),
        "lcr_hz": [0],
        "afd_s": [None],
    }
    assert "static_channel" in codes(answer)


def test_von_mises_tends_to_isotropic_and_agrees_across_its_two_methods():
    pair = {"branches": [weibull(2.5), weibull(1.8, -3)], "combiners": ["egc"]}
    faint = {"kind": "von_mises", "kappa": 1e-11, "mean_angle_deg": 50}
    for spacing in (0.2, 3):
        separation = spaced(spacing, 30)
        assert not differences(
            curves(pair, separation=separation, scattering=faint), curves(pair, separation=separation), 1e-8
        )
    # Far enough apart for the Bessel forms, which the oracle's sum over azimuth checks.
    pair |= {"separation": spaced(25, 40), "scattering": faint | {"kappa": 2}}
    assert curves(pair, levels_db=[-5])["egc"]["lcr_hz"] == close([Oracle(pair, "egc", -5).rate()[0]], 1e-8)


def test_rays_need_a_power_each():
    rays = {"kind": "rays", "angles_deg": [0, 90], "powers_db": [0]}
    assert refusal("envelope", fading=RAYLEIGH, scattering=rays, levels_db=[0]).pointer == "/scattering/powers_db"
