"""Against a real Redis-protocol server."""

import pickle
import time

import pytest

from service.cache import redis_store
from service.cache.memo import Memo
from service.cache.redis_store import RedisStore
from tests.asking import ask
from tests.cache.test_memo import combiner
from tests.servers import Server, wait_until


@pytest.fixture
def store(redis):
    opened = RedisStore(redis.url, 600)
    wait_until(lambda: opened.state == "up")
    yield opened
    opened.close()


def stored(redis, store):
    """The key of the usual table. On a busy machine a check can time out and a write be skipped, so it retries."""
    (key,) = wait_until(lambda: ask("combiner", combiner(), memo=Memo(store=store)) and redis.table_keys())
    return key


def test_a_second_replica_answers_without_a_quadrature(redis):
    with Server(redis_url=redis.url, cache_ttl_s=500) as first, Server(redis_url=redis.url) as second:
        wait_until(lambda: first.cache()["redis"] == second.cache()["redis"] == "up")
        answer = first.ask("combiner", combiner())
        (key,) = wait_until(redis.table_keys)
        assert 400 < redis.client.ttl(key) <= 500
        assert second.ask("combiner", combiner()) == answer
        assert (second.cache()["quadratures"], second.cache()["redis_hits"]) == (0, 1)
        assert 'fadestat_cache_hits_total{tier="redis"} 1.0' in second.client.get("/metrics").text


@pytest.mark.parametrize(
    "damage",
    [
        lambda client, key: client.set(key, b""),
        lambda client, key: client.set(key, client.get(key)[:-8]),
        lambda client, key: client.setrange(key, 500, b"\x01\x02"),
        lambda client, key: client.set(key, pickle.dumps([1.0])),
        lambda client, key: (client.delete(key), client.rpush(key, "a list")),
        lambda client, key: client.flushall(),
    ],
)
def test_a_damaged_or_flushed_entry_is_a_miss_and_is_written_again(redis, store, damage):
    answer, key = ask("combiner", combiner()), stored(redis, store)
    whole = redis.client.get(key)
    damage(redis.client, key)
    memo = Memo(store=store)
    assert ask("combiner", combiner(), memo=memo) == answer
    assert memo.counts["quadrature"] == 1
    wait_until(lambda: stored(redis, store) and redis.client.mget([key]) == [whole])


def test_a_full_server_still_serves_reads(redis, store):
    stored(redis, store)
    redis.client.config_set("maxmemory", 1)
    memo = Memo(store=store)
    assert ask("combiner", combiner(alpha=5), memo=memo) == ask("combiner", combiner(alpha=5))
    wait_until(lambda: store.state == "full")
    ask("combiner", combiner(), memo=memo)
    assert memo.counts["redis"] == 1


def test_a_frozen_server_costs_one_short_wait(redis, store, monkeypatch):
    monkeypatch.setattr(redis_store, "_CHECK_EVERY_S", 60)
    time.sleep(0.6)  # the check that was already due passes, so a request is the first to find the server frozen
    redis.freeze()
    started = time.monotonic()
    for _ in range(50):
        assert store.read(["a key"]) == [None]
        store.write("a key", b"a value")
    assert time.monotonic() - started < 0.25
    assert store.state == "down"


def test_the_service_rides_out_redis_down_at_start_frozen_and_killed(redis):
    alphas = iter(range(1, 100))

    def check(state):
        request = combiner(alpha=1 + next(alphas) / 10)
        assert server.ask("combiner", request) == ask("combiner", request)
        wait_until(lambda: server.cache()["redis"] == state)

    redis.kill()
    with Server(redis_url=redis.url) as server:
        check("down")
        for event, state in (
            (redis.start, "up"),
            (redis.freeze, "down"),
            (redis.thaw, "up"),
            (redis.kill, "down"),
            (redis.start, "up"),
        ):
            event()
            check(state)
        check("up")
        assert wait_until(redis.table_keys)
        assert "Redis is down" in server.log
        assert (
            "cache-secret" not in server.log + server.client.get("/readyz").text + server.client.get("/v1/limits").text
        )
