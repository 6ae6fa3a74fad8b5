"""Touchstone files and far fields, through the route, the command and the library."""

import io
import json
import math
import pickle

import fadestat
import numpy as np
import pytest
import skrf

from api_schemas.margins import Channel
from service.cache.memo import Memo
from service.files.antennas import touchstone as reader
from service.files.antennas.operation import ANTENNAS_FILE
from service.files.transfer import FILE, Attachment, Upload
from service.problems import Refusal
from service.queries.antennas.merging import with_antennas
from service.requests.report import Report
from service.settings import Settings
from tests import references, servers
from tests.antenna_files import coupled, csv, ffs, short_dipole, touchstone, touchstone_2
from tests.asking import LIMITS, MEMO, close, codes
from tests.references import differences

FIELD = references.DATA / "field" / "antennas"
CASES = [case["expect"] for case in references.named("antennas")]
EXPECTED = {"pair": CASES[0] | CASES[1], "trio": CASES[2] | CASES[3]}
URBAN = {"xpr_db": 6, "mean_elevation_deg": 10, "elevation_spread_deg": 20}
ONE_WAY = np.array([[0.1, 0.2j], [0.6, -0.3]])
DIPOLE = short_dipole(0)


def answer(*texts, name="", limits=LIMITS, memo=MEMO, progress=lambda done, total: None, **options):
    files = [Attachment(FILE, io.BytesIO(text.encode() if isinstance(text, str) else text), name) for text in texts]
    upload = Upload.of(files, [(key, str(value)) for key, value in options.items()], progress)
    return json.load(ANTENNAS_FILE.answer(upload, limits, memo).file)


def only(*texts, **options):
    (at_frequency,) = answer(*texts, **options)["frequencies"]
    return at_frequency


def far_fields(name):
    return [path.read_text() for path in sorted(FIELD.glob(f"{name}-*.csv"))]


@pytest.mark.parametrize("name", EXPECTED)
def test_each_kind_of_file_gives_the_reference(name):
    tables = [np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1) for text in far_fields(name)]
    sources = [ffs((2.44e9, *port)) for port in zip(tables, EXPECTED[name]["total_efficiency"], strict=True)]
    for files in ([next(FIELD.glob(f"{name}.s?p")).read_text()], far_fields(name), sources):
        got = only(*files, frequency_mhz=2440)
        for field, expected in EXPECTED[name].items():
            assert not differences(got[field], expected, atol=0.02 if field.endswith("db") else 1e-3), field


@pytest.mark.parametrize(
    ("name", "meg_db", "ecc", "effective_db", "apparent_db"),
    [
        ("pair", [-1.89, -1.89], 0.093, [11.12, 12.62], [10.00, 11.50]),
        ("trio", [-0.90, -2.10, -6.83], 0.035, [13.55, 16.08], [11.44, 13.97]),
    ],
)
def test_far_fields_in_a_street(name, meg_db, ecc, effective_db, apparent_db):
    got = only(*far_fields(name), **URBAN)
    expected = {"meg_db": meg_db, "effective_gain_db": effective_db, "apparent_gain_db": apparent_db}
    assert not differences(got, expected, atol=0.02)
    assert got["ecc"][0][1] == pytest.approx(ecc, abs=1e-3)


def dipoles_ecc(wavelengths):
    x = 2 * math.pi * wavelengths
    return (1.5 * (math.sin(x) / x + math.cos(x) / x**2 - math.sin(x) / x**3)) ** 2


@pytest.mark.parametrize(
    "grid",
    [{}, {"phi_deg": range(-180, 180, 15)}, {"theta_deg": np.arange(177.5, 0, -5), "phi_deg": range(5, 360, 10)}],
)
def test_short_dipoles_have_their_closed_form_on_any_grid(grid):
    got = only(*(csv(short_dipole(x, **grid)) for x in (0, 0.3)))
    assert (got["ecc"][0][1], got["total_efficiency"]) == (close(dipoles_ecc(0.3), 1e-3), close([0.5, 0.5], 1e-4))


def test_a_csv_may_come_from_a_spreadsheet_with_decimal_commas():
    texts = ["\ufeff" + text.replace(",", ";").replace(".", ",").replace("\n", "\r\n") for text in far_fields("pair")]
    assert only(*texts)["ecc"][0][1] == pytest.approx(0.125, abs=1e-3)


def test_waves_may_come_from_between_the_grids_rings():
    got = only(csv(DIPOLE), csv(short_dipole(0.3)), xpr_db=50, mean_elevation_deg=35, elevation_spread_deg=1)
    assert got["meg_db"][0] == pytest.approx(10 * math.log10(0.75 * math.cos(math.radians(35)) ** 2), abs=0.005)


def test_an_ffs_may_hold_several_frequencies_at_any_scale():
    files = [ffs((1e9, short_dipole(x), 0.4), (2e9, short_dipole(2 * x, 70), 0.3)) for x in (0, 0.1)]
    got = [(at["frequency_mhz"], at["total_efficiency"][1], at["ecc"][0][1]) for at in answer(*files)["frequencies"]]
    assert got == [close((1000, 0.4, dipoles_ecc(0.1)), 1e-3), close((2000, 0.3, dipoles_ecc(0.2)), 1e-3)]


def test_antennas_that_were_simulated_alone_give_no_effective_gain_and_no_link():
    alone = answer(*(csv(short_dipole(x, 1)) for x in (0, 0.1)))
    assert (codes(alone), alone["frequencies"][0]["effective_gain_db"]) == ({"coupling_left_out"}, None)
    with pytest.raises(Refusal, match="lost to coupling"):
        with_antennas({}, alone, Channel, Report())


def test_far_fields_have_no_use_for_efficiencies():
    assert codes(answer(*far_fields("pair"), radiation_efficiencies="0.5,0.5")) == {"ignored_field"}


def impedances(s):
    """Over the reference."""
    return (np.eye(len(s)) + s) @ np.linalg.inv(np.eye(len(s)) - s)


PAIR, Z = coupled(2), impedances(coupled(2))
HYBRID = np.array([[np.linalg.det(Z), Z[0, 1]], [-Z[1, 0], 1]]) / Z[1, 1]
TOUCHSTONE = {
    "two ports, by column": (ONE_WAY, touchstone([2440], [ONE_WAY])),
    "five ports, on wrapped lines": (coupled(5), touchstone([2440], [coupled(5)])),
    "noise data": (PAIR, touchstone([2440], [PAIR]) + "2000 0.7 0.6 69 0.4\n"),
    "comments": (PAIR, "! Gamma match, 20 °C\r! Port Impedance 50 ohm\r" + touchstone([2440], [PAIR])),
    "z": (PAIR, touchstone([2440], [Z], "Z RI R 75")),
    "y": (PAIR, touchstone([2440], [np.linalg.inv(Z)], "Y RI")),
    "h": (PAIR, touchstone([2440], [HYBRID], "H RI R 50")),
    "2: by row": (ONE_WAY, touchstone_2(2, ONE_WAY, "[Two-Port Data Order] 12_21")),
    "2: by column": (ONE_WAY, touchstone_2(2, ONE_WAY.T, "[Two-Port Data Order] 21_12")),
    "2: a half": (
        PAIR,
        touchstone_2(2, PAIR[[0, 1, 1], [0, 0, 1]], "[Two-Port Data Order] 21_12", "[Matrix Format] Lower"),
    ),
    "2: z in ohms": (coupled(3), touchstone_2(3, 75 * impedances(coupled(3)), "[Reference] 75 75\n75", options="Z RI")),
    "2: information": (PAIR, touchstone_2(2, PAIR, "[Begin Information]\nA note\n[End Information]")),
}


@pytest.mark.parametrize(("s", "text"), TOUCHSTONE.values(), ids=TOUCHSTONE)
def test_touchstone_is_read_as_specified(s, text):
    got = only(text, combiners="mrc")
    assert (got["frequency_mhz"], got["total_efficiency"]) == (2440, close(1 - (np.abs(s) ** 2).sum(axis=1), 1e-9))


def test_a_conjugate_match_takes_all_the_power_whatever_the_definition_of_the_waves():
    z, z0 = 30 + 40j, 30 - 40j
    text = touchstone([2440], [np.eye(2) * (z - z0) / (z + z0)], "S RI") + "! Port Impedance 30 -40 30 -40\n"
    assert only(text)["total_efficiency"] == close([1, 1], 1e-9)
    network = skrf.Network(f=[2.44e9], f_unit="Hz", z=[np.eye(2) * z], z0=z0, s_def="pseudo")
    assert fadestat.antennas(network).frequencies[0].total_efficiency == close([1, 1], 1e-9)


def test_a_sweep_shows_progress_spares_the_cache_and_outlives_a_dead_frequency():
    steps, memo = [], Memo()
    text = touchstone([0, 1000, 2000], [1.001 * np.eye(2), PAIR, coupled(2, 1)])
    got = answer(text, memo=memo, progress=lambda *step: steps.append(step))
    assert [each["frequency_mhz"] for each in got["frequencies"]] == [1000, 2000]
    assert (codes(got), steps, len(memo.tables)) == ({"frequencies_left_out"}, [(1, 2), (1, 2)], 0)


SWEEP, SOURCE = touchstone([2400, 2440], [PAIR, PAIR]), ffs((1e9, DIPOLE, 0.5))
REFUSED = {
    "At 2440 MHz: These S-parameters are not passive": ([touchstone([2400, 2440], [PAIR, 2 * PAIR])], {}),
    "not valid Touchstone": ([SWEEP[:-30]], {}),
    "not whole: its data end": ([touchstone_2(2, PAIR).replace("Frequencies] 1", "Frequencies] 2")], {}),
    "must rise": ([touchstone([2440, 2400], [PAIR, PAIR])], {}),
    "3 ports need 19": ([SWEEP], {"name": "wrong.S3P"}),
    "this has 1.": (["# MHz S RI\n2440 0.1 0\n"], {}),
    "this has 99999999": ([touchstone_2(99999999, PAIR)], {}),
    "finite S-parameters": ([touchstone([2440], [PAIR * np.nan])], {}),
    "mixed-mode": ([touchstone_2(2, PAIR, "[Mixed-Mode Order] D1,2 C1,2")], {}),
    "both directions": ([touchstone([2440], [PAIR * [1, 0]])], {}),
    "1 Ω": ([touchstone([2440], [50 * Z], "Z RI R 1")], {}),
    "give it alone": ([SWEEP, SWEEP], {}),
    "xpr_db needs a far field": ([SWEEP], {"xpr_db": 6}),
    "nearest of their frequencies is 2400": ([SWEEP], {"frequency_mhz": 2.4}),
    "max_antenna_bytes = 100": ([SWEEP], {"limits": Settings(max_antenna_bytes=100)}),
    "mrc alone": (
        [touchstone(range(100), [coupled(4, seed) for seed in range(100)])],
        {"limits": Settings(max_work=10**6)},
    ),
    "This is not Touchstone": ([pickle.dumps(PAIR)], {"name": "pair.s2p"}),
    "a far field for each port": ([csv(DIPOLE)], {}),
    "File 2: The grids differ": ([csv(DIPOLE), csv(short_dipole(0, phi_deg=range(0, 360, 15)))], {}),
    "θ from 0° to 90°": ([csv(short_dipole(0, theta_deg=range(0, 91, 10)))] * 2, {}),
    "φ from 0° to 180°": ([csv(short_dipole(0, phi_deg=range(0, 181, 10)))] * 2, {}),
    "2 values of φ": ([csv(short_dipole(0, phi_deg=[0, 180]))] * 2, {}),
    "once with each φ": ([csv(DIPOLE[:-1])] * 2, {}),
    "six numbers": ([csv(DIPOLE) + "1,2\n"] * 2, {}),
    "finite angles and fields": ([csv(DIPOLE * [1, 1, np.nan, 1, 1, 1])] * 2, {}),
    "radiates 30 times": ([csv(short_dipole(0, 30))] * 2, {}),
    "Port 2 receives no power": ([csv(DIPOLE), csv(short_dipole(0, 0))], {}),
    "needs elevation_spread_deg": ([csv(DIPOLE)] * 2, {"mean_elevation_deg": 10}),
    "header announces": ([SOURCE[:-200]] * 2, {}),
    "gives no powers": ([ffs((1e9, DIPOLE, -2))] * 2, {}),
    "data type Farfield": ([SOURCE.replace("\nFarfield", "\nMultipoles")] * 2, {}),
    "one origin": ([SOURCE, ffs((1e9, DIPOLE, 0.5), position="0.01 0 0")], {}),
    "same frequencies": ([SOURCE, ffs((2e9, DIPOLE, 0.5))], {}),
    "one format": ([SOURCE, csv(DIPOLE)], {}),
}


@pytest.mark.parametrize("words", REFUSED)
def test_a_refusal_names_its_cause(words):
    texts, options = REFUSED[words]
    with pytest.raises(Refusal) as caught:
        answer(*texts, **options)
    assert words in caught.value.errors[0].detail


def test_without_the_extra_touchstone_says_how_to_get_it(monkeypatch):
    monkeypatch.setattr(reader, "find_spec", lambda name: None)
    with pytest.raises(Refusal, match=r"pip install 'fadestat\[antennas\]'"):
        answer(SWEEP)


def test_the_route_the_command_and_the_library_agree(server):
    paths, sweep = sorted(FIELD.glob("pair-*.csv")), FIELD / "pair.s2p"
    run = servers.fadestat("antennas", *paths, "--url", server.url, "--xpr-db", "-3", "--combiners", "egc,sc")
    expected = fadestat.antennas(*paths, xpr_db=-3, combiners=["egc", "sc"]).model_dump()
    assert not differences(json.loads(run.stdout), expected, 1e-9)
    posted = server.client.post("/v1/antennas/file", content=sweep.read_bytes()).json()
    assert not differences(posted, fadestat.antennas(skrf.Network(sweep)).model_dump(), 1e-9)
    with pytest.raises(fadestat.InputError, match="Network"):
        fadestat.antennas(PAIR)
