import os
import shutil

import pytest

# As the command does; before NumPy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from tests.servers import RedisServer, Server


@pytest.fixture(scope="session")
def server():
    with Server() as running:
        yield running


@pytest.fixture
def redis():
    with RedisServer() as running:
        yield running


@pytest.fixture(scope="session")
def program():
    """Finds the first of some programs on PATH. Without one a test is skipped, except in CI."""

    def find(*names):
        if found := next(filter(None, map(shutil.which, names)), None):
            return found
        assert not os.environ.get("CI"), f"CI must install {names[0]}"
        pytest.skip(f"{names[0]} is not installed")

    return find
