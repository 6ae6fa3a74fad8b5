"""`make soak`: a mixed load on loopback, with Redis killed and restarted half-way. Exits 1 on any fault."""

import argparse
import io
import json
import multiprocessing
import os
import random
import statistics
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress

import httpx

# As in the server, and before NumPy is imported: more threads add up in another order, and change last digits.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from service.files.operations import FILE_OPERATIONS
from service.files.transfer import Upload
from service.queries import examples
from service.queries.batch import answer_batch
from tests import references
from tests.asking import LIMITS, MEMO, ask
from tests.benchmarks.speed import fairness, link_items
from tests.draws import Draw
from tests.servers import RedisServer, Server

PROMPT_S = 0.25
REDIS_DOWN_S = 10
LAPS = 5
PROBES = [("GET", "/healthz", None), ("POST", "/v1/envelope", examples.REQUESTS["envelope"])]


def small_jobs():
    """(route, body, status, expected answer, tolerance): reference cases, and more channels than the memo holds."""
    cases = references.named(
        "envelope", "joint-pdf", "correlation", "combiner", "gpcr", "fade-margin", "link-budget", "refusals"
    )
    jobs = [
        (c["route"], json.dumps(c["request"]), c.get("status", 200), c.get("expect", {}), c.get("rtol", 0))
        for c in cases
    ]
    for seed in range(300):
        request = Draw(seed).pair() | {"doppler_hz": 9, "levels_db": [-20, 0], "combiners": ["mrc"]}
        jobs.append(("/v1/combiner", json.dumps(request), 200, ask("combiner", request), 1e-12))
    return [*jobs, ("/v1/combiner", "{broken", 422, {}, 0), ("/v1/nothing", "", 404, {}, 0)]


def large_jobs():
    """(route, body, expected answer), compared as bytes so that checking them costs the other clients no time."""
    items, sheet = (
        list(link_items(10_000)),
        (examples.LINKS_CSV + examples.LINKS_CSV.partition("\n")[2] * 2000).encode(),
    )
    batch = json.dumps({"items": items}).encode()
    answered = FILE_OPERATIONS["link-budget/csv"].answer(Upload(io.BytesIO(sheet), []), LIMITS, MEMO)
    jobs = [
        ("/v1/batch", batch, answer_batch(batch, LIMITS, MEMO)),
        ("/v1/link-budget/csv", sheet, answered.file.read()),
    ]
    for op in ("simulate", "fit"):
        line = json.dumps({"op": op, "request": examples.REQUESTS[op]})
        result = answer_batch(f'{{"items": [{line}]}}'.encode(), LIMITS, MEMO).partition(b'"results":[')[2][:-2]
        jobs.append(("/v1/batch/stream", f"{line}\n" * 5, (result + b"\n") * 5))
    return jobs


def slow_jobs():
    """As `small_jobs`, but of some seconds each. Two clients may ask for the same table at once."""
    requests = [
        ("simulate", fairness.simulations(1)[1] | {"duration_s": 5e5}),
        ("fade-duration", fairness.fade_durations(0)[1]["items"][0]["request"]),
        *(("combiner", fairness.channel(6, "egc", variant)) for variant in range(2)),
    ]
    return [(f"/v1/{op}", json.dumps(request), 200, ask(op, request), 1e-12) for op, request in requests]


def probe(url, end):
    """How long small requests take. It has a process of its own, so that the other clients cannot delay it."""
    delays = []
    with httpx.Client(base_url=url, trust_env=False) as client:
        while time.monotonic() < end:
            for method, route, body in PROBES:
                started = time.monotonic()
                client.request(method, route, json=body).raise_for_status()
                delays.append(time.monotonic() - started)
            time.sleep(0.05)
    return delays


def soak(seconds):
    small, slow, large = small_jobs(), slow_jobs(), large_jobs()
    tally, delays, memory_mb = Counter(), [], []

    def send_small(client, draw):
        return is_right(client, *draw.choice(small))

    def send_slow(client, draw):
        route, request = fairness.simulations(0)
        with suppress(httpx.ReadTimeout):  # a client that gives up, while its work is running or paused
            client.post(
                f"/v1/{route}", json=request | {"duration_s": 3e6}, timeout=draw.uniform(0.2, 1)
            ).raise_for_status()
        return is_right(client, *draw.choice(slow))

    def is_right(client, route, body, status, expected, tolerance):
        response = client.post(route, content=body)
        faults = references.differences(response.json(), expected, tolerance)
        if faults or response.status_code != status:
            print(f"wrong: {route} {body} gave {response.status_code}, {faults}")
        return response.status_code == status and not faults

    def send_large(client, draw):
        route, body, expected = draw.choice(large)
        answer = client.post(route, content=body).content
        if answer != expected:
            print(f"wrong: {route} gave {len(answer)} bytes for {len(expected)}, starting {answer[:200]}")
        return answer == expected

    def repeat(job, seed):
        draw, counts = random.Random(seed), Counter()
        with httpx.Client(base_url=server.url, timeout=200, trust_env=False) as client:
            while time.monotonic() < end:
                counts[job.__name__, job(client, draw)] += 1
        return counts

    clients = (send_small, send_small, send_large, send_slow, send_slow)
    with (
        RedisServer() as redis,
        Server(redis_url=redis.url, cache_entries=100) as server,
        ThreadPoolExecutor(len(clients)) as pool,
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as prober,
    ):
        for lap in range(LAPS):
            end = time.monotonic() + seconds / LAPS
            running = [pool.submit(repeat, job, f"{lap} {place}") for place, job in enumerate(clients)]
            probing = prober.submit(probe, server.url, end)
            if lap == LAPS // 2:
                time.sleep(seconds / LAPS / 2)
                redis.kill()
                time.sleep(REDIS_DOWN_S)
                redis.start()
            for each in running:
                tally += each.result()
            delays += probing.result()
            memory_mb.append(server.memory_mb())  # at rest, since paused jobs hold more or less of it by chance
        cache, failures = server.cache(), sum(record.get("status", 0) >= 500 for record in server.log_records())

    wrong = sum(count for (_, right), count in tally.items() if not right)
    counts = ", ".join(f"{tally[f'send_{kind}', True]} {kind}" for kind in ("small", "large", "slow"))
    print(f"{counts}; {wrong} wrong, {failures} 5xx")
    print(f"/healthz and a small query: median {statistics.median(delays):.3f} s, slowest {max(delays):.3f} s")
    print(f"memory after each lap: {', '.join(f'{each:.0f}' for each in memory_mb)} MB; cache {cache}")
    is_steady = min(memory_mb[-2:]) < 1.1 * max(memory_mb[:2])
    return not (wrong or failures) and max(delays) < PROMPT_S and is_steady and cache["redis"] == "up"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=300)
    sys.exit(not soak(parser.parse_args().seconds))
