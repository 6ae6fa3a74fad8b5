"""Every path-loss model and building entry gives the margin of its printed formula, by every route."""

import csv
import io
import json
import math
from itertools import product
from math import log10
from statistics import NormalDist
from typing import get_args

import fadestat
import numpy as np
import pytest
from rasterio import warp

from api_schemas.path_loss import BuildingEntry, HataLoss, PathLoss, Tr38901Loss
from service.files.networks.operation import NETWORK_FILE, NETWORK_RASTER
from service.queries.batch import answer_batch
from tests.asking import LIMITS, MEMO, ask, refusal
from tests.diffraction import smooth_earth_db
from tests.maps import opened
from tests.networks import METRES_PER_DEGREE, answer_files, places_at
from tests.references import named
from tests.sheets import free_space_db, run

pytestmark = pytest.mark.filterwarnings("ignore::fadestat.ModelWarning")


def hata_db(model, d, mhz, hb, ht):
    f, is_large = log10(mhz), model["large_city"]
    a = 3.2 * log10(11.75 * ht) ** 2 - 4.97 if is_large else (1.1 * f - 0.7) * ht - (1.56 * f - 0.8)
    rest = -13.82 * log10(hb) - a + (44.9 - 6.55 * log10(hb)) * log10(d / 1000)
    if model["model"] == "cost231":
        return 46.3 + 33.9 * f + rest + 3 * is_large
    relief = {"urban": 0, "suburban": 2 * log10(mhz / 28) ** 2 + 5.4, "open": 4.78 * f**2 - 18.33 * f + 40.94}
    return 69.55 + 26.16 * f + rest - relief[model["environment"]]


def tr38901_db(model, d, mhz, hb, ht):
    """Table 7.4.1-1."""
    slant, per_metre = math.hypot(d, hb - ht), mhz * 1e6 / 299792458
    s, f, scenario = log10(slant), log10(mhz / 1000), model["scenario"]
    knee = 4 * (hb - 1) * (ht - 1) * per_metre
    bend = log10(knee**2 + (hb - ht) ** 2)
    if scenario == "rma":
        h, w, knee = 5, 20, 2 * math.pi * hb * ht * per_metre
        x = slant if d <= knee else knee
        clear = 20 * log10(40 * math.pi * x * mhz / 3000) + 0.03 * h**1.72 * log10(x) - 0.044 * h**1.72
        clear += 0.002 * log10(h) * x + 40 * log10(slant / x)
        blocked = 161.04 - 7.1 * log10(w) + 7.5 * log10(h) - (24.37 - 3.7 * (h / hb) ** 2) * log10(hb)
        blocked += (43.42 - 3.1 * log10(hb)) * (s - 3) + 20 * f - (3.2 * log10(11.75 * ht) ** 2 - 4.97)
    elif scenario == "uma":
        clear = 28 + 20 * f + (22 * s if d <= knee else 40 * s - 9 * bend)
        blocked = 13.54 + 39.08 * s + 20 * f - 0.6 * (ht - 1.5)
    elif scenario == "umi":
        clear = 32.4 + 20 * f + (21 * s if d <= knee else 40 * s - 9.5 * bend)
        blocked = 22.4 + 35.3 * s + 21.3 * f - 0.3 * (ht - 1.5)
    elif scenario == "inh":
        clear, blocked = 32.4 + 17.3 * s + 20 * f, 17.3 + 38.3 * s + 24.9 * f
    else:
        lines = {"sl": 33 + 25.5 * s, "dl": max(33 + 25.5 * s, 18.6 + 35.7 * s), "sh": 32.4 + 23 * s}
        clear, blocked = 31.84 + 21.5 * s + 19 * f, (lines | {"dh": 33.63 + 21.9 * s})[scenario[4:]] + 20 * f
    return clear if model["los"] else max(clear, blocked)


def over_ground_db(model, d, mhz, hb, ht):
    return free_space_db(math.hypot(d, hb - ht), mhz) + smooth_earth_db(d, mhz, hb, ht) if hb else free_space_db(d, mhz)


FORMULAS = {
    "fixed": lambda model, *_: model["loss_db"],
    "free_space": over_ground_db,
    "log_distance": lambda model, d, mhz, *_: free_space_db(1, mhz) + 10 * model["exponent"] * log10(d),
    "two_ray": lambda model, d, mhz, hb, ht: max(
        over_ground_db(model, d, mhz, hb, ht), 40 * log10(d) - 20 * log10(hb * ht)
    ),
    **dict.fromkeys(("hata", "cost231"), lambda model, *path: max(hata_db(model, *path), free_space_db(*path[:2]))),
    "tr38901": tr38901_db,
}


def entry_db(entry, mhz):
    ghz = mhz / 1000
    if entry["model"] == "tr38901":  # tables 7.4.3-1 and 7.4.3-2
        share, glass = (0.3, 2 + 0.2 * ghz) if entry["loss"] == "low" else (0.7, 25.4 + 0.11 * ghz)
        wall = 5 - 10 * log10(share * 10 ** (-glass / 10) + (1 - share) * 10 ** (-(5 + 4 * ghz) / 10))
        return wall + 0.5 * entry["indoor_distance_m"]
    f, z = log10(ghz), NormalDist().inv_cdf(entry["probability"])
    if entry["building"] == "traditional":
        terms = 12.64 + 3.72 * f + 0.96 * f**2 + z * (9.6 + 2 * f), 9.1 - 3 * f + z * (4.5 - 2 * f)
    else:
        terms = 28.19 - 3 * f + 8.48 * f**2 + z * (13.5 + 3.8 * f), 27.8 - 2.9 * f + z * (9.4 - 2.1 * f)
    return 10 * log10(sum(10 ** (db / 10) for db in (*terms, -3)))


def choices(model, field):
    return get_args(model.model_fields[field].annotation)


HEIGHTS, BOTH = {"base_height_m": 25, "terminal_height_m": 1.5}, (False, True)
UMA = {"model": "tr38901", "scenario": "uma", "los": False, **HEIGHTS}
MODELS = [
    {"model": "fixed", "loss_db": 120},
    {"model": "free_space"},
    {"model": "free_space", **HEIGHTS},
    {"model": "log_distance", "exponent": 3.2},
    {"model": "two_ray", **HEIGHTS},
    *(
        {"model": "hata", "environment": environment, "large_city": is_large, **HEIGHTS}
        for environment, is_large in product(choices(HataLoss, "environment"), BOTH)
    ),
    *({"model": "cost231", "large_city": is_large, **HEIGHTS} for is_large in BOTH),
    *(UMA | {"scenario": scenario, "los": los} for scenario, los in product(choices(Tr38901Loss, "scenario"), BOTH)),
]
ENTRIES = [
    *({"model": "tr38901", "loss": loss, "indoor_distance_m": 6} for loss in ("low", "high")),
    *({"model": "p2109", "building": kind, "probability": 0.8} for kind in ("traditional", "thermally_efficient")),
]
RADIOS = {"frequency_mhz": 1500, "tx_power_dbm": 23, "sensitivity_dbm": -120}
LINKS = [RADIOS | {"path_loss": model} for model in MODELS]
LINKS += [RADIOS | {"path_loss": UMA, "building_entry": entry} for entry in ENTRIES]


def over(links):
    def name(link):
        return "-".join(str(value) for value in (link["path_loss"] | link.get("building_entry", {})).values())

    return pytest.mark.parametrize("link", links, ids=name)


every_link = over(LINKS)
every_link_with_distance = over([link for link in LINKS if link["path_loss"]["model"] != "fixed"])


def margin_db(link, distance_m=None):
    model, mhz = link["path_loss"], link["frequency_mhz"]
    path = distance_m or link["distance_m"], mhz, model.get("base_height_m"), model.get("terminal_height_m")
    indoors_db = entry_db(link["building_entry"], mhz) if "building_entry" in link else 0
    return link["tx_power_dbm"] - link["sensitivity_dbm"] - FORMULAS[model["model"]](model, *path) - indoors_db


def with_heights(link, **heights):
    return link | {"path_loss": link["path_loss"] | heights} if "base_height_m" in link["path_loss"] else link


def varied(link):
    """Enough for a batch to work as columns, and on both sides of every breakpoint."""
    return [
        with_heights(link, base_height_m=12.0 + 2 * step, terminal_height_m=1.5 + step % 3)
        | {"distance_m": 20.0 * 1.7**step, "frequency_mhz": 900.0 + 100 * step, "target_margin_db": 10}
        for step in range(13)
    ]


def cells_of(link):
    """As the columns of a sheet."""
    cells = {name: value for name, value in link.items() if name != "building_entry"} | link["path_loss"]
    cells["path_loss"] = cells.pop("model")
    if entry := link.get("building_entry"):
        cells["building_entry"] = entry.get("loss") or entry["building"]
        own = {"indoor_distance_m": entry.get("indoor_distance_m"), "entry_probability": entry.get("probability")}
        cells |= {name: value for name, value in own.items() if value}
    return cells


def as_csv(rows):
    return "".join(",".join(map(str, cells)) + "\n" for cells in [rows[0], *(row.values() for row in rows)])


def near(margins_db, within_db=1e-6):
    return pytest.approx(margins_db, rel=0, abs=within_db)


def test_no_model_is_left_out():
    for union, cases in ((PathLoss, MODELS), (BuildingEntry, ENTRIES)):
        models = get_args(get_args(union.__value__)[0])
        assert {case["model"] for case in cases} == {choices(model, "model")[0] for model in models}


def test_the_formulas_here_give_the_reference_losses():
    for case in named("path-loss"):
        assert margin_db(case["request"]) == near(113 - case["expect"]["path_loss_db"])


@every_link
@pytest.mark.parametrize("count", [1, 13])
def test_links(link, count):
    links = varied(link)[-count:]
    rows = [cells_of(each) for each in links]
    table = {name: [row[name] for row in rows] for name in rows[0]}
    columns = {name: table[name] for name in ("distance_m", "frequency_mhz", *HEIGHTS) if name in table}
    batch = json.dumps({"items": [{"op": "link-budget", "request": each} for each in links]}).encode()
    found = {
        "link-budget": [ask("link-budget", each)["margin_db"] for each in links],
        "columns": ask("link-budget/columns", link=links[0], columns=columns)["columns"]["margin_db"],
        "batch": [each["result"]["margin_db"] for each in json.loads(answer_batch(batch, LIMITS, MEMO))["results"]],
        "sheet": [float(row["margin_db"]) for row in run(as_csv(rows))],
        "query": [fadestat.query("link-budget", each).margin_db for each in links],
        "link_budgets": np.ravel(fadestat.link_budgets(table if count > 1 else rows[0])["margin_db"]).tolist(),
    }
    assert found == dict.fromkeys(found, near([margin_db(each) for each in links]))


@every_link_with_distance
def test_a_cell(link):
    found = ask("cell-coverage", link, distance_m=700, shadowing_sigma_db=6, target_area_probability=0.9)
    assert found["margin_db"] == near(margin_db(link, 700))
    assert found["shadow_margin_db"] == near(margin_db(link, found["max_radius_m"]))


def sites_in_a_row(link, count):
    """Along a meridian, the first with the model's own height."""
    sites = [{"latitude_deg": 47 + 0.02 * step, "longitude_deg": 8.0} for step in range(count)]
    if "base_height_m" in link["path_loss"]:
        sites[1:] = [site | {"height_m": 10.0 + step} for step, site in enumerate(sites[1:])]
    return sites


def best_margin_db(link, sites, latitude_deg, longitude_deg=8.0, terminal_m=1.5):
    def to(site):
        own, other = math.radians(latitude_deg), math.radians(site["latitude_deg"])
        aside = math.cos(own) * math.cos(other) * math.sin(math.radians(longitude_deg - 8) / 2) ** 2
        distance_m = METRES_PER_DEGREE * math.degrees(
            2 * math.asin(math.sqrt(math.sin((own - other) / 2) ** 2 + aside))
        )
        heights = {"base_height_m": site.get("height_m", 25), "terminal_height_m": terminal_m}
        return margin_db(with_heights(link, **heights), distance_m)

    return max(map(to, sites))


def places_under(link, sites, places):
    files = {"sites": as_csv([dict.fromkeys(sites[-1], "") | site for site in sites]), "places": as_csv(places)}
    return list(csv.DictReader(io.StringIO(answer_files(NETWORK_FILE, link, **files)[0].decode("utf-8-sig"))))


@every_link_with_distance
@pytest.mark.parametrize(("site_count", "place_count"), [(1, 1), (1, 3), (2, 1), (2, 3), (33, 3)])
def test_a_network(link, site_count, place_count):
    """From 32 masts on, the weakest are skipped."""
    sites, latitudes_deg = sites_in_a_row(link, site_count), [47.0005, 47.0161, 46.9702][:place_count]
    link = link | {"site_selection": "any", "target_margin_db": 10}
    request = link | {"sites": sites} | places_at(latitudes_deg, [8] * place_count)
    expected = near([best_margin_db(link, sites, latitude_deg) for latitude_deg in latitudes_deg])
    assert ask("network", request)["margin_db"] == fadestat.query("network", request).margin_db == expected

    places = [
        {"latitude_deg": latitude_deg, "longitude_deg": 8.0, "terminal_height_m": 2.0 + step}
        for step, latitude_deg in enumerate(latitudes_deg)
    ]
    expected = near([best_margin_db(link, sites, *place.values()) for place in places])
    assert [float(row["margin_db"]) for row in places_under(link, sites, places)] == expected


@every_link_with_distance
@pytest.mark.parametrize("site_count", [1, 2])
def test_a_map(link, site_count):
    sites = sites_in_a_row(link, site_count)
    request = link | {"site_selection": "any", "pixel_m": 700, "radius_m": 1500}
    listed = as_csv([dict.fromkeys(sites[-1], "") | site for site in sites])
    result = opened(answer_files(NETWORK_RASTER, request, sites=listed)[0])
    band, transform = result.bands["margin_db"], result.profile["transform"]
    rows, columns = np.nonzero(~np.isnan(band))
    centres = transform.c + 700 * (columns + 0.5), transform.f - 700 * (rows + 0.5)
    pixels = zip(*warp.transform(result.profile["crs"], "EPSG:4326", *centres), strict=True)
    assert len(rows) > 10
    assert band[rows, columns].tolist() == near([best_margin_db(link, sites, y, x) for x, y in pixels], 1e-4)  # float32


@pytest.mark.parametrize("scenario", ["uma", "umi"])
def test_both_antennas_at_one_metre_are_refused_even_where_that_site_is_not_the_best(scenario):
    link = RADIOS | {"path_loss": UMA | {"scenario": scenario}, "site_selection": "any"}
    sites = sites_in_a_row(link, 2)
    sites[1]["height_m"] = 1.0
    error = refusal("network", with_heights(link, terminal_height_m=1), sites=sites, **places_at([47.001], [8]))
    assert (error.code, error.pointer) == ("degenerate_input", "/sites/1/height_m")

    places = [{"latitude_deg": 47.001, "longitude_deg": 8.0, "terminal_height_m": height_m} for height_m in (1, 2)]
    bad, good = places_under(link, sites, places)
    assert (bad["margin_db"], "both antennas at 1 m" in bad["error"]) == ("", True)
    assert float(good["margin_db"]) == near(best_margin_db(link, sites, *places[1].values()))
