import datetime
import json

import numpy as np
import pytest

from service.problems import Refusal
from tests.asking import ask, close, codes
from tests.logs import fit_file as fit
from tests.workbooks import KINDS

LEVELS = (np.rint(2 * (10 * np.log10(np.random.default_rng(1).exponential(size=300)) - 80)) / 2).tolist()


def lines(template, header=""):
    return header + "".join(
        template.format(index=index, level=level, power=10 ** (level / 10)) + "\n" for index, level in enumerate(LEVELS)
    )


@pytest.mark.slow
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
        (lines("{index},{level}dBm", "n,x\n"), {}),
        (lines("{index};{level} dB", "n;rssi\n").replace(".", ",").replace("-", "−"), {}),
        (lines("{index} {level} dBm", "n rssi\n"), {"column": "rssi"}),
        (lines("{level} dBm", "Signal strength\n"), {}),
        (lines("{index},{power} mW", "n,power\n"), {}),
        (lines("{index},{level}", "Scan 4\ntime,P\nms,dBm\n"), {}),
        (lines("{index},{level}", "Device,abc\nFrequency,868\nSamples,300\n"), {"column": 2}),
        (lines("{index},a,{level}", "# made by logger, v2\n# 868 MHz\n"), {"column": 3}),
        (lines("{index},1,{level}", "RSSI,on\nn,channel,RSSI\n"), {"column": "RSSI"}),
        (lines("1700000{index:03},-71.05{index},42.3,{level}"), {}),
        (lines("[{index}.5] {level}"), {}),
        (lines("{index},{level}", "Signal at the mill, van 2\nn,value\n"), {}),
        (lines("{index},{level}", "Signal,LTE\nn,rssi\n"), {}),
        (lines("{level}", "5G RSRP\n"), {"column": "5G RSRP"}),
        (lines("{index},{level}", "n,rssi\n") + "\x1a", {}),
    ],
    ids=lambda value: repr(value)[:40],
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
    assert codes(answer) == {"outliers", "unreadable_rows", "beyond_data"}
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
        (lines("{level},{level},4", "RSRP,RSSI,SNR\n"), {}, "may be the level: RSRP, RSSI. Name"),
        (lines("{index},{index}", "n,value\n"), {}, "No column is plainly.*The columns are: n, value"),
        (lines('{index},"[{level}, -90]"', "n,rssi\n"), {}, "Each cell holds several numbers"),
        (lines("{index},{level} -90 -91 -92", "n,rssi\n"), {"column": "rssi"}, "Each cell holds several numbers"),
        (lines("{level} dBm"), {"unit": "power"}, "not in the unit of the column, power"),
        (str(LEVELS), {}, "file is JSON"),
        (json.dumps({"rssi": LEVELS}, indent=1), {"column": "rssi"}, "file is JSON"),
        ("<?xml version='1.0'?>\n<kml>-80</kml>", {}, "file is a map .KML"),
        (b"\xd4\xc3\xb2\xa1" + bytes(20), {}, "file is a packet capture"),
        *[(np.array(LEVELS).astype(kind).tobytes(), {"column": 1}, "binary") for kind in ("i1", "i2", "f4", "f8")],
        (lines("{level}", "rssi\n").encode("utf-16-le"), {}, "binary .or UTF-16 without its byte order mark"),
        (b"\x1f\x8b\x08" + bytes(20), {}, "Unpack it first"),
        (lines("{level}"), {"speed_column": 1, "speed_kmh": 5}, "not both"),
        (lines("noon,{level}"), {"time_column": 1}, "'noon' is not a time"),
        (lines("{level}"), {"column": 1, "sample_rate": 1}, "Did you mean sample_rate_hz"),
        (lines("{level}"), {"column": 1, "sample_rate_hz": "fast"}, "Must be a number"),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_refusals_name_the_cause(text, options, words):
    with pytest.raises(Refusal, match=words):
        fit(text, **options)


def test_the_answer_names_the_column_taken_and_the_others():
    header = "Time,lon,Signal (dBm),Noise (dBm),Tx Power,battery level,Speed,dist_km,x,x\n"
    answer = fit(lines("{index},-71.05,{level},-95,14,80,30,1.5,0,0", header))
    assert answer["column"] == "Signal (dBm)"
    assert [each["name"] for each in answer["columns"]] == [*header.split(",")[:8], "9", "10"]
    roles = {each["name"]: each["looks_like"] for each in answer["columns"] if each["looks_like"]}
    assert roles == {
        "Time": "time",
        "lon": "longitude",
        "Signal (dBm)": "level",
        "Speed": "speed",
        "dist_km": "distance",
    }


def test_a_bad_first_reading_is_no_header():
    answer = fit(lines("{level}", "rssi\nerror\n"))
    assert (answer["column"], answer["rows_skipped"], "unreadable_rows" in codes(answer)) == ("rssi", 1, True)


def test_prefixes_of_watts_may_change_from_row_to_row():
    powers_mw = [10 ** (level / 10) for level in LEVELS]
    text = "".join(f"{mw * 1e6} nW\n" if mw > 1e-8 else f"{mw * 1e9}pW\n" for mw in powers_mw)
    assert fit(text)["fits"][0]["aic"] == close(ask("fit", samples_db=LEVELS)["fits"][0]["aic"], 1e-9)


def test_cells_that_say_below_a_limit_are_a_floor():
    answer = fit("".join(f"{level if level > -86 else '<-86'}\n" for level in LEVELS))
    assert (answer["rows_used"], "censored" in codes(answer)) == (300, True)


@pytest.mark.slow
@pytest.mark.parametrize("build", KINDS)
def test_workbooks_give_the_sheet_with_levels_or_the_one_named(build):
    start = datetime.datetime(2026, 3, 1, 23, 59)
    rows = [[start + datetime.timedelta(seconds=2 * index), level] for index, level in enumerate(LEVELS)]
    data = build(Notes=[["van", 4]], Out=[["Time", "RSSI"], *rows], Back=[["Time", "RSSI"], *rows[:50]])
    answer = fit(data, time_column="time")
    assert (answer["sheet"], answer["rows_used"], answer["sample_rate_hz"]) == ("Out", 300, close(0.5, 1e-6))
    assert fit(data, sheet="back")["rows_used"] == 50
