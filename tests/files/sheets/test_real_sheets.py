"""Whole sheets. Those in `sheets` show faults seen in real files. Those in `planners` are model-written, each in the
manner of another trade, and were written before the vocabulary."""

from math import hypot, log10, pi

import pytest

from tests.asking import close
from tests.servers import ROOT
from tests.sheets import free_space_db, run


def rows_of(path, **parameters):
    return run((ROOT / "tests/data" / f"{path}.csv").read_bytes(), ";" if "german" in path else ",", **parameters)


@pytest.mark.parametrize(
    ("name", "shown", "warning"),
    [
        ("ignored_losses", {"margin_db": "6.43", "meets_target": "false"}, ""),
        ("ignored_gains", {"margin_db": "29.72", "meets_target": "true"}, "fixed_link"),
        ("plain_words", {"spare_db": "-11.8", "max_distance_m": "1157", "meets_target": "false"}, ""),
        ("mast", {"required_margin_db": "27.3"}, ""),
        ("edited_output", {"shadowing_sigma_db": "8", "spare_db": "-11.8"}, ""),
        ("km_ghz", {"path_loss_db": "103.57", "margin_db": "24.43"}, ""),
        ("negative_loss", {"eirp_dbm": "23"}, "negative_loss: tx_loss_db is -3 dB"),
        ("beyond_horizon", {"verdict": "check"}, "horizon, which for these heights is at 17.5 km"),
    ],
)
def test_sheets_that_once_went_wrong(name, shown, warning):
    (row,) = rows_of(f"sheets/{name}")
    row["spare_db"] = float(row["margin_db"]) - float(row["required_margin_db"] or 0)
    for field, text in shown.items():
        assert text == (row[field] if text.isalpha() else f"{float(row[field]):.{len(text.partition('.')[2])}f}")
    assert (warning in row["warnings"], bool(row["warnings"])) == (True, bool(warning))


def hata_terms_db(mhz, base_m, terminal_m, km):
    mobile = (1.1 * log10(mhz) - 0.7) * terminal_m - (1.56 * log10(mhz) - 0.8)
    return -13.82 * log10(base_m) - mobile + (44.9 - 6.55 * log10(base_m)) * log10(km)


def hata_db(mhz, *path):
    return 69.55 + 26.16 * log10(mhz) + hata_terms_db(mhz, *path)


def noise_dbm(hertz):
    return 10 * log10(1.380649e-23 * 290 * hertz) + 30


SUBURBAN_DB = hata_db(868.1, 35, 1.5, 3.2) - 2 * log10(868.1 / 28) ** 2 - 5.4
OPEN_DB = hata_db(154.28, 54.864, 1.524, 14.484096) - 4.78 * log10(154.28) ** 2 + 18.33 * log10(154.28) - 40.94
COST_DB = 46.3 + 33.9 * log10(1750) + hata_terms_db(1750, 30, 1.5, 1.1)
FACTORY_DB = 33.63 + 21.9 * log10(hypot(60, 6.5)) + 20 * log10(3.75)
MARGINS_DB = {
    "wisp": 25 + 17 + 25 - 0.5 - 6 - free_space_db(4.2 * 1609.344, 5800) + 76,
    "lora": 10 * log10(25) + 6 - 1.5 - 15 - SUBURBAN_DB + 137,
    "lte": 23 - 2 + 18 - 0.5 - 3 - 15 - COST_DB - (noise_dbm(360e3) + 2.5 - 4),
    "microwave": 27 + 74.2 - 1.2 - 1.4 - 2 - 0.2 - free_space_db(6_371_008.8 * pi / 900, 7500) + 74,
    "land_mobile": 50 - 1.5 - 2.1 + 8.15 - 5.85 - 4 - OPEN_DB + 119,
    "factory": 24 + 5 - FACTORY_DB - (noise_dbm(20e6) + 9 + 5),
    "tool_export": 47 - 138.4 + 2 - 1 + 110,
    "german": 10 + 2.15 - 1.8 - free_space_db(2500, 433.92) + 112,
    "textbook": 20 + 4 - 8 - free_space_db(1, 2437) - 30 * log10(40) + 82,
}


@pytest.mark.parametrize("name", MARGINS_DB)
def test_a_planners_sheet_gives_the_right_margin_as_it_is(name):
    assert float(rows_of(f"planners/{name}")[0]["margin_db"].replace(",", ".")) == close(MARGINS_DB[name], 1e-9)


def test_a_planners_sheet_says_all_that_it_takes_to_get_it():
    renames = ["Max range=distance_m", "Antenna gain=tx_gain_dbi"]
    (row,) = rows_of("planners/drone")
    assert (row["verdict"], "'Max range' is only partly understood" in row["warnings"]) == ("check", True)
    assert "rename 'Antenna gain=tx_gain_dbi'" in row["warnings"]
    (row,) = rows_of("planners/drone", path_loss="free_space", rename=renames)
    margin_db = 10 * log10(500) + 8 - 3 - 1 - free_space_db(5000, 2400) + 105
    assert (float(row["margin_db"]), row["warnings"]) == (close(margin_db, 1e-9), "")
