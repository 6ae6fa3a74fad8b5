import os

import pytest

# As the command does; before NumPy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from tests.servers import RedisServer, Server, find_program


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
    return find_program
