import math

import pytest

from tests.asking import ask, close, codes

LINK = {"frequency_mhz": 900, "distance_m": 2000, "tx_power_dbm": 30, "sensitivity_dbm": -110}
FREE = {"path_loss": {"model": "free_space"}}


def elevated(model, base_m, terminal_m, **more):
    return {"path_loss": {"model": model, "base_height_m": base_m, "terminal_height_m": terminal_m, **more}}


def factory(layout, los):
    return elevated("tr38901", 8, 2, scenario=f"inf_{layout}", los=los) | {"frequency_mhz": 10_000}


def message(answer, code):
    return " ".join(warning["message"] for warning in answer["warnings"] if warning["code"] == code)


# At 10 GHz and whole decades of slant distance, each logarithm in the table is a whole number.
@pytest.mark.parametrize(
    ("layout", "los", "slant_m", "loss_db"),
    [
        ("sl", True, 100, 31.84 + 43 + 19),
        ("sl", False, 100, 33 + 51 + 20),
        ("dl", False, 100, 18.6 + 71.4 + 20),
        ("dl", False, 10, 33 + 25.5 + 20),
        ("sh", False, 100, 32.4 + 46 + 20),
        ("dh", False, 100, 33.63 + 43.8 + 20),
    ],
)
def test_factory_losses_follow_the_table_and_invert(layout, los, slant_m, loss_db):
    ground_m = math.sqrt(slant_m**2 - 6**2)
    link = LINK | factory(layout, los) | {"distance_m": ground_m}
    link["sensitivity_dbm"] = 30 - loss_db - ask("link-budget", link)["gas_loss_db"] - 20
    answer = ask("link-budget", link, target_availability=math.exp(-0.01), shadowing_sigma_db=0)
    assert answer["path_loss_db"] == close(loss_db, 1e-13)
    assert answer["max_distance_m"] == close(ground_m, 1e-10)
    assert answer["warnings"] == []


def test_a_factory_names_its_range_and_shadowing_and_has_no_rain():
    answer = ask("link-budget", LINK | factory("dl", False), distance_m=700, frequency_mhz=28_000)
    assert codes(answer) == {"outside_model_range"}
    assert "InF-DL: 1 to 600 m" in message(answer, "outside_model_range")
    assert answer["shadowing_sigma_db"] == 7.2


@pytest.mark.parametrize(
    ("fields", "code", "words"),
    [
        (FREE | {"rx_loss_db": -3}, "negative_loss", "rx_loss_db is -3 dB"),
        ({"path_loss": {"model": "fixed", "loss_db": -120}, "distance_m": None}, "negative_loss", "loss_db is -120 dB"),
        (FREE | {"frequency_mhz": 2.4}, "low_frequency", "GHz was meant"),
        ({"path_loss": {"model": "fixed", "loss_db": 90}}, "below_free_space", "below the 97.6 dB"),
        (FREE | {"frequency_mhz": 23_000}, "rain_not_modelled", "23 GHz"),
    ],
)
def test_doubtful_inputs_get_a_warning(fields, code, words):
    answer = ask("link-budget", LINK | fields)
    assert codes(answer) == {code}
    assert words in message(answer, code)


@pytest.mark.parametrize(
    "fields",
    [
        FREE | {"frequency_mhz": 30},
        FREE | {"frequency_mhz": 10_000},
        FREE | {"frequency_mhz": 28_000, "distance_m": 200},
        elevated("two_ray", 8, 2) | {"distance_m": 100},
        elevated("hata", 30, 1.5),
    ],
)
def test_ordinary_inputs_get_none(fields):
    assert ask("link-budget", LINK | fields)["warnings"] == []


@pytest.mark.parametrize(
    ("op", "request_with"),
    [
        ("link-budget", lambda target: LINK | FREE | {"target_availability": target}),
        ("cell-coverage", lambda target: LINK | FREE | {"target_availability": target}),
        ("coverage", lambda target: {"margins_db": [10], "target_availability": target}),
        ("fade-margin", lambda target: {"target_availabilities": [target]}),
    ],
)
def test_a_target_that_may_be_an_outage_is_named(op, request_with):
    assert "the availability is 99.9 %" in message(ask(op, request_with(0.001)), "low_target")
    assert "low_target" not in codes(ask(op, request_with(0.5)))


def test_a_path_that_gains_never_passes():  # it may be a received level, so 120 dB need not be the loss
    path = {"path_loss": {"model": "fixed", "loss_db": -120}, "distance_m": None}
    assert ask("link-budget", LINK | path, tx_power_dbm=100, target_margin_db=0)["verdict"] == "check"


def test_a_negative_loss_keeps_its_value():
    plain, gained = (ask("link-budget", LINK | FREE, tx_loss_db=loss)["margin_db"] for loss in (0, -3))
    assert gained - plain == close(3, 1e-12)
