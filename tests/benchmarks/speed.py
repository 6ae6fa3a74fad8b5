"""`make bench`: each speed target, measured beside its yardstick in one run."""

import argparse
import http.client
import json
import random
import socket
import statistics
import sys
import time

import numpy as np

from tests import references
from tests.benchmarks import baseline
from tests.servers import RedisServer, Server

LEVELS_DB = np.linspace(-40, 10, 101).tolist()
CHANNELS = [case["request"] for case in references.named("combiner")[:8]]
REPEATS = 3


def timed(function, *arguments):
    started = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - started


def post_seconds(server, route, request):
    body, connection = json.dumps(request).encode(), http.client.HTTPConnection("127.0.0.1", server.port)
    connection.connect()
    started = time.perf_counter()
    connection.request("POST", f"/v1/{route}", body, {"Content-Type": "application/json"})
    response = connection.getresponse()
    answer, seconds = response.read(), time.perf_counter() - started
    connection.close()
    assert response.status == 200, answer[:300]
    assert b'"error":' not in answer
    return seconds


def baseline_seconds():
    """The mean time of one level, over the eight channels at every fifth level of the curve."""
    times = []
    for channel in CHANNELS:
        branches = [value for branch in channel["branches"] for value in (branch["alpha"], branch["mean_power_db"])]
        geometry = channel["separation"]["spacing_wavelengths"], channel["separation"]["axis_angle_deg"]
        times += [timed(baseline.mrc, *branches, *geometry, level) for level in LEVELS_DB[::5]]
    return statistics.mean(times)


def curves(unit_s):
    requests = [c | {"levels_db": LEVELS_DB, "combiners": [name]} for c in CHANNELS for name in ("sc", "egc", "mrc")]
    cold, shared = [], []
    for _ in range(REPEATS):
        with RedisServer() as redis:
            for times, quadratures in ((cold, len(requests)), (shared, 0)):
                with Server(redis_url=redis.url) as server:
                    times.append([post_seconds(server, "combiner", request) for request in requests])
                    assert server.cache()["quadratures"] == quadratures
    cold, shared = np.median(cold, axis=0), np.median(shared, axis=0)
    ratios = 101 * unit_s / cold
    print(f"cold curve: {statistics.geometric_mean(cold) * 1e3:.1f} ms, {statistics.geometric_mean(ratios):.0f} times "
          f"faster than 101 B, at worst {ratios.min():.0f} (target 200 and 50, aim 1000)")  # fmt: skip
    gains = cold / shared
    met = np.count_nonzero((gains >= 5) | (shared < 0.05 * unit_s))
    print(f"from Redis in a fresh replica: {statistics.geometric_mean(gains):.1f} times faster than cold, "
          f"{statistics.geometric_mean(shared) / unit_s:.3f} B; {met} of 24 meet 5 times or 0.05 B")  # fmt: skip


def link_items(count):
    draw = random.Random(1)
    for index in range(count):
        channel = index % 10
        request = {
            "branches": [{"model": "weibull", "alpha": 1.6 + channel / 5, "mean_power_db": power} for power in (0, -2)],
            "separation": {"kind": "geometry", "spacing_wavelengths": 0.3, "axis_angle_deg": 10 * channel},
            "combiner": ("sc", "egc", "mrc")[channel % 3],
            "shadowing_sigma_db": 4 + channel / 2,
            "target_availability": draw.choice([0.99, 0.999, 0.9999]),
            "frequency_mhz": 900,
            "speed_kmh": draw.uniform(3, 120),
            "distance_m": draw.uniform(1000, 15000),
            "path_loss": {"model": "hata", "base_height_m": draw.uniform(30, 60), "terminal_height_m": 1.5},
            "tx_power_dbm": 43,
            "tx_gain_dbi": 15,
            "sensitivity_dbm": -104,
        }
        yield {"op": "link-budget", "id": index, "request": request}


def batch(unit_s):
    request, times = {"items": list(link_items(10_000))}, []
    for _ in range(REPEATS):
        with Server() as server:
            times.append(post_seconds(server, "batch", request))
    seconds = statistics.median(times)
    print(f"10,000 link budgets, cold: {seconds:.2f} s = {seconds / unit_s:.1f} B (target under 50)")


def requests_per_second(server, path, bodies, seconds=3):
    """Eight keep-alive connections, from a client lean enough that the server is what is measured."""
    head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nContent-Length: "
    messages = [f"{head}{len(body)}\r\n\r\n{body}".encode() for body in bodies]
    connections = [socket.create_connection(("127.0.0.1", server.port)) for _ in range(8)]
    count, started = 0, time.perf_counter()
    for connection in connections:
        connection.sendall(messages[0])
    while time.perf_counter() - started < seconds:
        for connection in connections:
            reply = connection.recv(65536)
            while not reply.endswith(b"}"):
                reply += connection.recv(65536)
            assert reply.startswith(b"HTTP/1.1 200")
            count += 1
            connection.sendall(messages[count % len(messages)])
    for connection in connections:
        connection.close()
    return count / (time.perf_counter() - started)


def warm(unit_s):
    uvicorn = [sys.executable, "-m", "uvicorn", "tests.benchmarks.empty_app:app", "--no-access-log"]
    with Server() as server, Server(command=uvicorn) as empty:
        server.ask("combiner", CHANNELS[0])
        for combiners in (["mrc"], ["none", "sc", "egc", "mrc"]):
            bodies = [json.dumps(CHANNELS[0] | {"levels_db": [level], "combiners": combiners}) for level in LEVELS_DB]
            pairs = [
                (requests_per_second(server, "/v1/combiner", bodies), requests_per_second(empty, "/empty", ["{}"]))
                for _ in range(REPEATS)
            ]
            ours, ceiling = np.median(pairs, axis=0)
            print(f"warm, {'+'.join(combiners)}: {ours:.0f}/s, {ours / ceiling:.0%} of an empty POST (target 35%)")


def stream_seconds(server, count):
    lines = "".join(json.dumps(item) + "\n" for item in link_items(1000)).encode()
    connection, started = http.client.HTTPConnection("127.0.0.1", server.port), time.perf_counter()
    connection.request("POST", "/v1/batch/stream", (lines for _ in range(count // 1000)))
    assert sum(b'"status":200' in line for line in connection.getresponse()) == count
    connection.close()
    return time.perf_counter() - started


def stream(unit_s):
    with Server() as server:
        stream_seconds(server, 1000)
        short, long = stream_seconds(server, 100_000), stream_seconds(server, 1_000_000)
        print(f"stream of 1,000,000 link budgets: {long:.0f} s, {long / short:.1f} times 100,000, peak "
              f"{server.memory_mb('VmHWM'):.0f} MB (target 12 times, 500 MB)")  # fmt: skip


def sum_of_sinusoids(samples, count=32):
    draw, seconds = np.random.default_rng(1), np.arange(samples) / 256
    signal = np.zeros(samples, dtype=complex)
    for angle, phase in draw.uniform(0, 2 * np.pi, (count, 2)):
        signal += np.exp(1j * (2 * np.pi * np.cos(angle) * seconds + phase))
    return signal


def simulator(unit_s):
    request = {"branches": [{"model": "rayleigh"}], "doppler_hz": 1, "levels_db": [-10, 0], "seed": 1}
    request |= {"duration_s": 20_000, "sample_rate_hz": 256}
    with Server() as server:
        ours = 256 * 20_000 / statistics.median(post_seconds(server, "simulate", request) for _ in range(REPEATS))
    theirs = 500_000 / statistics.median(timed(sum_of_sinusoids, 500_000) for _ in range(REPEATS))
    print(f"simulator: {ours / 1e6:.0f} million samples/s, {ours / theirs:.0f} times a 32-sinusoid sum (target 10)")


if __name__ == "__main__":
    benchmarks = {function.__name__: function for function in (curves, batch, warm, simulator, stream)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=benchmarks, default=benchmarks)
    chosen, unit = parser.parse_args().only, baseline_seconds()
    print(f"B = {unit * 1e3:.1f} ms")
    for name in chosen:
        benchmarks[name](unit)
