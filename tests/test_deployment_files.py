"""What can be checked of the container files without a Docker engine."""

import json
import re
import subprocess
import sys

import yaml

from tests.cache.test_memo import combiner
from tests.servers import ROOT, RedisServer, Server, wait_until

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
DOCKERFILE = (ROOT / "Dockerfile").read_text()


def test_redis_is_not_published_and_the_service_is_not_root():
    assert "ports" not in SERVICES["redis"]
    assert all(port.startswith("127.0.0.1:") for port in SERVICES["fadestat"]["ports"])
    assert int(re.findall(r"^USER (\d+)", DOCKERFILE, re.MULTILINE)[-1]) > 0


def test_the_containers_commands_work_outside_them():
    checks = [
        SERVICES["fadestat"]["healthcheck"]["test"][1:],
        json.loads(re.search(r"CMD (\[.python.*)", DOCKERFILE)[1]),
    ]
    arguments = json.loads(DOCKERFILE.rpartition("CMD ")[2].replace("0.0.0.0", "127.0.0.1"))[2:]
    with (
        RedisServer(*SERVICES["redis"]["command"][1:]) as redis,
        Server(*arguments, redis_url=redis.url, api_keys="") as server,
    ):
        assert redis.client.config_get("maxmemory-policy") == {"maxmemory-policy": "allkeys-lru"}
        assert int(redis.client.config_get("maxmemory")["maxmemory"]) > 0
        wait_until(lambda: server.cache()["redis"] == "up")
        server.ask("combiner", combiner())
        wait_until(redis.table_keys)
        checks = [[sys.executable, *(part.replace("8000", str(server.port)) for part in check[1:])] for check in checks]
        assert [subprocess.run(check).returncode for check in checks] == [0, 0]
    assert subprocess.run(checks[0], capture_output=True).returncode != 0
