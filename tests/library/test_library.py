import csv
import io
import math
import subprocess
import sys
import warnings

import fadestat
import numpy as np
import pandas as pd
import pytest
from scipy import special

from api_schemas.margins import FadeMarginAnswer, FadeMarginRequest
from api_schemas.planning import LineItem, LinkBudgetAnswer
from service.files.operations import FILE_OPERATIONS
from service.files.transfer import Upload
from service.queries.operations import OPERATIONS
from tests.asking import LIMITS, MEMO, RAYLEIGH, ask, close
from tests.links import families, single_requests
from tests.manual import blocks_of
from tests.references import differences
from tests.servers import ROOT, environment

RADIOS = {"frequency_mhz": 900, "tx_power_dbm": 30, "sensitivity_dbm": -100}


def test_a_channel_follows_the_closed_forms_in_any_shape():
    """Two independent Rayleigh antennas under MRC have a gamma law."""
    pair = {"branches": [RAYLEIGH] * 2, "separation": {"kind": "independent"}, "combiner": "mrc"}
    channel, margins_db = fadestat.channel(**pair, doppler_hz=10), np.linspace(-5, 60, 6).reshape(2, 3)
    x = 10 ** (-margins_db / 10)
    outage, lcr_hz = special.gammainc(2, x), math.sqrt(2 * math.pi) * 10 * x**1.5 * np.exp(-x)
    np.testing.assert_allclose(channel.outage(margins_db), outage, rtol=1e-8, strict=True)
    np.testing.assert_allclose(channel.lcr_hz(margins_db), lcr_hz, rtol=1e-8)
    np.testing.assert_allclose(channel.afd_s(margins_db.tolist()), outage / lcr_hz, rtol=1e-8)
    assert channel.margin_db(0.999) == close(-10 * math.log10(special.gammaincinv(2, 0.001)), 1e-8)
    assert isinstance(channel.outage(10), float)
    assert channel.outage([]).shape == channel.margin_db([]).shape == (0,)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fadestat.channel(branches=[{"model": "Rice"}]), "branches/0/model: .* Did you mean rice"),
        (lambda: fadestat.channel().outage([[1, 2], [3, math.nan]]), r"margins_db\[1, 1\] is nan"),
        (lambda: fadestat.channel().outage("ten"), "must be a number"),
        (lambda: fadestat.channel().outage(np.array([1j])), "must be a number"),
        (lambda: fadestat.link_budgets({"Distance": [5]}, path_loss="free_space", **RADIOS), "'Distance' was not used"),
        (lambda: fadestat.channel().margin_db(99.9), "0.999 for 99.9 %"),
        (lambda: fadestat.channel().lcr_hz(10), "no motion"),
        (lambda: fadestat.query("fade_margin", {}), "Did you mean fade-margin"),
        (lambda: fadestat.query("fade-margin", {}), "target_availabilities is required"),
        (lambda: fadestat.link_budgets([1, 2]), "not list"),
        (lambda: fadestat.link_budgets({"loss_db": [1, 2], "tx_gain_dbi": [1, 2, 3]}), r"tx_gain_dbi has \(3,\)"),
        (lambda: fadestat.link_budgets({"loss_db": [1]}, tx_power_dbm=[1, 2]), "takes one value"),
        (lambda: fadestat.link_budgets({"loss_db": [1]}, colour="red", **RADIOS), "colour"),
        (lambda: fadestat.link_budgets({"distance_m": [5, -5]}, path_loss="free_space", **RADIOS), "1 of 2 .* 1, col"),
    ],
)
def test_bad_input_is_a_value_error_that_names_it(call, words):
    with pytest.raises(ValueError, match=words) as caught:
        call()
    assert caught.type is fadestat.InputError


@pytest.mark.parametrize(
    ("call", "code"),
    [
        (lambda: fadestat.channel(branches=[RAYLEIGH | {"mean_power_db": 3}]), "branch_power_ignored"),
        (lambda: fadestat.channel().margin_db(0.01), "low_target"),
        (lambda: fadestat.channel(doppler_hz=0).afd_s(10), "infinite_value"),
        (lambda: fadestat.link_budgets({"loss_db": [90, 80], "tx_loss_db": [-1, -2]}, **RADIOS), "negative_loss"),
    ],
)
def test_a_warning_comes_once_and_names_the_callers_line(call, code):
    with pytest.warns(fadestat.ModelWarning) as caught:
        call()
    assert [(each.message.code, each.filename) for each in caught] == [(code, __file__)]


def test_query_takes_and_gives_the_models_of_the_schemas():
    by_model = fadestat.query("fade-margin", FadeMarginRequest(target_availabilities=[0.99]))
    assert type(by_model) is FadeMarginAnswer
    assert by_model.margin_db == close([-10 * math.log10(-math.log(0.99))], 1e-9)
    assert by_model == fadestat.query("fade-margin", {"target_availabilities": np.array([0.99])})
    budget = fadestat.query("link-budget", RADIOS | {"path_loss": {"model": "fixed", "loss_db": np.int64(100)}})
    assert (type(budget), type(budget.line_items[-1])) == (LinkBudgetAnswer, LineItem)
    assert budget.line_items[-1].running_total == 30


@pytest.mark.parametrize("name", [name for name in OPERATIONS if name not in ("fade-duration", "simulate")])
def test_query_answers_each_route(name):
    answer = fadestat.query(name, OPERATIONS[name].example)
    assert type(answer) is OPERATIONS[name].answer_type
    assert differences(answer.model_dump(mode="json"), ask(name, OPERATIONS[name].example), 1e-12) == []


def test_a_table_keeps_its_shape_or_its_index():
    grid = fadestat.link_budgets({"loss_db": [[100], [120]], "rx_gain_dbi": [0, 1, 2]}, **RADIOS)
    assert grid["margin_db"].tolist() == [[30, 31, 32], [10, 11, 12]]
    verdicts = fadestat.link_budgets({"loss_db": [100, 125]}, target_margin_db=10, **RADIOS)["meets_target"]
    assert (~verdicts).tolist() == [False, True]
    frame = pd.DataFrame({"Path loss (dB)": [100, None, 125]}, index=["a", "b", "c"])
    with pytest.warns(fadestat.ModelWarning, match="1 of 3 rows have no answer"):
        results = fadestat.link_budgets(frame, bad_rows="keep", target_margin_db=10, **RADIOS)
    assert results["verdict"].to_dict() == {"a": "pass", "b": "", "c": "fail"}
    assert [bool(error) for error in results["error"]] == [False, True, False]


def test_columns_of_different_lengths_are_refused_with_their_shapes():
    with pytest.raises(fadestat.InputError, match=r"loss_db has \(3,\), Rx gain has \(2,\)"):
        fadestat.link_budgets({"loss_db": [100, 110, 120], "Rx gain": [1, 2]}, **RADIOS)


def test_fixed_links_are_those_of_the_route():
    hop = RADIOS | {"frequency_mhz": 38_000, "polarization": "vertical", "rain_zone": "K", "tx_gain_dbi": 60}
    with warnings.catch_warnings(action="ignore", category=fadestat.ModelWarning):
        results = fadestat.fixed_links({"distance_m": [2000, 4000]}, **hop)
    assert results["outage"] == close(
        [ask("fixed-link", hop, distance_m=each)["outage"] for each in (2000, 4000)], 1e-9
    )


def as_settings(link):
    path, (law, *others) = link["path_loss"], link.get("branches", [RAYLEIGH])
    settings = {name: value for name, value in (link | path | law).items() if isinstance(value, str | int | float)}
    settings.pop("mean_power_db", None)
    settings |= {"path_loss": path["model"], "fading": settings.pop("model")}
    return settings | ({"spacing_wavelengths": link["separation"]["spacing_wavelengths"]} if others else {})


@pytest.mark.parametrize("rows", [5, pytest.param(300, marks=pytest.mark.slow)])
def test_random_links_agree_by_request_by_columns_in_a_sheet_and_in_the_library(rows):
    names = ("path_loss_db", "margin_db", "outage", "lcr_hz", "afd_s", "required_margin_db", "max_distance_m")
    for link, columns in families(rows):
        settings = {name: value for name, value in as_settings(link).items() if name not in columns}
        singles = [ask("link-budget", request) for request in single_requests(link, columns)]
        by_columns = ask("link-budget/columns", link=link, columns=columns)["columns"]
        with warnings.catch_warnings(action="ignore", category=fadestat.ModelWarning):
            by_library = fadestat.link_budgets(columns, **settings)
        upload = Upload(io.BytesIO(pd.DataFrame(columns | settings).to_csv(index=False).encode()), [])
        text = FILE_OPERATIONS["link-budget/csv"].answer(upload, LIMITS, MEMO).file.read().decode("utf-8-sig")
        sheet = list(csv.DictReader(io.StringIO(text)))
        for name in names:
            expected = np.array([single[name] for single in singles], float)
            np.testing.assert_allclose(np.array(by_columns[name], float), expected, rtol=1e-8)
            np.testing.assert_allclose(by_library[name], expected, rtol=1e-8)
            np.testing.assert_allclose([float(row[name] or "nan") for row in sheet], expected, rtol=1e-5)
        verdicts = [single["meets_target"] for single in singles]
        assert by_columns["meets_target"] == by_library["meets_target"].tolist() == verdicts
        assert [{"true": True, "false": False, "": None}[row["meets_target"]] for row in sheet] == verdicts


def test_the_manuals_page_prints_what_it_shows_and_draws_its_plot(tmp_path):
    blocks = blocks_of(ROOT / "docs" / "python.md")
    code, shown = ("".join(block.text for block in blocks if block.language == each) for each in ("python", "text"))
    code += "import sys\nassert not {'fastapi', 'starlette', 'uvicorn'} & set(sys.modules)"
    variables = environment() | {"MPLBACKEND": "agg"}
    run = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=variables, capture_output=True, text=True)
    assert (run.returncode, run.stdout) == (0, shown), run.stderr
    assert (tmp_path / "links.png").read_bytes().startswith(b"\x89PNG")


def test_it_keeps_its_curves_in_redis(redis):
    code = "import fadestat; fadestat.channel(branches=[{'model': 'rice', 'k_factor_db': 3}]).outage(10)"
    subprocess.run([sys.executable, "-c", code], env=environment(redis_url=redis.url), check=True)
    assert len(redis.client.keys("fadestat:*:*")) == 1
