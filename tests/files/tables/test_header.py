import pytest

from service.files.tables.header import NO_ROW, count_of_units, find_header, names_a_statistic
from service.files.tables.reader import Row

DATA = "Hill,868,14|Farm,868,20|Mill,915,14"


def rows_of(text):
    return [Row(number, line.split(",")) for number, line in enumerate(text.split("|"), start=1)]


def count_known(row):
    return len({"site", "power"} & set(row.cells))


@pytest.mark.parametrize(
    ("text", "number"),
    [
        (f"site,f,power|{DATA}", 1),
        (f"power,14|site,f,power|{DATA}", 2),
        (f"site,f,power|{DATA}|site,f,power|{DATA}", 1),
        (f"site,868,915|{DATA}", 1),
        (f"a,b,c|{DATA}", 1),
        (f"Survey,,|By Ann,on Monday,in the van|a,b,c|{DATA}", 3),
        (f"a,b,c|,MHz,dBm|{DATA}", 1),
        (f"a,b,c|-----,-----,-----|{DATA}", 1),
        (f"a,b,c|{DATA}|Source: Ann", 1),
        ("a,b|Hill,north|Farm,south", 1),
        ("5G RSRP|-80|-81", 1),
        (",x|0,-80|1,-81", 1),
        ("when,x|2026-03-01 10:00:00,-80|2026-03-01 10:00:01,-81", 1),
    ],
)
def test_the_header_is_found(text, number):
    assert find_header(rows_of(text), count_known).number == number


@pytest.mark.parametrize(
    "text", [DATA, f"Survey|{DATA}", f"Survey,,|{DATA}", "-80|-81", "Device,abc|Frequency,868|0,-80|1,-81|2,-80"]
)
def test_a_table_may_start_with_its_data(text):
    assert find_header(rows_of(text), count_known) is NO_ROW


def test_no_rows_have_no_header():
    assert find_header([], count_known) is NO_ROW


@pytest.mark.parametrize(
    ("text", "count"), [(",MHz,(dBm)", 2), ("-,-,dBm", 1), ("Hill,MHz,x", 0), ("868,MHz,dBm", 0), ("site,f,power", 0)]
)
def test_a_row_of_units(text, count):
    assert count_of_units(rows_of(text)[0]) == count


def test_labels_of_statistics():
    assert all(
        map(names_a_statistic, ["Total", "Sub-total:", "AVERAGE", "Mean RSSI", "Média", "Mittelwert", "Std dev"])
    )
    assert not any(map(names_a_statistic, ["Summit", "Maxwell", "Mine", "County", "North total"]))
