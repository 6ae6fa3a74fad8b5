"""What can be checked of the pinned versions, and of the container files without a Docker engine."""

import json
import re
import subprocess
import sys
import tomllib

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.cache.test_memo import combiner
from tests.servers import ROOT, RedisServer, Server, wait_until

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
DOCKERFILE = (ROOT / "Dockerfile").read_text()


def test_every_dependency_is_pinned_to_a_version_that_it_allows():
    _, *lines = (ROOT / "constraints.txt").read_text().splitlines()
    assert [line for line in lines if not re.fullmatch(r"[\w.-]+==[\w.]+", line)] == []  # so none names a host
    pins = {canonicalize_name(name): version for name, version in (line.split("==") for line in lines)}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    groups = [project["dependencies"], *project["optional-dependencies"].values()]
    for needed in (Requirement(each) for group in groups for each in group if not each.startswith("fadestat[")):
        pin = pins.get(canonicalize_name(needed.name))
        assert pin, f"{needed.name} is not pinned: run `make constraints`"
        assert pin in needed.specifier


def test_make_and_the_image_install_the_pinned_versions():
    command = ["make", "--dry-run", "--always-make", "run", "test", "bench"]
    recipes = subprocess.run(command, cwd=ROOT, check=True, capture_output=True, text=True).stdout
    installs = re.findall(r"pip install.*", recipes + DOCKERFILE)
    assert ["--constraint constraints.txt" in each for each in installs] == [True] * 4
    assert re.search(r"^COPY .*constraints.txt", DOCKERFILE, re.MULTILINE)
    assert "!constraints.txt" in (ROOT / ".dockerignore").read_text().split()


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
