import numpy as np
import pytest

from service.files.logs.operation import fit_csv, options_from
from service.problems import Refusal
from tests import references
from tests.asking import LIMITS, ask, close

LEVELS = (np.rint(2 * (10 * np.log10(np.random.default_rng(1).exponential(size=300)) - 80)) / 2).tolist()


def fit(text, **options):
    data = text if isinstance(text, bytes) else text.encode()
    return fit_csv(data, options_from((name, str(value)) for name, value in options.items()), LIMITS).model_dump()


def lines(template, header=""):
    return header + "".join(
        template.format(index=index, level=level, power=10 ** (level / 10)) + "\n" for index, level in enumerate(LEVELS)
    )


def codes(answer):
    return {warning["code"] for warning in answer["warnings"]}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (lines("{index},{level}", "t,RSSI (dBm)\n"), {"column": "rssi dbm"}),
        (lines("{index},{level}", "Drive 4\n\nt,rssi\n"), {"column": 2}),
        (lines("{index}.5,b827eb,{level}"), {"column": 3}),
        (lines("{level}"), {"column": 1}),
        (lines("{level}", "rssi\n").replace(".", ","), {"column": "rssi"}),
        (lines("{index};{level}", "t;rssi\n").replace(".", ",").encode("utf-16"), {"column": "rssi"}),
        (lines("  {index}   {level}", "# t rssi\n"), {"column": "rssi"}),
        (lines("{index}.1 {level}").replace(".", ","), {"column": 2}),
        (lines("{index}\t{level:.3f}"), {"column": 2}),
        (lines("CSI,11:22,{level},[38 96 2 0 12 -28 ]", "type,mac,rssi,data\n"), {"column": 3}),
        (lines("{power}"), {"column": 1, "unit": "power"}),
    ],
)
def test_logs_as_they_come_give_the_fit_of_their_numbers(text, options):
    answer, want = fit(text, **options), ask("fit", samples_db=LEVELS)
    assert (answer["rows_used"], answer["rows_skipped"], answer["resolution_db"]) == (300, 0, 0.5)
    assert answer["fits"][0]["aic"] == close(want["fits"][0]["aic"], 1e-9)


def test_envelopes_are_twenty_log():
    text = "".join(f"{10 ** (level / 20)}\n" for level in LEVELS)
    assert fit(text, column=1, unit="envelope")["fits"][0]["aic"] == close(
        ask("fit", samples_db=LEVELS)["fits"][0]["aic"], 1e-9
    )


def test_missing_filtered_and_implausible_rows_are_counted():
    text = lines("a,{level}\nb,-30", "cell,rssi\n") + "a,-\na,\na,127\na,127.0\na,0\na,oops\na,-80,7\n"
    answer = fit(text, column="rssi", filter_column="cell", filter_value="A", missing=127)
    assert (answer["rows_used"], answer["rows_skipped"]) == (300, 307)
    assert codes(answer) == {"outliers", "unreadable_rows"}
    assert "Row 607, column rssi: 'oops' is not a number" in answer["warnings"][0]["message"]


def test_a_second_column_is_a_second_branch():
    answer = fit(lines("{level},{level}", "a,b\n") + "-80,-\n", column="a", second_column="b")
    assert answer["separation"]["coefficient"] > 0.99


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (lines("{index},{level}", "time,rsrp\n"), {"column": "rssi"}, "The columns are: time, rsrp"),
        (lines("{index},{level}"), {"column": 3}, "no header. By number they are 1 to 2"),
        (lines("{level},{level}", "a,a\n"), {"column": "a"}, "Columns 1 and 2"),
        (lines("{level}").replace(".", ","), {"column": 1}, "one number or two columns"),
        (lines("{level}"), {"column": 1, "unit": "power"}, "cannot be a level in the unit power"),
        (lines("a,{level}"), {"column": 2, "filter_column": 1, "filter_value": "b"}, "No row holds"),
        (lines("{level}"), {"column": 1, "filter_column": 1}, "Give both"),
        (lines("{level}"), {"column": 1, "sample_rate": 1}, "Did you mean sample_rate_hz"),
        (lines("{level}"), {"column": 1, "sample_rate_hz": "fast"}, "Must be a number"),
    ],
)
def test_refusals_name_the_cause(text, options, words):
    with pytest.raises(Refusal, match=words):
        fit(text, **options)


@pytest.mark.skipif(not references.PUBLIC.exists(), reason="other people's logs are not at hand")
@pytest.mark.parametrize(
    ("name", "options", "causes"),
    [
        ("ucc5g_drive_gnettrack", {"column": "RSRP", "sample_rate_hz": 1}, {"held_values", "lognormal_levels"}),
        ("ble_moving_12rx", {"column": 4}, {"lognormal_levels"}),
        (
            "ble_moving_12rx",
            {"column": 4, "filter_column": 2, "filter_value": "b827eb4521b4"},
            {"few_independent_samples"},
        ),
        ("esp32_wifi_100hz", {"column": "rssi", "sample_rate_hz": 100}, {"outliers", "nearly_constant"}),
    ],
)
def test_real_logs_get_warnings_that_name_the_cause(name, options, causes):
    answer = fit((references.PUBLIC / "traces" / f"{name}.csv").read_bytes(), **options)
    assert causes <= codes(answer)
    assert answer["doppler_hz"] is None
