"""Against a real Redis-protocol server."""

import pickle
import ssl
import subprocess
import time
from contextlib import closing
from unittest import mock

import pytest

from service.cache import redis_store
from service.cache.memo import Memo
from service.cache.redis_store import RedisStore, store_for
from service.settings import Settings
from tests.asking import ask
from tests.cache.test_memo import combiner
from tests.servers import Server, ThreadServer, free_port, listening, redis_cluster, relay, wait_until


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
    settings = {"redis_url": redis.url, "redis_timeout_s": 10}
    with ThreadServer(**settings, cache_ttl_s=500) as first, ThreadServer(**settings) as second:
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
    submit = mock.Mock(wraps=store._calls.submit)
    monkeypatch.setattr(store._calls, "submit", submit)
    for _ in range(50):
        assert store.read(["a key"]) == [None]
        store.write("a key", b"a value")
    assert submit.call_count <= 1
    assert store.state == "down"


@pytest.mark.slow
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


def opened(url, **settings):
    return closing(store_for(Settings(redis_url=url, **settings)))


def holds(store, entries):
    """Whether they come back once written. On a busy machine that can take a second try."""
    for key, entry in entries.items():
        store.write(key, entry)
    return store.read([*entries, "fadestat:absent"]) == [*entries.values(), None]


ENTRIES = {f"fadestat:1:{index}": bytes([255, index]) for index in range(30)}


@pytest.mark.slow
def test_a_cluster_holds_entries_on_every_node_and_is_down_while_one_is():
    with redis_cluster() as nodes, opened(nodes[0].url) as store:
        wait_until(lambda: holds(store, ENTRIES), 10)
        assert all(node.table_keys() for node in nodes)
        for node in nodes:
            node.freeze()
            wait_until(lambda: store.state == "down", 10)
            node.thaw()
            wait_until(lambda: holds(store, ENTRIES), 10)


def test_a_distant_server_is_used_once_the_timeout_allows_for_it(redis, caplog):
    def delayed(data):
        time.sleep(0.12)
        return data

    with listening(lambda client: relay(client, redis.port, delayed)) as port:
        url = redis.url.replace(str(redis.port), str(port))
        with opened(url) as impatient, opened(url, redis_timeout_s=0.3) as patient:
            wait_until(lambda: holds(patient, {"fadestat:1:a": b"far"}), 10)
            assert impatient.state == "down"
    assert "FADESTAT_REDIS_TIMEOUT_S" in caplog.text


def test_options_in_the_url_do_not_undo_the_services_own(redis):
    ignored = "decode_responses=true&socket_timeout=15&retry_on_timeout=1&timeout=5&max_connections=1"
    with opened(f"{redis.url}?{ignored}&client_name=kept") as store:
        wait_until(lambda: holds(store, ENTRIES), 10)
        assert "kept" in {client["name"] for client in redis.client.client_list()}
        redis.freeze()
        store.write("fadestat:1:a", b"")
        store._calls.submit(store._client.get, ["fadestat:1:a"]).exception(5)  # or each would hold a thread for 15 s


def test_a_replica_is_read_only_and_still_serves_reads(redis, store):
    wait_until(lambda: holds(store, ENTRIES))
    redis.client.replicaof("127.0.0.1", free_port())
    wait_until(lambda: store.state == "read_only", 10)
    wait_until(lambda: store.read(list(ENTRIES)) == list(ENTRIES.values()), 10)


def test_the_log_names_the_cause_of_a_failure_and_never_the_secret(redis, caplog, tmp_path, program):
    pem = tmp_path / "redis.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=elsewhere -days 1"
    subprocess.run([program("openssl"), *request.split(), "-keyout", pem, "-out", pem], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(pem)
    with listening(lambda client: relay(context.wrap_socket(client, server_side=True), redis.port)) as port:
        secure = f"rediss://:cache-secret@127.0.0.1:{port}/0"
        for url, cause in (
            (redis.url.replace("cache-secret", "wrong-secret"), "the password is wrong"),
            (redis.url.replace(":cache-secret@", ""), "the password is wrong or missing"),
            (redis.url.replace("/0", "/99"), "no database of this number"),
            (redis.url.replace(str(redis.port), str(free_port())), "refused"),
            (secure, "certificate is not trusted"),
            (f"{secure}?ssl_ca_certs={pem}", "certificate is for another name"),
        ):
            caplog.clear()
            with caplog.at_level("DEBUG"), opened(url, redis_timeout_s=5):
                assert cause in caplog.text
                assert "-secret" not in caplog.text
        with opened(f"{secure}?ssl_ca_certs={pem}&ssl_check_hostname=false", redis_timeout_s=5) as store:
            assert store.state == "up"
