"""The library drops no unit, mask or index."""

import datetime

import astropy.units
import fadestat
import numpy as np
import pandas as pd
import pint
import pytest

from tests.asking import close

RADIOS = {"tx_power_dbm": 30, "sensitivity_dbm": -100}
WITH_A_COLUMN = [
    lambda values: fadestat.link_budgets({"loss_db": 100, "rx_gain_dbi": values}, **RADIOS),
    lambda values: fadestat.fixed_links({"distance_m": values}, frequency_mhz=8000, polarization="vertical", **RADIOS),
    lambda values: fadestat.channel().outage(values),
    lambda values: fadestat.channel().margin_db(values),
    lambda values: fadestat.query("coverage", {"site_margins_db": [values]}),
]
WITH_A_NUMBER = [
    lambda value: fadestat.link_budgets({"loss_db": [100]}, rx_gain_dbi=value, **RADIOS),
    lambda value: fadestat.channel(branches=[{"model": "rice", "k_factor_db": value}]),
    lambda value: fadestat.query("link-budget", RADIOS | {"path_loss": {"model": "fixed", "loss_db": value}}),
]


def assert_refused(columns, number, words):
    pairs = [(call, each) for call in WITH_A_COLUMN for each in (*columns, number)]
    for call, value in pairs + [(call, number) for call in WITH_A_NUMBER]:
        with pytest.raises(fadestat.InputError, match=words):
            call(value)


def test_astropys_units_are_refused_wherever_they_stand():
    km = astropy.units.km
    columns = [[5, 6] * km, [4, 5 * km], [[5 * km]], pd.Series([5, 6] * km), pd.Series([4, 5 * km], dtype=object)]
    assert_refused(columns, 5 * km, "carries the unit 'km'")
    assert fadestat.channel().outage([10] * km / km) == close([-np.expm1(-0.1)], 1e-9)


def test_pints_units_are_refused_wherever_they_stand():
    quantity = pint.Quantity
    columns = [quantity([5, 6], "dB"), (4, quantity(5, "dB")), pd.Series([quantity(5, "dB")] * 2)]
    assert_refused(columns, quantity(5, "dB"), "carries the unit 'decibel'")


@pytest.mark.parametrize("time", [np.timedelta64(5, "ns"), np.datetime64(5, "ns"), datetime.timedelta(5)], ids=repr)
def test_a_time_is_no_number(time):
    assert_refused([np.array([time]), [4, time], pd.Series([time])], time, "date or a duration")


def test_dates_and_repeated_headings_may_stand_beside_the_links():
    links = pd.DataFrame([[pd.Timestamp(2020, 1, 1), "a", "b", 100]], columns=["Surveyed", "Notes", "Notes", "loss_db"])
    assert fadestat.link_budgets(links, target_margin_db=10, **RADIOS)["verdict"].tolist() == ["pass"]


def test_a_masked_value_is_empty():
    gains = np.ma.array([3, 50], mask=[False, True])
    for column in (gains, [3, np.ma.masked], gains.astype(str)):
        assert WITH_A_COLUMN[0](column)["margin_db"].tolist() == [33, 30]
    assert WITH_A_NUMBER[0](np.ma.masked)["margin_db"].tolist() == [30]
    np.testing.assert_allclose(fadestat.channel().outage(gains), [-np.expm1(-(10**-0.3)), np.nan], rtol=1e-9)
    availabilities = np.ma.array([[np.exp(-0.1), 7]], mask=[[False, True]])
    np.testing.assert_allclose(fadestat.channel().margin_db(availabilities), [[10, np.nan]], rtol=1e-9)
    with pytest.raises(fadestat.InputError, match="0/1: Must be a number, not null"):
        WITH_A_COLUMN[-1](gains)
    with pytest.raises(fadestat.InputError, match="loss_db is required"):
        WITH_A_NUMBER[-1](np.ma.masked)


def test_series_are_paired_only_if_their_indexes_are_equal():
    losses, gains = pd.Series({"Mill": 100, "Farm": 120}), pd.Series({"Farm": 9, "Mill": 0})
    link = RADIOS | {"frequency_mhz": 900, "path_loss": {"model": "fixed", "loss_db": 1}}

    def margins_db(columns):
        yield lambda: fadestat.link_budgets(columns, **RADIOS)["margin_db"]
        yield lambda: fadestat.link_budgets({name: each.to_frame(0) for name, each in columns.items()}, **RADIOS)[
            "margin_db"
        ].ravel()
        yield lambda: fadestat.query("link-budget/columns", {"link": link, "columns": columns}).columns.margin_db

    for call in margins_db({"loss_db": losses, "rx_gain_dbi": gains}):
        with pytest.raises(fadestat.InputError, match=r"rx_gain_dbi: Its index is not that of .*loss_db"):
            call()
    for call in margins_db({"loss_db": losses, "rx_gain_dbi": gains.reindex(losses.index)}):
        assert list(call()) == [30, 19]


@pytest.mark.parametrize("kind", [list, np.array, pd.Series])
def test_the_word_none_is_no_fading_in_any_case(kind):
    results = fadestat.link_budgets({"loss_db": 120, "fading": kind(["None", "none", "rayleigh"])}, **RADIOS)
    assert results["outage"].tolist() == close([0, 0, -np.expm1(-0.1)], 1e-9)
    assert fadestat.link_budgets({"loss_db": 120, "fading": None}, **RADIOS)["outage"] == results["outage"][2]
