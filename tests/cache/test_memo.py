import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from service.cache import entries
from service.cache.memo import Memo
from service.numerics import work
from service.numerics.fading.laws import KappaMu
from service.queries.batch import answer_batch
from tests.asking import LIMITS, ask, spaced, weibull
from tests.benchmarks.speed import link_items
from tests.references import differences


def combiner(power_db=0.0, alpha=2.2, **more):
    request = {"branches": [weibull(alpha, power_db), weibull(3, power_db - 4.1)], "separation": spaced(0.3)}
    return request | {"combiners": ["mrc"], "levels_db": [power_db - 10], "doppler_hz": 10} | more


def test_doppler_common_power_and_level_share_one_quadrature():
    memo = Memo()
    for request in (
        combiner(),
        combiner(doppler_hz=77),
        combiner(doppler_hz=0.5),
        combiner(-87.3),
        combiner(levels_db=[-300, 9]),
    ):
        ask("combiner", request, memo=memo)
    assert (memo.counts["quadrature"], memo.counts["memory"]) == (1, 4)


def test_a_time_lag_enters_as_its_product_with_doppler():
    memo = Memo()
    for doppler_hz, lag_s, quadratures in ((10, 0.03, 1), (3, 0.1, 1), (20, 0.03, 2)):
        ask("combiner", combiner(doppler_hz=doppler_hz, separation=spaced(0, time_lag_s=lag_s)), memo=memo)
        assert memo.counts["quadrature"] == quadratures


def test_a_value_is_the_same_cold_or_warm_alone_or_in_a_batch():
    items = [
        *link_items(300),
        *({"op": "combiner", "request": combiner(levels_db=[level / 3])} for level in range(-900, 30, 7)),
    ]
    results, warm = json.loads(answer_batch(json.dumps({"items": items}).encode(), LIMITS, Memo()))["results"], Memo()
    for item, result in list(zip(items, results, strict=True))[::13]:
        for memo in (Memo(), warm, warm):
            assert not differences(ask(item["op"], item["request"], memo=memo), result["result"], 1e-12)


def test_identical_concurrent_misses_are_computed_once():
    memo, start = Memo(), threading.Barrier(6)

    def miss(_):
        start.wait()
        return ask("combiner", combiner(separation=spaced(0.05, 0)), memo=memo)

    with ThreadPoolExecutor(6) as pool:
        first, *others = pool.map(miss, range(6))
    assert all(other == first for other in others)
    assert memo.counts["quadrature"] == 1


def test_a_stopped_computation_leaves_nothing_behind():
    memo, calls = Memo(), iter(range(3))

    def stop_soon():
        if next(calls, None) is None:
            raise work.Stopped

    with work.watched_by(stop_soon), pytest.raises(work.Stopped):
        ask("combiner", combiner(), memo=memo)
    assert ask("combiner", combiner(), memo=memo) == ask("combiner", combiner())


def test_the_least_recently_used_table_makes_room():
    memo = Memo(capacity=2)
    for alpha in (1, 2, 1, 3, 1, 2):
        ask("combiner", combiner(alpha=alpha), memo=memo)
    assert (len(memo.tables), memo.counts["quadrature"]) == (2, 4)


def test_an_entry_of_another_version_is_a_miss(monkeypatch):
    key, table = entries.key_for("a channel"), KappaMu(3).table()
    entry = entries.encode(key, entries.payload_of(table))
    assert (entries.table_in(entries.decode(key, entry)).to_numbers() == table.to_numbers()).all()
    monkeypatch.setattr(entries, "NUMERICS_VERSION", entries.NUMERICS_VERSION + 1)
    assert entries.key_for("a channel") != key
    assert entries.decode(entries.key_for("a channel"), entry) is None
