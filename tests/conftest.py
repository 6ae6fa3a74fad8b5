import os

import pytest

# As the command does; before NumPy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from tests.servers import RedisServer, Server, find_program

_OTHER_PROCESSES = {"server", "redis", "browser", "program", "Server", "RedisServer", "fadestat", "subprocess"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Marks each test whose fixtures or own code start another process, for `make test-quick` to leave out."""
    for item in items:
        fixtures = [found[-1].func for found in item._fixtureinfo.name2fixturedefs.values()]
        names = {name for each in (item.function, *fixtures) for name in each.__code__.co_names}
        if not callable(getattr(item.module, "fadestat", None)):  # it is the library, and not the command
            names.discard("fadestat")
        if _OTHER_PROCESSES & (set(item.fixturenames) | names):
            item.add_marker("processes")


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
