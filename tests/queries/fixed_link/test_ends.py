"""What a hop's coordinates and dishes give it."""

import math
import re
import subprocess
import sys

import pytest

from service.files.kinds.operations import FIXED_LINK_CSV
from service.numerics.propagation import climate_maps
from tests import sheets
from tests.asking import ask, close, codes, doubts, refusal
from tests.fixed_links import HOP, VIGANTS, without
from tests.servers import ROOT

BARE = without(HOP, "distance_m", "rain_rate_mm_h", "multipath")
HEIGHTS = {"tx_height_m": 30, "rx_height_m": 30, "tx_ground_m": 100, "rx_ground_m": 200}
# Latitude, longitude and R0.01 of the ITU's validation examples for P.837-7.
VALIDATION = [(51.5, -0.14, 26.48), (41.9, 12.49, 33.94)]


def around(latitude_deg, longitude_deg):
    """A hop of a fifth of a degree, with its middle there."""
    ends = {"tx_latitude_deg": latitude_deg - 0.1, "rx_latitude_deg": latitude_deg + 0.1}
    return BARE | ends | {"tx_longitude_deg": longitude_deg, "rx_longitude_deg": longitude_deg}


def from_maps(answer):
    return [float(re.search(r"-?\d+\.\d+", words)[0]) for words in answer["assumed"] if words.endswith("map")]


@pytest.mark.parametrize(("latitude_deg", "longitude_deg", "rate_mm_h"), VALIDATION)
def test_the_climate_is_that_of_mid_path(latitude_deg, longitude_deg, rate_mm_h):
    answer = ask("fixed-link", around(latitude_deg, longitude_deg) | HEIGHTS)
    listed_mm_h, dn1, roughness_m = from_maps(answer)
    assert (listed_mm_h, answer["path_length_m"]) == (rate_mm_h, close(6_371_008.8 * math.radians(0.2), 1e-9))
    climate = {"method": "p530_17", "dn1": dn1, "terrain_roughness_m": roughness_m, "latitude_deg": latitude_deg}
    climate |= {"tx_altitude_m": 130, "rx_altitude_m": 230}
    given = ask("fixed-link", BARE, distance_m=answer["path_length_m"], rain_rate_mm_h=rate_mm_h, multipath=climate)
    for name in ("rain_outage", "multipath_outage"):
        assert answer[name] == close(given[name], 2e-3)  # the listed values are rounded


@pytest.mark.slow
def test_the_maps_are_read_as_their_own_package_reads_them():
    script = """
import numpy as np
from itur.models import itu453, itu530, itu837
from service.numerics.propagation.climate_maps import DN1, RAIN_RATE_MM_H, ROUGHNESS_M
north, east = np.random.default_rng(1).uniform([-90, -180], [90, 180], (500, 2)).T
assert np.allclose(RAIN_RATE_MM_H.at(north, east), itu837.rainfall_rate(north, east, 0.01).value)
assert np.allclose(DN1.at(north, east), itu453.DN65(north, east, 1).value)
assert np.allclose(ROUGHNESS_M.at(north, east), itu530._ITU530_17_().s_a(north, east % 360))
"""
    subprocess.run([sys.executable, "-c", script], check=True, cwd=ROOT)  # apart, for its global state


def test_the_alps_are_rough_and_the_gulf_has_ducts():
    assert climate_maps.ROUGHNESS_M.at(46.5, 8.5) > 500 > 20 > climate_maps.ROUGHNESS_M.at(52.5, 5)
    assert climate_maps.DN1.at(26, 52) < -800 < -400 < climate_maps.DN1.at(60, 15)


@pytest.mark.parametrize(
    ("fields", "taken"),
    [
        ({"rain_rate_mm_h": 0}, [1, 2]),
        ({"rain_zone": "K", "multipath": VIGANTS}, []),
        ({"multipath": VIGANTS}, [0]),
        ({"multipath": {"method": "p530_17", "dn1": -300}}, [0]),
        ({"multipath": {"method": "p530_17", "terrain_roughness_m": 5}}, [0, 1]),
    ],
)
def test_the_maps_give_only_what_is_left_out(fields, taken):
    link = around(41.9, 12.49) | HEIGHTS
    everything, answer = from_maps(ask("fixed-link", link)), ask("fixed-link", link | fields)
    assert from_maps(answer) == [everything[place] for place in taken]
    cells = without(link | fields | fields.get("multipath", {}), "multipath", "method")
    (row,) = sheets.run(f"{','.join(cells)}\n{','.join(map(str, cells.values()))}", operation=FIXED_LINK_CSV)
    assert float(row["outage"]) == close(answer["outage"], 1e-12)


def test_each_row_of_a_sheet_has_its_own_climate_from_one_look_up(monkeypatch):
    calls, look_up = [], climate_maps.ClimateMap.at
    monkeypatch.setattr(climate_maps.ClimateMap, "at", lambda *given: calls.append(1) or look_up(*given))
    text = "Lat,Lon,Length (km)\n" + "".join(f"{north},{east},10\n" for north, east, _ in VALIDATION * 5)
    settings = {name: str(value) for name, value in BARE.items()}
    rows = sheets.run(text, operation=FIXED_LINK_CSV, **settings)
    assert all(f"{rate} mm/h" in row["assumed"] for row, (*_, rate) in zip(rows, VALIDATION * 5, strict=True))
    assert len(calls) == 3
    # A row that names another method is not given the maps' own.
    assert sheets.run(text, operation=FIXED_LINK_CSV, multipath="vigants", **settings)[0]["availability"] == ""


def test_without_the_extra_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setattr(climate_maps, "folder", lambda: None)
    link = around(51.5, -0.14)
    for fields in ({}, {"rain_zone": "K"}, {"rain_zone": "K", "multipath": {"method": "p530_17"}}):
        assert "pip install 'fadestat[climate]'" in refusal("fixed-link", link | fields).detail
    (row,) = sheets.run(f"{','.join(link)}\n{','.join(map(str, link.values()))}", operation=FIXED_LINK_CSV)
    assert (row["error"], row["availability"], "fadestat[climate]" in row["warnings"]) == ("", "", True)


def test_multipath_at_sea_level_holds_back_only_a_fail_that_higher_sites_might_pass():
    link = around(26, 52) | {"frequency_mhz": 6000, "target_availability": 0.9999}
    assert doubts(ask("fixed-link", link)) == {"altitude_assumed"}
    assert ask("fixed-link", link | HEIGHTS, tx_ground_m=2000, rx_ground_m=2600)["verdict"] == "pass"
    assert ask("fixed-link", link, tx_power_dbm=-10)["verdict"] == "fail"


def test_a_distance_that_the_coordinates_contradict_is_a_doubt():
    answer = ask("fixed-link", around(51.5, -0.14), distance_m=12_000, target_margin_db=10)
    assert (answer["path_length_m"], doubts(answer)) == (12_000, {"ignored_field"})


@pytest.mark.parametrize(
    ("link", "pointer"),
    [
        (BARE, "/distance_m"),
        (without(around(0, 0), "rx_longitude_deg"), "/rx_longitude_deg"),
        (around(0, 0) | {"rx_longitude_deg": 5}, "/rx_latitude_deg"),
        (around(0, 0) | {"rx_latitude_deg": -0.1}, "/rx_latitude_deg"),
        (HOP | {"tx_dish_diameter_m": 60}, "/tx_dish_diameter_m"),
    ],
)
def test_refusal(link, pointer):
    assert refusal("fixed-link", link).pointer == pointer


@pytest.mark.parametrize(("fields", "percent"), [({}, 55), ({"dish_efficiency": 0.7}, 70)])
def test_a_dish_has_the_gain_of_its_aperture_unless_one_is_given(fields, percent):
    answer = ask("fixed-link", without(HOP, "tx_gain_dbi") | fields, tx_dish_diameter_m=1.2, rx_dish_diameter_m=3)
    gain_dbi = 10 * math.log10(4 * math.pi * percent / 100 * math.pi * 0.6**2 / (0.299792458 / 11) ** 2)
    assert answer["margin_db"] == close(ask("fixed-link", HOP, tx_gain_dbi=gain_dbi)["margin_db"], 1e-12)
    assert f"{gain_dbi:.1f} dBi from the Tx dish's diameter, at an efficiency of {percent} %" in answer["assumed"]
    assert codes(answer) >= {"ignored_field"}
