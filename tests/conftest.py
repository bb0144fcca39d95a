import os

import pytest

from tests.harness import Stack
from virtage.warmup import warm_up


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Compile once, before the tests fan out over processes and servers."""
    if not hasattr(session.config, "workerinput"):
        # Each core has a test process, where more threads would only wait for each other.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        warm_up()


@pytest.fixture(scope="session")
def stack():
    with Stack() as running:
        yield running.serve()


@pytest.fixture
def client(stack):
    return stack.client
