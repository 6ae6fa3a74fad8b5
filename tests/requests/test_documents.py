"""Long lists take a faster parser, which must read and refuse just as the standard library does."""

import json
import random

import pytest

from service.problems import Refusal
from service.requests.documents import check_structure, parse_json
from tests.asking import LIMITS, refusal

DRAW = random.Random(1)
NUMBERS = json.dumps([DRAW.choice([DRAW.gauss(0, 50), DRAW.randint(-99, 99), 1e-300]) for _ in range(120_000)])


@pytest.mark.slow
@pytest.mark.parametrize(
    "template", ['{"a": #, "b": [#, 1], "c": 2}', '{"a": "#", "b": #}', '{"a": -Infinity, "b": #}', "#"]
)
def test_long_lists_are_read_as_the_standard_library_reads_them(template):
    text = template.replace("#", NUMBERS, 1).replace("#", NUMBERS.replace("[", "[7,\n"))
    assert parse_json(text.encode(), LIMITS) == json.loads(text)


@pytest.mark.slow
@pytest.mark.parametrize("ending", [",]", ",,1]", ",01]", ",1e]", " 1]", "]]", ",1"])
def test_a_fault_in_a_long_list_is_placed(ending):
    with pytest.raises(Refusal, match=r"line 1, column \d{7}"):
        parse_json(f'{{"a": {NUMBERS[:-1]}{ending}}}'.encode(), LIMITS)


def test_a_duplicate_beside_a_long_list_is_still_found():
    with pytest.raises(Refusal, match="duplicate"):
        check_structure(parse_json(f'{{"margins_db": {NUMBERS}, "a": 1, "a": 2}}'.encode(), LIMITS), LIMITS)


@pytest.mark.parametrize("huge", ["1e999", "9" * 400, "9" * 5000], ids=len)
def test_a_huge_number_in_a_long_list_is_pointed_at(huge):
    request = parse_json(f'{{"margins_db": [{huge},{NUMBERS[1:]}}}'.encode(), LIMITS)
    assert refusal("coverage", request).pointer == "/margins_db/0"
