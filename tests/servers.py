"""Real servers on loopback, for tests and benchmarks."""

import json
import os
import select
import shutil
import signal
import socket
import socketserver
import ssl
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import httpx
import pytest
import redis

ROOT = Path(__file__).parent.parent
FADESTAT = [sys.executable, "-m", "service"]


def find_program(*names):
    """The first of some programs on PATH. Without one a test is skipped, except in CI."""
    if found := next(filter(None, map(shutil.which, names)), None):
        return found
    assert not os.environ.get("CI"), f"CI must install {names[0]}"
    pytest.skip(f"{names[0]} is not installed")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, f"still not true after {seconds} s"
        time.sleep(0.02)
    return outcome


def environment(**settings):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("FADESTAT_")}
    given = {f"FADESTAT_{name.upper()}": str(value) for name, value in settings.items()}
    return inherited | given | {"PYTHONWARNINGS": "error::RuntimeWarning"}


def fadestat(*arguments, stdin=b"", cwd=ROOT, **settings):
    command = [*FADESTAT, *map(str, arguments)]
    return subprocess.run(command, input=stdin, capture_output=True, cwd=cwd, env=environment(**settings), timeout=120)


def _client_for(url):
    # Loading certificates, which plain HTTP does not use, would take longer than many a test.
    return httpx.Client(base_url=url, timeout=120, trust_env=False, verify=ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT))


class _Client:
    def ask(self, op, request):
        response = self.client.post(f"/v1/{op}", json=request)
        assert response.status_code == 200, response.text
        return response.json()

    def cache(self):
        return self.client.get("/readyz").json()["cache"]


class Server(_Client):
    def __init__(self, *arguments, command=(*FADESTAT, "serve"), cwd=ROOT, **settings):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name, "log")
        with self._log.open("wb") as log:
            arguments = [*command, "--port", str(self.port), *arguments]
            self.process = subprocess.Popen(arguments, stdout=log, stderr=log, cwd=cwd, env=environment(**settings))
        self.client = _client_for(self.url)
        try:
            wait_until(self._answers)
        except BaseException:
            self.process.kill()
            raise

    def _answers(self):
        assert self.process.poll() is None, self.log
        try:
            return self.client.get("/healthz")
        except httpx.TransportError:
            return False

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.close()
        self.process.terminate()
        try:
            self.process.wait(20)
        finally:
            self.process.kill()
            self._folder.cleanup()

    @property
    def log(self):
        return self._log.read_text()

    def log_records(self):
        return [json.loads(line) for line in self.log.splitlines()]

    def memory_mb(self, field="VmRSS"):
        lines = Path(f"/proc/{self.process.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024


class ThreadServer(_Client):
    """The same server in a thread of the test, where it starts at once and can be patched."""

    def __init__(self, **settings):
        from service.settings import Settings
        from service.web import metrics, server

        listener = socket.create_server(("127.0.0.1", 0))
        self.port = listener.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}"
        self.server = server.Server(Settings(**settings), metrics.Metrics())
        self.thread = threading.Thread(target=self.server.run, args=([listener],), daemon=True)
        self.thread.start()
        wait_until(lambda: self.server.started)
        self.client = _client_for(self.url)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.close()
        self.server.should_exit = True
        self.thread.join(20)


class RedisServer:
    def __init__(self, *options, password="cache-secret"):
        self._program = find_program("redis-server", "valkey-server")
        self.port = free_port()
        self.url = f"redis://:{password}@127.0.0.1:{self.port}/0"
        self.client = redis.Redis.from_url(self.url, socket_timeout=5)
        self._options = ["--bind", "127.0.0.1", "--port", str(self.port), "--requirepass", password, "--save", ""]
        self._folder = tempfile.TemporaryDirectory()
        self._options += ["--dir", self._folder.name, *map(str, options)]
        self.start()

    def start(self):
        self.process = subprocess.Popen([self._program, *self._options], stdout=subprocess.DEVNULL)
        wait_until(self._answers)

    def _answers(self):
        try:
            return self.client.ping()
        except redis.ConnectionError:
            return False

    def kill(self):
        self.process.kill()
        self.process.wait()

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)

    def table_keys(self):
        return [key for key in self.client.keys("fadestat:*:*") if not key.endswith(b":claim")]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.close()
        self.kill()
        self._folder.cleanup()


@contextmanager
def redis_cluster():
    """Three nodes that share the slots evenly."""
    with ExitStack() as stack:
        buses = [free_port() for _ in range(3)]
        nodes = [stack.enter_context(RedisServer("--cluster-enabled", "yes", "--cluster-port", bus)) for bus in buses]
        for index, node in enumerate(nodes):
            node.client.execute_command("CLUSTER ADDSLOTSRANGE", index * 16384 // 3, (index + 1) * 16384 // 3 - 1)
            for other, bus in zip(nodes[:index], buses, strict=False):
                node.client.execute_command("CLUSTER MEET", "127.0.0.1", other.port, bus)
        wait_until(lambda: all(node.client.execute_command("CLUSTER INFO")["cluster_state"] == "ok" for node in nodes))
        yield nodes


@contextmanager
def listening(handle):
    """A TCP server on loopback that calls `handle` with each connection, in a thread. Gives its port."""

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError):
                handle(self.request)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as listener:
        listener.daemon_threads = True
        threading.Thread(target=listener.serve_forever, args=(0.02,), daemon=True).start()
        yield listener.server_address[1]
        listener.shutdown()


def relay(client, port, change=lambda data: data):
    """Passes a connection on to a port of loopback, with what the client sends put through `change`."""
    with socket.create_connection(("127.0.0.1", port)) as upstream:
        while True:
            for source in select.select([client, upstream], [], [])[0]:
                if not (data := source.recv(65536)):
                    return
                target, data = (upstream, change(data)) if source is client else (client, data)
                target.sendall(data)
