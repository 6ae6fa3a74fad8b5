"""Replicas that share a real Redis-protocol server compute slow work once, and lose nothing when another dies."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest

from service.cache import entries, redis_store
from service.cache.memo import Memo
from service.cache.redis_store import RedisStore
from service.queries.operations import OPERATIONS
from tests.asking import ask, nakagami, spaced
from tests.cache.test_memo import combiner
from tests.servers import wait_until

AN_HOUR = 3.6e9  # of work
PHASES = {"fading": {"model": "rice", "k_factor_db": 6}, "doppler_hz": 10, "phases_deg": list(range(-180, 181, 2))}
POINTS = [index / 10 for index in range(1, 21)]
SLOW = {
    "combiner": combiner(),
    "fade-duration": OPERATIONS["fade-duration"].example,
    "gpcr": PHASES,
    "joint-pdf": {"branches": [nakagami(2)] * 2, "separation": spaced(0.2), "r1": POINTS, "r2": POINTS, "grid": True},
}


@pytest.fixture
def replicas(redis):
    with ExitStack() as stack:
        yield [Memo(store=stack.enter_context(closing(RedisStore(redis.url, 600, 10)))) for _ in range(3)]


@pytest.mark.parametrize("op", SLOW)
def test_one_of_three_replicas_computes(replicas, op):
    with ThreadPoolExecutor(3) as pool:
        answers = list(pool.map(lambda memo: ask(op, SLOW[op], memo=memo), replicas))
    assert answers == [ask(op, SLOW[op], memo=Memo())] * 3
    assert sorted((memo.counts["quadrature"], memo.counts["redis"]) for memo in replicas) == [(0, 1), (0, 1), (1, 0)]


def test_an_answer_is_kept_without_redis_too_and_serves_no_other_request():
    memo, request = Memo(), SLOW["fade-duration"]
    first = ask("fade-duration", request, memo=memo)
    assert ask("fade-duration", request, memo=memo) == first
    assert memo.counts["quadrature"] == 1
    assert ask("fade-duration", request, memo=memo, margin_db=15)["outage"] > first["outage"]


def test_an_answer_of_other_code_is_a_miss(replicas, monkeypatch):
    assert replicas[0].answer("a request", AN_HOUR, lambda: b"old") == b"old"
    monkeypatch.setattr(entries, "source_digest", lambda: "another")
    assert replicas[1].answer("a request", AN_HOUR, lambda: b"new") == b"new"


@pytest.fixture
def holder(replicas):
    """The first replica, in the middle of work that ends with the test."""
    has_started, may_end = threading.Event(), threading.Event()

    def compute():
        has_started.set()
        may_end.wait()
        return b"theirs"

    with ThreadPoolExecutor(1) as pool:
        pool.submit(replicas[0].answer, "a request", AN_HOUR, compute)
        has_started.wait()
        yield may_end
        may_end.set()


def waiting(memo):
    return ThreadPoolExecutor(1).submit(memo.answer, "a request", AN_HOUR, lambda: b"own")


def test_a_living_replica_keeps_its_claim_beyond_the_lease(replicas, holder):
    threading.Timer(redis_store._LEASE_S + 0.5, holder.set).start()
    assert waiting(replicas[1]).result(15) == b"theirs"


@pytest.mark.parametrize("dying", ["replica", "redis"])
def test_a_death_leaves_the_work_to_those_who_wait(replicas, redis, holder, dying):
    answer = waiting(replicas[1])
    wait_until(lambda: redis.client.info("commandstats")["cmdstat_mget"]["calls"] > 10)
    assert not answer.done()
    (redis.kill if dying == "redis" else replicas[0].store.close)()
    assert answer.result(15) == b"own"


def test_the_wait_for_a_stuck_replica_is_bounded(replicas, holder, monkeypatch):
    monkeypatch.setattr(redis_store, "_LONGEST_WAIT_S", 0.2)
    assert waiting(replicas[1]).result(15) == b"own"
