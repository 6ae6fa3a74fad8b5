"""Rows that each have their own K, m, α or INR are read from a few curves."""

import numpy as np
import pytest
from scipy import special, stats

from service.cache.memo import Memo
from service.problems import Refusal
from tests.asking import RAYLEIGH, ask, codes, nakagami, spaced
from tests.references import differences
from tests.sheets import run

COUNT = 300
LINK = {
    "frequency_mhz": 900,
    "path_loss": {"model": "fixed", "loss_db": 100},
    "tx_power_dbm": 0,
    "sensitivity_dbm": -100,
}
RICE = {"model": "rice", "k_factor_db": 3}


def rice_outage(k_db, power):
    return stats.ncx2.cdf(2 * (1 + 10 ** (k_db / 10)) * power, 2, 2 * 10 ** (k_db / 10))


def interfered_outage(inr_db, power):
    return -np.expm1(-power - np.log1p(power * 10 ** (inr_db / 10)))


CLOSED_FORMS = {
    "k_factor_db": ({"branches": [RICE]}, (-10, 18), rice_outage),
    "m": ({"branches": [nakagami(2)]}, (0.5, 20), lambda m, power: special.gammainc(m, m * power)),
    "interferer_inr_db": ({"interferers_inr_db": [3]}, (-3, 11), interfered_outage),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_outages_and_margins_are_those_of_the_closed_form(name):
    (channel, span, outage), draw, memo = CLOSED_FORMS[name], np.random.default_rng(1), Memo()
    values, margins_db = np.append(draw.uniform(*span, COUNT - 1), 2), draw.uniform(-5, 40, COUNT)
    link, columns = (
        LINK | channel | {"target_availability": 0.999},
        {name: values.tolist(), "tx_power_dbm": margins_db.tolist()},
    )
    answer = ask("link-budget/columns", memo=memo, link=link, columns=columns)
    found = {key: np.array(column) for key, column in answer["columns"].items()}
    assert (
        np.abs(found["outage"] / outage(values, 10 ** (-margins_db / 10)) - 1) < found["relative_error"] + 1e-11
    ).all()
    np.testing.assert_allclose(outage(values, 10 ** (-found["required_margin_db"] / 10)), 1e-3, rtol=1e-6)
    assert answer["relative_error"] < 1e-6
    assert memo.counts["quadrature"] < COUNT / 2


@pytest.mark.parametrize(
    "more",
    [
        {"speed_kmh": 30},
        {"speed_kmh": 30, "shadowing_sigma_db": 5},
        {"shadowing_sigma_db": 5, "location_probability": 0.9, "independent_attempts": 2},
        {"branches": [RICE, RAYLEIGH], "separation": spaced(0.3), "combiner": "mrc"},
    ],
)
def test_every_result_is_that_of_the_single_request_even_far_from_the_mean(more):
    draw, link = np.random.default_rng(2), LINK | {"branches": [RICE], "target_availability": 0.99} | more
    k_db, margins_db = draw.uniform(5, 19, 60).tolist(), draw.uniform(-40, 60, 60).tolist()
    found = ask("link-budget/columns", link=link, columns={"k_factor_db": k_db, "tx_power_dbm": margins_db})["columns"]
    for row in range(0, 60, 3):
        branches = [RICE | {"k_factor_db": k_db[row]}, *link["branches"][1:]]
        single = ask("link-budget", link, branches=branches, tx_power_dbm=margins_db[row])
        names = "outage", "availability", "lcr_hz", "afd_s", "required_margin_db", "verdict"
        own = {name: found[name][row] for name in names}
        if single["availability"] > 1e-130:
            assert differences(own, {name: single[name] for name in names}, rtol=1e-6) == []
        assert own["availability"] == pytest.approx(single["availability"], rel=1e-6, abs=1e-130)


def test_a_whole_m_keeps_the_crossing_rate_that_its_neighbours_lack():
    link = LINK | {"branches": [nakagami(2)] * 2, "separation": spaced(0.4), "combiner": "sc", "speed_kmh": 30}
    link |= {"scattering": {"kind": "von_mises", "kappa": 2, "mean_angle_deg": 30}}
    answer = ask("link-budget/columns", link=link, columns={"m": [1, *np.linspace(1.01, 1.9, 40).tolist()]})
    assert [rate is None for rate in answer["columns"]["lcr_hz"]] == [False] + [True] * 40
    assert codes(answer) == {"rate_unavailable"}


def sheet_of(**columns):
    rows = [",".join(map(str, row)) for row in zip(*columns.values(), strict=True)]
    return "\n".join([",".join(columns), *rows])


SETTINGS = {"loss_db": "100", "tx_power_dbm": "10", "sensitivity_dbm": "-100"}


def test_a_sheet_with_its_own_alpha_in_each_row_and_a_bad_one():
    alphas = np.linspace(0.7, 5.9, 100)
    *rows, bad = run(sheet_of(site=range(101), alpha=[*alphas, 500]), fading="weibull", **SETTINGS)
    expected = -np.expm1(-((0.1 * special.gamma(1 + 2 / alphas)) ** (alphas / 2)))
    np.testing.assert_allclose([float(row["outage"]) for row in rows], expected, rtol=1e-7)
    assert bad["error"].count("Must be at least 0.1 and at most 100") == 1


def test_a_sheet_keeps_each_rows_two_interferers_apart():
    near_db, far_db = np.tile([3.0, 6.0], 3), np.repeat([-2.5, 0.0, 1.5], 2)
    rows = run(sheet_of(**{"INR (dB)": near_db, "Interferer 2 INR (dB)": far_db}), **SETTINGS)
    expected = 1 - np.exp(-0.1) / (1 + 0.1 * 10 ** (near_db / 10)) / (1 + 0.1 * 10 ** (far_db / 10))
    np.testing.assert_allclose([float(row["outage"]) for row in rows], expected, rtol=1e-7)


def test_rows_with_their_own_inr_weigh_a_doubt_about_the_fading_by_their_own_noise_rise():
    link = LINK | {"interferers_inr_db": [3], "target_availability": 0.9, "tx_gain_dbi": 20, "rx_gain_dbi": 20}
    link |= {"distance_m": 1000, "tx_power_dbm": -33}
    inrs_db = np.linspace(0.1, 12.1, 40).tolist()
    found = ask("link-budget/columns", link=link, columns={"interferer_inr_db": inrs_db})["columns"]["verdict"]
    # With no fading, the margin of 7 dB would do up to an INR of 6 dB.
    assert found == ["check" if 1 + 10 ** (db / 10) < 10**0.7 else "fail" for db in inrs_db]


def test_a_sheet_with_two_such_numbers_in_each_row_is_refused_as_a_whole():
    values = np.random.default_rng(1).uniform(0, 10, (2, 5000))
    with pytest.raises(Refusal, match=r"Each (k_factor_db|interferer_inr_db) and \w+ makes a channel of its own"):
        run(sheet_of(k_factor_db=values[0], interferer_inr_db=values[1]), fading="rice", **SETTINGS)
