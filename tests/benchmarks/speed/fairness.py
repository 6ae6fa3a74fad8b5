"""Short requests behind four long ones, on one worker."""

import http.client
import itertools
import json
import select
import statistics
import time
from contextlib import ExitStack, closing, contextmanager

from service.queries.examples import LINKS_CSV, REQUESTS
from tests.asking import RAYLEIGH, nakagami, spaced, weibull
from tests.benchmarks.timing import REPEATS, post, post_seconds
from tests.servers import Server

LINE = json.dumps({"op": "envelope", "request": REQUESTS["envelope"]}).encode()
_HEADER, _, _ROWS = LINKS_CSV.partition("\n")
SHEET = f"{_HEADER}\n{_ROWS * (244_000 // len(_ROWS))}".encode()
_FRESH = itertools.count()


def channel(antennas, combiner, variant):
    """Each variant needs a table of its own."""
    branches = [weibull(2.6 + variant / 1000)] * antennas
    request = {"branches": branches, "separation": spaced(0.5), "doppler_hz": 50, "levels_db": [-10, 0]}
    return request | {"combiners": [combiner]}


def simulations(variant):
    """Their work is known before they start."""
    return "simulate", {"branches": [RAYLEIGH], "doppler_hz": 1, "levels_db": [0], "duration_s": 1e7, "seed": variant}


def eight_antennas(variant):
    """Only a few times as long as the cold channel of four."""
    return "combiner", channel(8, "egc", next(_FRESH))


def fade_durations(variant):
    request = {"branches": [nakagami(2 + variant)] * 8, "separation": spaced(0.5), "doppler_hz": 50, "combiner": "egc"}
    return "batch", {
        "items": [{"op": "fade-duration", "request": request | {"margin_db": -3, "durations_s": [0.01]}}] * 4
    }


def cold_channels(variant):
    """Their work comes to light one table at a time."""
    items = [{"op": "combiner", "request": channel(8, "egc", next(_FRESH))} for _ in range(4)]
    return "batch", {"items": items}


@contextmanager
def four_running(server, make):
    with ExitStack() as stack:
        sockets = []
        for route, request in map(make, range(4)):
            connection = stack.enter_context(closing(http.client.HTTPConnection("127.0.0.1", server.port)))
            connection.request("POST", f"/v1/{route}", json.dumps(request))
            sockets.append(connection.sock)
        time.sleep(0.1)  # so that the long ones are as yet no longer than the short: the worst case
        yield
        assert not select.select(sockets, [], [], 0)[0], "a long request ended first, or was refused"


def run(unit_s):
    short = {
        "stream": lambda: post(server, "batch/stream", LINE)[1],
        "sheet": lambda: post(server, "link-budget/csv", SHEET, "text/csv")[1],
        "pair": lambda: post_seconds(server, "combiner", channel(2, "mrc", next(_FRESH))),
        "four": lambda: post_seconds(server, "combiner", channel(4, "egc", next(_FRESH))),
    }

    def behind(make, timed):
        with four_running(server, make):
            return timed()

    with Server(max_work=10**10) as server:
        alone = {name: statistics.median(timed() for _ in range(REPEATS)) for name, timed in short.items()}
        for make in (simulations, eight_antennas, fade_durations, cold_channels):
            seconds = {
                name: statistics.median(behind(make, timed) for _ in range(REPEATS)) for name, timed in short.items()
            }
            pair, four = (seconds[name] / alone[name] for name in ("pair", "four"))
            print(
                f"behind four long requests ({make.__name__.replace('_', ' ')}): "
                f"a one-line stream {seconds['stream']:.2f} s (target 2 s), a 244 kB sheet {seconds['sheet']:.2f} s, "
                f"a cold channel of two antennas {pair:.1f} times as long as alone, and of four {four:.1f} (target 5)",
                flush=True,
            )
        print(f"peak memory meanwhile: {server.memory_mb('VmHWM'):.0f} MB")
