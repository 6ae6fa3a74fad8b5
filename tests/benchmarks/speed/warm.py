"""Single-level queries on a tabulated channel, against an empty POST."""

import json
import socket
import sys
import time

import numpy as np

from tests.benchmarks.speed import CHANNELS, LEVELS_DB
from tests.benchmarks.timing import REPEATS
from tests.servers import Server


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


def run(unit_s):
    uvicorn = [sys.executable, "-m", "uvicorn", "tests.benchmarks.empty_app:app", "--no-access-log"]
    with Server() as server, Server(command=uvicorn) as empty:
        server.ask("combiner", CHANNELS[0])
        for combiners, target in ((["mrc"], "70%"), (["none", "sc", "egc", "mrc"], "55%")):
            bodies = [json.dumps(CHANNELS[0] | {"levels_db": [level], "combiners": combiners}) for level in LEVELS_DB]
            pairs = [
                (requests_per_second(server, "/v1/combiner", bodies), requests_per_second(empty, "/empty", ["{}"]))
                for _ in range(REPEATS)
            ]
            ours, ceiling = np.median(pairs, axis=0)
            print(f"warm, {'+'.join(combiners)}: {ours:.0f}/s, {ours / ceiling:.0%} of an empty POST (target {target})")
